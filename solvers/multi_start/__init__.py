"""The default solver where an objective has no proof: the best of several local searches."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from cfbench import Downlink, Problem, Solution, solve
from cfbench.core.terms import NO_CAP, SCHEMES
from cfbench.problems.downlink.certificate import lone_bound
from cfbench.problems.solution import amended
from cfbench.problems.uplink.affine import Affine
from cfbench.problems.uplink.certificate import utility_bound
from cfbench.problems.uplink.form import UplinkForm
from cfbench.problems.uplink.problem import limits_of, restated, uplink_form
from cfbench.problems.variant import solves, variant_of

from .._shared.alternation import alternate, local_optimum
from .._shared.utilities import UTILITIES


@solves("uplink", "downlink", objectives=UTILITIES, limits=("shares",), default=True)
def multi_start(problem: Problem | Downlink) -> Solution:
    """Other objectives, without a proof: the best of several local searches.

    It starts from the max-min answer, from WMMSE's, from simple rules and from the answer under the
    next simpler scheme, so it is never worse than any of them. Its bound is valid, but loose.
    """
    starts = [solve(problem, "wmmse")] if problem.objective == "sum-se" else []
    if isinstance(problem, Downlink):
        from .downlink import ascend

        fairest = replace(
            problem, objective="max-min", _variant=variant_of(problem)._replace(objective="max-min")
        )
        starts += [
            solve(fairest),
            solve(problem, "proportional-share"),
            solve(problem, "apg", max_iter=50),
        ]
        found, upper = [ascend(problem, start.powers_mw) for start in starts], lone_bound(problem)
    else:
        form, improve = uplink_form(problem), partial(local_optimum, problem.objective)
        starts += _uplink_starts(problem)
        found = [
            alternate(problem, improve, s.powers_mw, form.to_ranks(s.clusters)) for s in starts
        ]
        if problem.objective == "sum-se":
            found.append(_switching(problem, max(found, key=_value)))
        upper = utility_bound(problem, max(found, key=_value).powers_mw)
    best = max(found, key=_value)
    steps = sum(each.iterations for each in found)
    return amended(best, upper=max(upper, _value(best)), iterations=steps)


def _value(solution: Solution) -> float:
    return solution.value or 0.0


def _uplink_starts(problem: Problem) -> Iterator[Solution]:
    form = uplink_form(problem)
    yield solve(restated(problem, "max-min"))
    yield solve(problem, "full-power")
    if form.has_choice:
        model = form.model if form.size_limit == NO_CAP else form.terms._replace(cap=NO_CAP)
        scheme = SCHEMES[SCHEMES.index(form.scheme) - 1]
        simpler = UplinkForm(model, scheme, form.ap_count, form.combining, form.cap, form.phases)
        if simpler.heard_ranks().any(axis=1).all():
            yield solve(restated(problem, problem.objective, simpler))


def _switching(problem: Problem, start: Solution) -> Solution:
    """Try users on and off under the clusters and weights of `start`."""
    from .._shared.climbing import best_of_starts

    z, sigma = problem.affine(start.clusters, start.powers_mw)
    powers = best_of_starts(Affine.of(z, sigma, limits_of(problem), problem.weights))
    ranks = uplink_form(problem).to_ranks(start.clusters)
    return alternate(problem, partial(local_optimum, "sum-se"), powers, ranks)
