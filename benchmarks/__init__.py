"""The asv suite, and the commands behind docs/performance.md."""
