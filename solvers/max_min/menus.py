"""Every user's menu, written out as the rows of I_n = z·p + σ."""

import math
from dataclasses import dataclass

import numpy as np

from cfbench import Solution, Unsupported
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.problems.forms.association import LinkLimits, fewest_links
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..claims import max_min_status

MAX_ENTRIES = 2**25  # clusters × users: 256 MiB


def entries(problem: UserPowerProblem) -> int:
    """Count the numbers that the listed menus take."""
    return sum(map(uplink_form(problem).menu_size, range(problem.users))) * problem.users


def is_listable(problem: UserPowerProblem) -> bool:
    free = uplink_form(problem).has_free_weights
    return not free and entries(problem) <= max(MAX_ENTRIES, problem.users**2)


def require_equal_weights(problem: UserPowerProblem) -> None:
    if uplink_form(problem).has_free_weights:
        raise Unsupported(f"it takes equal weights only, not {problem.combining} combining")


def large_count(number: int) -> str:
    """Write a count that may be too large for a float."""
    if number < 10**9:
        return f"{number:,}"
    exponent = math.floor(math.log10(number))
    return f"{number / 10**exponent:.1f}e{exponent}"


@dataclass(frozen=True)
class Menus:
    """All clusters that carry signal, user after user. An *assignment* is one index per user."""

    problem: UserPowerProblem
    rows: Floats  # z: (cluster, interferer)
    noise: Floats  # σ: (cluster,)
    ranks: Bools  # (cluster, rank)
    starts: Ints  # (user + 1,): user n has the clusters starts[n] to starts[n + 1] − 1

    @classmethod
    def of(cls, problem: UserPowerProblem) -> "Menus":
        require_equal_weights(problem)
        if not is_listable(problem):
            count = large_count(entries(problem) // problem.users)
            raise Unsupported(f"{count} clusters are too many to list")
        # Unused ranks hold zeros, so the longest menu serves for every user, less its repeats.
        menu = uplink_form(problem).menu(int(uplink_form(problem).terms.counts.argmax()))
        rows, noise = uplink_form(problem).rows(np.broadcast_to(menu, (problem.users, *menu.shape)))
        sizes = np.array([problem.menu_size(user) for user in range(problem.users)])
        kept = (np.arange(len(menu)) < sizes[:, None]) & np.isfinite(noise)
        users, clusters = np.nonzero(kept)
        ranks = menu[clusters] & uplink_form(problem).all_ranks()[users]
        return cls(problem, rows[kept], noise[kept], ranks, np.append(0, kept.sum(axis=1).cumsum()))

    def best(self, powers: Floats) -> tuple[Ints, Floats]:
        """Return the assignment with the least interference at `powers`, and that interference."""
        values = self.rows @ powers + self.noise
        least = np.minimum.reduceat(values, self.starts[:-1])
        winners = np.flatnonzero(values == np.repeat(least, np.diff(self.starts)))
        return winners[np.searchsorted(winners, self.starts[:-1])], least

    def fits(self, assignment: Ints) -> bool:
        """Tell whether these clusters, of some or all of the users, keep `max_load`."""
        if (max_load := self.problem.max_load) is None:
            return True
        users = np.searchsorted(self.starts, assignment, side="right") - 1
        aps = uplink_form(self.problem).aps[users][self.ranks[assignment]]
        return bool((np.bincount(aps, minlength=len(max_load)) <= max_load).all())

    def first(self, powers: Floats) -> Ints:
        """Return an assignment to start from: the best at `powers`, or else one that `fits`."""
        best = self.best(powers)[0]
        max_load = self.problem.max_load
        if max_load is None or self.fits(best):
            return best
        links = fewest_links(LinkLimits.of(uplink_form(self.problem), {"max_load": max_load}))
        single = np.repeat(links, np.diff(self.starts), axis=0)
        return np.flatnonzero((self.ranks == single).all(axis=1))

    def is_best(self, assignment: Ints, powers: Floats) -> bool:
        """Tell whether no user has a cluster with less interference at `powers`."""
        interference = self.rows[assignment] @ powers + self.noise[assignment]
        return bool((interference <= self.best(powers)[1] * (1 + 1e-12)).all())

    def solution(self, assignment: Ints, powers: Floats, finished: bool, steps: int) -> Solution:
        """Return the solution with this assignment, for `powers` that touch their limit."""
        sinr = float((powers / (self.rows[assignment] @ powers + self.noise[assignment])).min())
        upper = max(sinr, float((powers / self.best(powers)[1]).max()))
        if finished and self.problem.max_load is not None:  # no other assignment has done better
            upper = float(
                (powers / (self.rows[assignment] @ powers + self.noise[assignment])).max()
            )
        clusters = uplink_form(self.problem).to_clusters(self.ranks[assignment])
        return Solution(sinr, powers, clusters, max_min_status(finished, sinr, upper), steps, upper)
