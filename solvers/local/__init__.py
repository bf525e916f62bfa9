"""The one local search, for every problem whose optimum has no proof.

`search.py` has its loop of restarts, and `lagrangian.py` its way to keep constraints. Neither knows
what an answer is. `powers/`, `precoders/`, `choices/` and `own/` each supply starts and a climb,
and take their moves from `annealing/`, `pilots/` and `redrawing.py`.
"""
