"""An answer with the SINRs that it gives, as constraints and bounds take it."""

from typing import NamedTuple

from ..core.arrays import Floats
from .base import BaseProblem, value_of
from .forms.choice import Choice
from .solution import Solution


class Evaluated(NamedTuple):
    """An answer with the best of what it left out, and the SINRs that it gives."""

    solution: Solution
    user_sinr: Floats  # (user,), not weighted
    budget: int  # for one user's search of a long menu
    best: Choice | None = None  # on the uplink, T at its powers, if that has been worked out

    def value(self, problem: BaseProblem) -> float:
        return value_of(problem, self.user_sinr, self.solution.powers_mw, self.solution.clusters)
