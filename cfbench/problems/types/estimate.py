"""About how long a problem's default solver takes in NumPy, which says whether to compile."""

import math

from ...models.estimates import Estimates
from ...objectives.objective import Kind
from ..base import variant_of
from ..network_problem import uplink_form
from ..posing.downlink import EitherLink

_DIRECT = (Kind.LOWEST_SINR, Kind.LEAST_POWER, Kind.CONSUMPTION)
_MOST_DECIDED = 10  # users; with more, a search over decisions is always worth compiling


def estimated_seconds(problem: EitherLink) -> float:
    """Estimate that time from the problem's size alone, so that every machine chooses alike."""
    variant = variant_of(problem)
    users = problem.users
    seconds = direct_seconds(problem)
    if variant.kind == Kind.SUM_RATE and "affine" in variant.traits and users <= 20:
        seconds = 0.3 * 2.2 ** (users - 6)  # of its tree
    elif variant.kind not in _DIRECT or "own" in variant.traits:
        is_convex = variant.kind == Kind.CONCAVE and "affine" in variant.traits
        seconds *= 5 if is_convex else 50 * max(1.0, users / 10)
    if variant.has_decisions and not problem.power_rule:
        seconds *= 3 * users**2 if variant.kind in _DIRECT else users / 2
        seconds = seconds if users <= _MOST_DECIDED else math.inf
    return float(seconds)


def direct_seconds(problem: EitherLink) -> float:
    """Estimate the time of max-min on the same network, without any decisions."""
    form = uplink_form(problem)
    users, ranks = form.aps.shape
    if variant_of(problem).problem != "uplink":
        seconds = 0.01 + (users * form.model.rows) ** 2 / 4e6 + users**3 / 1e6
    elif isinstance(form.model, Estimates):
        count, _, antennas, _ = form.model.source.shape
        seconds = 0.01 + count * users**2 * min(ranks * antennas, users) ** 2 / 5e8
    else:
        menu = form.menu_size(0) if form.has_choice and not form.is_searched else 1
        weights = form.model.rows**2 if form.has_free_weights else 1
        seconds = 0.002 + users * (users * ranks**2 + 20 * menu * weights + users**2 / 50) / 5e7
    return float(seconds)
