"""The answers that a search must not be worse than."""

import contextlib
from collections.abc import Iterator

from cfbench import Solution, solve
from cfbench.core.errors import Unheard
from cfbench.core.terms import SCHEMES
from cfbench.objectives.least_power import LEAST_POWER
from cfbench.objectives.max_min import MAX_MIN
from cfbench.objectives.objective import Kind
from cfbench.objectives.sum_se import SUM_SE
from cfbench.problems.base import floors_of, objective_of, variant_of
from cfbench.problems.default_solvers import by_default
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...best_clusters import with_best_clusters

_WMMSE_STEPS = 300


def known_answers(problem: EitherLink, is_quick: bool, is_costly: bool) -> Iterator[Solution]:
    """Yield the answers of simpler methods and problems, as starts.

    With `is_quick`, only those that cost next to nothing. `is_costly` leaves out searches.
    """
    kind = objective_of(problem).kind
    free = problem.replace(min_se=None, min_sinr_db=None)
    yield by_default(free.replace(objective=MAX_MIN.name))
    if isinstance(free, UserPowerProblem):
        yield with_best_clusters(free, limits_of(free).scaled_to_limit(free.pmax_mw))
    else:
        yield solve(free, "proportional-share")
    if kind == Kind.EFFICIENCY:
        if floors_of(problem).any():
            yield by_default(problem.replace(objective=LEAST_POWER.name))
        if not is_quick:
            of_rates = problem.replace(objective=SUM_SE.name, weights=None)
            yield by_default(of_rates, quickly="affine" in variant_of(problem).traits)  # no proof
    if is_quick or is_costly:
        return
    if kind == Kind.SUM_RATE:
        yield solve(free, "wmmse", max_iter=_WMMSE_STEPS)
    if isinstance(problem, UserPowerProblem) and uplink_form(problem).has_choice:
        with contextlib.suppress(Unheard):
            simpler = problem.replace(scheme=SCHEMES[SCHEMES.index(problem.scheme) - 1])
            yield by_default(simpler, quickly=True)
