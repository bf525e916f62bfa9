"""How long a problem's default solver takes, whatever its type."""

from ..base import BaseProblem
from .catalogue import type_of


def plain_seconds(problem: BaseProblem) -> float:
    """Estimate how long the problem's default solver takes in NumPy."""
    return type_of(problem).plain_seconds(problem)
