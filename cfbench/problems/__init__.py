"""The problems, each with its certificate, and what they have in common."""
