"""The uplink as a function of the powers alone: every user always has its best policy."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.models.estimates import Estimates
from cfbench.problems.base import variant_of
from cfbench.problems.constraints.floors import meeting_floors
from cfbench.problems.forms.affine import Affine
from cfbench.problems.forms.policy import best_rows
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from ...best_clusters import with_best_clusters
from ...utility.inside import strictly_inside
from ..charts import Chart, uplink_chart
from .landscape import Advance, Landscape

_SEARCH_BUDGET = 2_000  # a search starts from the last clusters, and has nothing to prove
_DINKELBACH_ROUNDS = 10


class UplinkLandscape(Landscape):
    problem: UserPowerProblem

    def __init__(self, problem: UserPowerProblem) -> None:
        self.form = uplink_form(problem)
        self.limits = limits_of(problem)
        self.is_affine = "affine" in variant_of(problem).traits
        self._rows_at = best_rows(self.form, _SEARCH_BUDGET, is_rough=True)
        super().__init__(problem, rows_work(self.form))
        self._at_noise = self.rows(np.zeros(problem.users))[1]
        self.faint = 1e-12 * np.minimum(self._at_noise, self.limits.pmax)

    def at_noise(self) -> Floats:
        return self._at_noise

    def rows(self, powers: Floats) -> tuple[Floats, Floats]:
        """Return the best Z and σ at `powers`, not weighted."""
        z, sigma = self._rows_at(powers)
        return z / self.problem.weights[:, None], sigma / self.problem.weights

    def evaluate(self, points: Floats) -> tuple[Floats, Advance]:
        z = np.empty((*points.shape, points.shape[1]))
        sigma = np.empty(points.shape)
        for k, powers in enumerate(points):
            z[k], sigma[k] = self._rows_at(powers)
        interference = (z @ points[..., None])[..., 0] + sigma

        def advance(slopes: Floats, prices: Floats) -> Floats:
            costs = ((slopes / interference)[:, None] @ z)[:, 0] + prices[:, None]
            powers = np.minimum(slopes / np.maximum(costs, 1e-300), self.limits.pmax)
            return self._scaled(np.maximum(powers, self.faint), to_limit=not prices.any())

        return points / interference * self.problem.weights, advance

    def _scaled(self, points: Floats, to_limit: bool) -> Floats:
        shares = self.limits.shares
        loads = (points / self.limits.pmax if shares is None else points @ shares.T).max(axis=1)
        return np.asarray(points / (loads if to_limit else np.maximum(loads, 1))[:, None])

    def radiated(self, points: Floats) -> Floats:
        return np.asarray(points.sum(axis=1))

    def within_limits(self, points: Floats) -> Floats:
        return self._scaled(np.clip(points, self.faint, self.limits.pmax), to_limit=False)

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        decades = rng.uniform(1, 5, (count, 1)) * rng.random((count, self.problem.users))
        return np.asarray(self.limits.pmax * 10**-decades)

    def chart(self, point: Floats) -> Chart:
        sends = np.ones(len(point), bool)
        weights = self.problem.weights
        return uplink_chart(point, self.faint, self.limits.pmax, sends, weights, self._rows_at)

    def _affine(self, powers: Floats) -> Affine:
        return Affine.of(
            *self._rows_at(powers), self.limits, self.problem.weights, self.goal.floors
        )

    def restored(self, point: Floats, fair: Floats) -> Floats | None:
        return meeting_floors(self._affine(point), point)

    def _optimum_near(self, point: Floats, tol: float) -> Floats | None:
        """Find the last digits, by Newton's method where only the powers are left to choose."""
        if not self.is_affine:
            return super()._optimum_near(point, tol)
        from ...utility.log_barrier.barrier import barrier_optimum

        model = self._affine(point)
        if self.goal.power_model is not None:
            model = model._replace(weights=np.ones(len(point)))
        price = -1.0
        for _ in range(_DINKELBACH_ROUNDS):
            last_price = price
            sinr = model.sinr(point)
            price = float(self.goal(sinr, point.sum()).price * np.log2(1 + sinr).sum() / len(point))
            if abs(price - last_price) <= 1e-5 * price:
                break
            if (start := strictly_inside(model, point)) is None:
                return None
            optimum = barrier_optimum(
                model, self.goal.utility, start, self.goal.is_concave, price=price
            )
            point = optimum.powers
            self.meter.spend(optimum.steps * (20 + len(point) ** 3 / 2000))
        return point

    def point_of(self, solution: Solution) -> Floats:
        return solution.powers_mw

    def answer(self, point: Floats) -> Solution:
        """Return the solution at `point`, with its faintest users silent if that loses nothing."""
        powers = np.minimum(point, self.limits.pmax)
        solution = with_best_clusters(self.problem, powers)
        z, sigma = self.rows(powers)
        is_off = (powers < 1e-8 * (z @ powers + sigma)) & (self.goal.floors == 0)
        if not is_off.any():
            return solution
        cleared = with_best_clusters(self.problem, powers * ~is_off)
        return cleared if (cleared.value or 0) >= (solution.value or 0) else solution


def rows_work(form: UplinkForm) -> float:
    """Estimate the microseconds that T(p) takes."""
    users, rows = form.model.signal.shape
    if isinstance(form.model, Estimates):
        count, _, antennas, _ = form.model.source.shape
        size = rows * antennas
        return float(200 + count * users * size**2 * (users + size / 3) / 8000)
    work = users**2 * rows * (rows + 4) / 6000
    if form.has_free_weights:
        work += users * rows**2 * (rows + 30) / 3000
    if form.has_choice:
        work += (
            users
            * min(form.menu_size(0), _SEARCH_BUDGET)
            * (rows**2 if form.has_free_weights else 1)
            / 300
        )
    return float(8 + (work if form.has_choice or form.has_free_weights else users**2 / 500))
