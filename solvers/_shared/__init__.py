"""Parts that several solvers are built from. None of them solves a problem."""
