"""Annealing of the links and the powers."""
