"""Compiled building blocks, and the switch between them and NumPy. A kernel loads numba."""
