"""The downlink as a function of its links' amplitudes."""

import numpy as np

from cfbench import Downlink, Solution
from cfbench.core.arrays import Floats
from cfbench.kernels.switch import with_kernel
from cfbench.problems.constraints.floors import NEARLY_ALL_THE_WAY
from cfbench.problems.posing.downlink import link_form

from ...downlink.link_powers import answer, at_limits, links_by_ap
from ..charts import Chart, downlink_chart
from .ascent import ascend, receive
from .landscape import Advance, Landscape

# The fractions of the way to a point that meets the floors.
_BLENDS = (*np.geomspace(1e-10, 1, 61)[:-1], *NEARLY_ALL_THE_WAY)

_receive = with_kernel(".kernel")(receive)
_ascend = with_kernel(".kernel")(ascend)


class DownlinkLandscape(Landscape):
    problem: Downlink

    def __init__(self, problem: Downlink) -> None:
        self.links = links = link_form(problem)
        self.alive = links.signal > 0
        self.roots = np.sqrt(problem.ap_pmax_mw)
        self.by_ap = links_by_ap(links, problem.aps)
        work = (
            2
            + (5 * links.coherent_gains.size + links.noncoherent.size + 80 * links.signal.size)
            / 2000
        )
        super().__init__(problem, work)

    def evaluate(self, points: Floats) -> tuple[Floats, Advance]:
        own, leaked, interference = _receive(self.links, points)

        def advance(slopes: Floats, prices: Floats) -> Floats:
            state = points.copy(), own, leaked, slopes / interference
            limits = self.problem.ap_pmax_mw
            return _ascend(self.links, *self.by_ap, limits, slopes, prices, *state)

        return own**2 / interference * self.problem.weights, advance

    def radiated(self, points: Floats) -> Floats:
        return np.asarray((points * points).sum(axis=(1, 2)))

    def within_limits(self, points: Floats) -> Floats:
        points = np.maximum(points, 1e-9 * self.roots[self.links.aps]) * self.alive
        loads = np.array([self.links.loads(x * x, self.problem.aps) for x in points])
        return np.asarray(points / np.maximum(np.sqrt(loads) / self.roots, 1)[:, self.links.aps])

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        users, ranks = self.alive.shape
        decades = rng.uniform(0, 2, (count, 1, 1)) * rng.random((count, users, 1))
        return np.asarray(
            self.roots[self.links.aps] * 10**-decades * rng.random((count, users, ranks)) ** 2
        )

    def at_noise(self) -> Floats:
        signal = self.links.signal * np.sqrt(self.problem.weights)[:, None]
        return np.asarray(self.alive / np.where(self.alive, signal, 1.0))

    def chart(self, point: Floats) -> Chart:
        return downlink_chart(self.problem, self.alive, point)

    def restored(self, point: Floats, fair: Floats) -> Floats | None:
        """Move towards `fair` until the floors are met. The points that meet them are convex."""
        targets = self.goal.floors / self.problem.weights
        blends = (point + way * (fair - point) for way in (0.0, *_BLENDS))
        return next((x for x in blends if (self.links.sinr(x) >= targets).all()), None)

    def point_of(self, solution: Solution) -> Floats:
        return np.sqrt(self.links.to_ranks(solution.powers_mw))

    def answer(self, point: Floats) -> Solution:
        """Return the solution at `point`, less its faintest links if that loses only rounding."""
        if self.goal.power_model is None:
            point = at_limits(self.problem, point)
        solution = answer(self.problem, point)
        cleared = point * (point > 1e-7 * self.roots[self.links.aps])
        meets = (self.links.sinr(cleared) * self.problem.weights >= self.goal.floors).all()
        other = answer(self.problem, cleared)
        return (
            other
            if meets and (other.value or 0) >= (solution.value or 0) * (1 - 1e-10)
            else solution
        )
