"""Constraints that are a user's functions."""

from typing import TYPE_CHECKING, Any

from ..outcome import Outcome, excess_of
from .constraint import Constraint, Outage

if TYPE_CHECKING:
    from ..declarations.problem_type import Evaluated

OWN_SLACK = 1e-6  # an entry up to this still holds


def _check(problem: Any, answer: "Evaluated") -> None:
    solution = answer.solution
    outcome = Outcome.of(problem, answer.user_sinr, solution.powers_mw, solution.clusters)
    for function in problem.constraints:
        excess = excess_of(function, problem, outcome)
        function.check_repeated(excess, excess_of(function, problem, outcome))
        if excess.max(initial=0.0) > OWN_SLACK:
            place = f" in its entry {excess.argmax()}" * (len(excess) > 1)
            raise Outage(
                f"it breaks the constraint {function} by {excess.max():.4g}{place}", answer
            )


OWN = Constraint(trait="constraints", pose=lambda network, _: network.constraints, check=_check)
