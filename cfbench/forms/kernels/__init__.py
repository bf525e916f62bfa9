"""Compiled kernels behind `Problem`. Importing any of them loads numba."""
