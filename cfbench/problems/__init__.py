"""The public problems, and the solution that a solver hands back."""
