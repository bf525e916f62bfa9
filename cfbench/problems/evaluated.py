"""An answer with the SINRs that it gives, as constraints and bounds take it."""

from typing import NamedTuple

from ..core.arrays import Floats
from ..objectives.outcome import Outcome
from .base import BaseProblem
from .forms.choice import Choice
from .solution import Solution


class Evaluated(NamedTuple):
    """An answer with the best of what it left out, and the SINRs that it gives."""

    solution: Solution
    user_sinr: Floats  # (user,), not weighted
    budget: int  # for one user's search of a long menu
    best: Choice | None = None  # on the uplink, T at its powers, if that has been worked out
    inner: BaseProblem | None = None  # of a design: the problem that the answer's variables pose

    def value(self, problem: BaseProblem) -> float:
        return problem._value(self.user_sinr, self.solution)

    def outcome(self, problem: BaseProblem) -> Outcome:
        return problem._outcome(self.user_sinr, self.solution)
