"""Exact solvers that try every choice, and so cross-check the search."""
