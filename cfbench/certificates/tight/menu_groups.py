"""An uplink's utility where each user picks its cluster from a menu: the bounds of groups of users.

As in `groups.py`, the interference between groups is dropped. Here a group's bound comes from boxes
of its powers. In a box, no user does better than at its own highest power, with all others at their
lowest, on the best cluster for that. The boxes with the highest bounds are cut in two, again and
again. They always cover all powers that matter, so the highest is a bound wherever this stops.
"""

import numpy as np

from ...core.arrays import Floats
from ...objectives.objective import UTILITIES, Kind, Utility
from ...problems.base import floors_of, utility_of
from ...problems.declarations.cases import Cases
from ...problems.declarations.variant import LINK_LIMITS
from ...problems.network_problem import uplink_form
from ...problems.posing.user_powers import UserPowerProblem
from ...problems.proofs import Groups
from ..bounds.efficiency import value_from, with_utility
from .groups import members_of
from .tight_bound import LEAST_GAP, TightBound

LARGEST_GROUP = 6  # the boxes of a larger one do not get small enough
_MOST_CLUSTERS = 63  # on a menu; with more, the bound takes ten times as long and gains less
_MOST_USERS = 500  # the menus then hold up to 16 million numbers
_BOXES = 150_000  # for each group
_LEAST_CUT = 50  # boxes at a time, or a tenth of those so far
_BATCH = 2000  # boxes
_CLOSE = 0.003  # in the unit of one user's utility
_ROUNDING = 1e-12


class PowerBoxes:
    """The boxes of one group's powers, with SINR_n = p_n / min over the menu of (z·p + σ)."""

    def __init__(
        self, z: Floats, sigma: Floats, pmax: Floats, weights: Floats, floors: Floats, f: Utility
    ) -> None:
        self.z = z  # (user, cluster, interferer)
        self.sigma = sigma  # (user, cluster)
        self.pmax = pmax
        self.weights = weights
        self.floors = floors
        self.f = f
        # Nobody hears much of a power under this. Above it, a side of a box is cut in decibels.
        self.faint = np.minimum(1 / (z / sigma[..., None]).max(axis=(0, 1)), 1e-2 * pmax)

    def highest_sinr(self, low: Floats, high: Floats) -> Floats:
        """Return each user's highest SINR in the boxes from `low` to `high`, all (box, user)."""
        sinr = np.empty(low.shape)
        for some in (slice(first, first + _BATCH) for first in range(0, len(low), _BATCH)):
            for n, (z, sigma) in enumerate(zip(self.z, self.sigma, strict=True)):
                powers = low[some].T.copy()
                powers[n] = high[some, n]
                sinr[some, n] = powers[n] / (z @ powers + sigma[:, None]).min(axis=0)
        return sinr * (1 + _ROUNDING)

    def utility(self, sinr: Floats) -> Floats:
        return self.f.of(np.log(sinr)) @ self.weights

    def box_bounds(self, low: Floats, high: Floats) -> Floats:
        sinr = self.highest_sinr(low, high)
        return np.where((sinr < self.floors).any(axis=1), -np.inf, self.utility(sinr))

    def halves(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Cut each box across its widest side, and return the ends of all the halves."""
        widest = ((high + self.faint) / (low + self.faint)).argmax(axis=1)
        is_cut = widest[:, None] == np.arange(len(self.pmax))
        middle = np.sqrt((high + self.faint) * (low + self.faint)) - self.faint
        middle = middle.clip(low, high)
        return (
            np.vstack([low, np.where(is_cut, middle, low)]),
            np.vstack([np.where(is_cut, middle, high), high]),
        )

    def bound(self, budget: int = _BOXES) -> float:
        """Bound the weighted sum of the utilities, after about so many boxes."""
        # Raising all powers alike helps everyone, so some user sends at its limit.
        low = np.diag(self.pmax)
        high = np.tile(self.pmax, (len(low), 1))
        bounds = self.box_bounds(low, high)
        while 2 * len(bounds) < budget:
            corner = high[None, bounds.argmax()]
            reached = self.utility(self.highest_sinr(corner, corner))[0]
            if not bounds.max() > reached + _CLOSE * self.weights.sum():
                break
            count = min(len(bounds), max(_LEAST_CUT, len(bounds) // 10))
            cut, kept = np.split(np.argpartition(-bounds, count - 1), [count])
            new_low, new_high = self.halves(low[cut], high[cut])
            low = np.vstack([low[kept], new_low])
            high = np.vstack([high[kept], new_high])
            bounds = np.append(bounds[kept], self.box_bounds(new_low, new_high))
        return float(bounds.max())


def menu_rows(problem: UserPowerProblem) -> tuple[Floats, Floats]:
    """Return z (user, cluster, interferer) and σ (user, cluster) of the SINRs, not weighted."""
    z, sigma = uplink_form(problem).menu_rows()
    return z / problem.weights[:, None, None], sigma / problem.weights[:, None]


def _bound(problem: UserPowerProblem, proof: Groups) -> float:
    groups = members_of(proof.labels, problem.users)
    if max(map(len, groups)) > LARGEST_GROUP:
        raise ValueError("a group is too large")
    rated = with_utility(problem)
    z, sigma = menu_rows(rated)
    total = 0.0
    for members in groups:
        boxes = PowerBoxes(
            z[members][..., members],
            sigma[members],
            rated.pmax_mw[members],
            rated.weights[members],
            floors_of(rated)[members],
            utility_of(rated),
        )
        total += boxes.bound()
    return value_from(problem, total)


def _obstacle(problem: UserPowerProblem) -> str:
    form = uplink_form(problem)
    if form.has_free_weights:
        return f"it does not take {form.combining} combining"
    if not form.has_choice or form.aps.shape[1] == 1:
        return "the users have no clusters to choose from"
    clusters = form.menu_size(int(form.counts.argmax()))
    if clusters > _MOST_CLUSTERS:
        return f"it takes up to {_MOST_CLUSTERS} clusters for a user, so give fewer candidates"
    if form.users > _MOST_USERS:
        return f"with a choice of clusters, it takes up to {_MOST_USERS} users"
    return ""


MENU_GROUPS = TightBound(
    "the sum of the groups' boxes of powers",
    "menu-groups",
    Groups,
    _bound,
    Cases(("uplink",), (*UTILITIES, Kind.EFFICIENCY), ("floors", "constraints", *LINK_LIMITS)),
    _obstacle,
    LEAST_GAP,
)
