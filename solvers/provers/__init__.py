"""The provers of `tight_bounds`, one for each file of `cfbench/certificates/tight/`.

A prover takes a problem and a good answer, and proposes a proof. Nothing of it is trusted, so it
need not be exact: a poor proof gives a loose bound, and never a wrong one.
"""
