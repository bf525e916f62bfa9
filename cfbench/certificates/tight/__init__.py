"""The bounds whose proofs are made only under `tight_bounds`, one to a file.

`catalogue.py` lists them. Each has a *prover* among the solvers, which proposes the proof.
"""
