"""The bound on a user's own problem under a power_rule: try every choice of links and pilots."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools, Floats
from ...objectives.objective import ANY_KIND
from ...objectives.outcome import Outcome
from ...problems.base import constraint_of, floors_of, objective_of, value_of
from ...problems.constraints.floors import meets_floors
from ...problems.constraints.own import NEAR, entries_of, keeps_constraints, units_of
from ...problems.decisions.links import LinkDecision
from ...problems.decisions.pilots import assignment_count, assignments, with_pilots
from ...problems.declarations.cases import Cases
from ...problems.forms.choice import on_clusters
from ...problems.forms.uplink import menu_ranks
from ...problems.posing.downlink import EitherLink, link_form
from ...problems.posing.user_powers import UserPowerProblem
from ..bounds.bound import Bound
from .replay import DECIDED

_MOST_CHOICES = {"uplink": 2**17, "downlink": 2**15}  # a few seconds' worth
_PILOTS_WORTH = 32  # choices of links that take as long as building the model with other pilots


def can_list(problem: EitherLink) -> bool:
    if problem.power_rule is None:
        return False
    form = LinkDecision(problem).form
    count = math.prod(map(form.menu_size, range(problem.users)))
    if problem.choose_pilots:
        assert problem.pilot_length
        count = (count + _PILOTS_WORTH) * assignment_count(problem.users, problem.pilot_length)
    return bool(count <= _MOST_CHOICES[problem.link])


def _best_value(problem: EitherLink) -> float:
    """Return the best value of any choice that keeps every constraint, or NaN if none does."""
    objective = objective_of(problem)
    has_floors = floors_of(problem).any()
    best = math.nan
    near = None
    for pilots in assignments(problem):
        posed = with_pilots(problem, pilots)
        for sinr, powers, clusters in _choices(posed):
            if has_floors and not meets_floors(posed, sinr):
                continue
            value = value_of(posed, sinr, powers, clusters)
            if not (math.isnan(best) or objective.beats(value, best, 0.0)):
                continue
            outcome = Outcome.of(posed, sinr, powers, clusters)
            near = NEAR * units_of(posed, outcome) if near is None else near
            entries = entries_of(posed, outcome)
            is_far_off = entries.shape == near.shape and (entries > near).any()
            if not is_far_off and keeps_constraints(posed, outcome):
                best = value
    return best


def _choices(problem: EitherLink) -> Iterator[tuple[Floats, Floats, Bools]]:
    """Yield the SINRs, the powers and the clusters of each choice that keeps the limits.

    Under a rule, every user must have an AP.
    """
    decision = LinkDecision(problem)
    form = decision.form
    fixed = constraint_of(problem, "power_rule")
    # The menu of the user with the most candidates begins with those of the others.
    menu = menu_ranks(form.scheme, decision.width, form.size_limit)
    patterns = menu[:, None] & form.all_ranks()
    users = np.arange(problem.users)
    if isinstance(problem, UserPowerProblem):  # a user's SINR depends on its own cluster alone
        table = np.array([fixed / on_clusters(form, fixed, k).interference for k in patterns])
        table *= problem.weights
    else:
        terms = link_form(problem)
        claims = terms.to_ranks(fixed)
    sizes = map(form.menu_size, range(problem.users))
    for picked in itertools.product(*map(range, sizes)):
        links = patterns[picked, users]
        if not decision.is_kept_by(links):
            continue
        if isinstance(problem, UserPowerProblem):
            yield table[picked, users], fixed, form.to_clusters(links)
            continue
        totals = terms.loads(claims * links, problem.aps)
        powers = claims * links * (problem.ap_pmax_mw / np.maximum(totals, 1e-300))[terms.aps]
        sinr = terms.sinr(np.sqrt(powers)) * problem.weights
        yield sinr, terms.to_powers(powers, problem.aps), form.to_clusters(links)


def _bound(problem: EitherLink, _answer: object) -> float:
    return _best_value(problem) if can_list(problem) else math.nan


LISTED = Bound(
    "the best of all choices",
    _bound,
    Cases(("uplink", "downlink"), ANY_KIND, (*DECIDED, "constraints"), ("own", "power_rule")),
    uses_answer=False,
)
