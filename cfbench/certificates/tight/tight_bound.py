"""What a tight bound declares."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...problems.base import BaseProblem, variant_of
from ...problems.declarations.cases import Cases
from ...problems.evaluated import Evaluated
from ..bounds.bound import Bound

LEAST_GAP = 0.04  # a bound on a sum of utilities gives away about this much


class TightBound(NamedTuple):
    name: str  # for a message
    prover: str  # its entry point, a function from a problem and an answer to a proof or None
    proof_type: type
    # From the problem and any proof of that type. It may raise ValueError or TypeError.
    of: Callable[[Any, Any], float]
    cases: Cases
    # Why it does not take a problem that its cases hold, as when that is too large; or no text.
    obstacle: Callable[[Any], str] = lambda _: ""
    least_gap: float = 0.0  # it is not expected to narrow a gap under this
    has_kernels: bool = False  # whether its prover would take many seconds without them

    def takes(self, problem: BaseProblem) -> bool:
        return self.cases.refusal(variant_of(problem)) is None and not self.obstacle(problem)

    def replayed(self, problem: BaseProblem, proof: object) -> float:
        """Return the bound that an untrusted proof gives, or NaN if it gives none."""
        if not (isinstance(proof, self.proof_type) and self.takes(problem)):
            return math.nan
        try:
            with np.errstate(all="ignore"):
                bound = self.of(problem, proof)
        except (ValueError, TypeError):
            return math.nan
        return bound if math.isfinite(bound) else math.nan  # a huge proof may overflow

    def as_bound(self) -> Bound:
        def of_answer(problem: BaseProblem, answer: Evaluated) -> float:
            return self.replayed(problem, answer.solution.proof)

        return Bound(self.name, of_answer, self.cases)
