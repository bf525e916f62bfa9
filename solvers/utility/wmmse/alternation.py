"""Improve an uplink's powers and its clusters or weights in turn."""

from collections.abc import Callable

from cfbench import Solution
from cfbench.core.arrays import Bools, Floats
from cfbench.problems.forms.affine import Affine
from cfbench.problems.forms.policy import Chooser
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...best_clusters import answer_with

_ROUNDS = 50
_SETTLED = 1e-6  # a round that gains less than this share is the last
_SEARCH_BUDGET = 2_000  # a search starts from the last clusters, and has nothing to prove


def alternate(
    problem: UserPowerProblem,
    improve: Callable[[Affine, Floats], Floats],
    powers: Floats,
    ranks: Bools | None = None,
) -> Solution:
    """Improve the powers and the policy in turn, from `powers` and the clusters `ranks`.

    The answer is never worse than that start.
    """
    form = uplink_form(problem)
    best_at = Chooser(form, _SEARCH_BUDGET, start=ranks)
    choice = best_at(powers)
    best = answer_with(problem, powers, choice)
    for rounds in range(1, _ROUNDS + 1 if form.has_choice or form.has_free_weights else 2):
        model = Affine.of(*choice.affine(form), limits_of(problem), problem.weights)
        powers = improve(model, powers)
        choice = best_at(powers)
        before = best.value or 0.0
        solution = answer_with(problem, powers, choice, rounds)
        best = solution if (solution.value or 0.0) > before else best
        if not (solution.value or 0.0) > before * (1 + _SETTLED):
            break
    return best
