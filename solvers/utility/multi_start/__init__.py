"""The default solver where an objective has no proof: the best of several local searches."""

import contextlib
from collections.abc import Iterator
from functools import partial

from cfbench import Downlink, Problem, Solution, solve
from cfbench.core.errors import Unheard
from cfbench.core.terms import SCHEMES
from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.base import objective_of
from cfbench.problems.bounds.catalogue import prior_bound
from cfbench.problems.solution import amended
from cfbench.problems.uplink.affine import Affine
from cfbench.problems.uplink.problem import limits_of, uplink_form
from cfbench.problems.variant import by_default, solves

from ..alternation import alternate, local_optimum


@solves("uplink", "downlink", kinds=UTILITIES, limits=("shares",), default=True)
def multi_start(problem: Problem | Downlink) -> Solution:
    """Other objectives, without a proof: the best of several local searches.

    It starts from the max-min answer, from WMMSE's, from simple rules and from the answer under the
    next simpler scheme, so it is never worse than any of them. Its bound is valid, but loose.
    """
    starts = [solve(problem, "wmmse")] if objective_of(problem).kind == Kind.SUM_RATE else []
    if isinstance(problem, Downlink):
        from .downlink import ascend

        fairest = problem.replace(objective="max-min")
        starts += [
            solve(fairest),
            solve(problem, "proportional-share"),
            solve(problem, "apg", max_iter=50),
        ]
        found, upper = [ascend(problem, start.powers_mw) for start in starts], prior_bound(problem)
    else:
        form, improve = uplink_form(problem), partial(local_optimum, objective_of(problem))
        starts += _uplink_starts(problem)
        found = [
            alternate(problem, improve, s.powers_mw, form.to_ranks(s.clusters)) for s in starts
        ]
        if objective_of(problem).kind == Kind.SUM_RATE:
            found.append(_switching(problem, max(found, key=_value)))
        upper = prior_bound(problem)
    best = max(found, key=_value)
    steps = sum(each.iterations for each in found)
    return amended(best, upper=max(upper, _value(best)), iterations=steps)


def _value(solution: Solution) -> float:
    return solution.value or 0.0


def _uplink_starts(problem: Problem) -> Iterator[Solution]:
    form = uplink_form(problem)
    yield solve(problem.replace(objective="max-min"))
    yield solve(problem, "full-power")
    if form.has_choice:
        with contextlib.suppress(Unheard):
            simpler = problem.replace(scheme=SCHEMES[SCHEMES.index(form.scheme) - 1])
            yield by_default(simpler, quickly=True)


def _switching(problem: Problem, start: Solution) -> Solution:
    """Try users on and off under the clusters and weights of `start`."""
    from ..climbing import best_of_starts

    z, sigma = problem.affine(start.clusters, start.powers_mw)
    powers = best_of_starts(Affine.of(z, sigma, limits_of(problem), problem.weights))
    ranks = uplink_form(problem).to_ranks(start.clusters)
    return alternate(problem, partial(local_optimum, objective_of(problem)), powers, ranks)
