"""The asv suite, and the commands behind docs/performance.md."""

import contextlib

# Benchmarks time the compiled code, which a job as small as theirs would not otherwise reach.
with contextlib.suppress(ImportError):  # asv also runs commits that compile everything anyway
    from cfbench.kernels.modes import Mode, using

    using(Mode.COMPILED).__enter__()
