"""The two local searches that both links share.

`climbed` is quick, and takes many points at once. `polished` finds the last digits of one, and
keeps the floors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.posing.downlink import EitherLink

from ...numerics.goal import Goal
from ...progress import Progress

_MOST_STEPS = 150
_ROUGH = 2e-5  # for each user: a climb ends when a step gains less
_QUASI_NEWTON_STEPS = 150
_MOST_ROUNDS = 30
_CALL_WORK = 150.0  # of one evaluation within SciPy's search

Advance = Callable[[Floats, Floats], Floats]  # from slopes and prices to the next points
Gradient = Callable[[Floats, Any], Floats]  # from slopes, and one price or one for each entry


class Chart(NamedTuple):
    """Unknowns with simple bounds, scaled for the region around one point."""

    start: Floats
    low: Floats | float
    high: Floats
    # The point, its SINRs, and what turns slopes and a price into the gradient in the unknowns.
    evaluate: Callable[[Floats], tuple[Floats, Floats, Gradient]]


class Landscape(ABC):
    """A *point* is (user, ...): powers on the uplink, and amplitudes on the downlink.

    `work` counts what has been spent, in units of about a microsecond.
    """

    def __init__(self, problem: EitherLink, step_work: float) -> None:
        self.problem = problem
        self.goal = Goal(problem)
        self.step_work = step_work
        self.work = 0.0
        self.progress = Progress()

    @abstractmethod
    def evaluate(self, points: Floats) -> tuple[Floats, Advance]:
        """Return the SINRs (point, user), and a step that maximises a bound which is exact here."""

    @abstractmethod
    def radiated(self, points: Floats) -> Floats:
        """Return the power that each point radiates, in mW."""

    @abstractmethod
    def chart(self, point: Floats) -> Chart: ...

    @abstractmethod
    def restored(self, point: Floats, fair: Floats) -> Floats | None:
        """Return a point nearby that meets the floors, as `fair` does."""

    @abstractmethod
    def within_limits(self, points: Floats) -> Floats:
        """Bring the points within the limits, with no user so faint that it cannot come back."""

    @abstractmethod
    def random(self, rng: np.random.Generator, count: int) -> Floats: ...

    @abstractmethod
    def at_noise(self) -> Floats:
        """Return the point at which each entry alone would be received as loud as the noise."""

    @property
    def highest(self) -> Floats:
        """A point at the limits."""
        return np.asarray(self.within_limits(np.full((1, *self.at_noise().shape), 1e100))[0])

    def typical_snr(self) -> float:
        """Estimate the median user's SNR at the limits, if nobody else sent."""
        noise = self.at_noise()
        heard = self.highest / np.where(noise > 0, noise, np.inf)
        return float(np.median([self.radiated(each[None, None])[0] for each in heard]))

    def scattered(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw points whose entries lie anywhere between the noise and the limits, evenly in dB.

        At a high SNR, the best answer may have users or links that are 100 dB apart. In every other
        point, each entry is near one of those two ends.
        """
        top = self.highest
        bottom = np.minimum(self.at_noise(), top)
        depths = rng.random((count, len(top), *[1] * (top.ndim - 1)))
        depths = np.where(rng.random((count, *top.shape)) < 0.25, 1.0, depths)
        depths[1::2] = 0.9 * depths[1::2].round() + 0.1 * rng.random(depths[1::2].shape)
        return self.within_limits(top ** (1 - depths) * bottom**depths)

    @abstractmethod
    def point_of(self, solution: Solution) -> Floats: ...

    @abstractmethod
    def answer(self, point: Floats) -> Solution: ...

    def climbed(self, points: Floats) -> tuple[Floats, Floats]:
        """Climb from each of the `points`, and return the best point on the way and its value."""
        best = points.copy()
        records = np.full(len(points), -np.inf)
        going = np.arange(len(points))
        slopes = None
        for step in range(_MOST_STEPS):
            if self.progress.is_due:
                self.progress.say(
                    f"The search is at step {step} of a climb from {len(best)} starts."
                )
            self.work += 60 + self.step_work * len(points)
            sinr, advance = self.evaluate(points)
            values, fresh, prices = self.goal(sinr, self.radiated(points))
            gained = values - records[going]
            best[going[gained > 0]] = points[gained > 0]
            records[going] = np.fmax(records[going], values)
            is_going = (np.abs(gained) > _ROUGH * self.problem.users) | (step < 3)
            if not is_going.any():
                break
            # The tangent of a concave utility is no lower bound, so its slopes move only half-way.
            slopes = (
                np.sqrt(slopes * fresh) if self.goal.is_concave and slopes is not None else fresh
            )
            points = advance(slopes, prices)[is_going]
            slopes = slopes[is_going]
            going = going[is_going]
        return best, records

    def polished(self, point: Floats, fair: Floats | None, tol: float) -> Floats | None:
        """Find the last digits of a local optimum, by L-BFGS-B.

        Floors, which `fair` meets, are kept by an augmented Lagrangian.
        """
        from scipy.optimize import Bounds, minimize

        floors = self.goal.floors
        log_floors = np.log(np.where(floors > 0, floors, 1e-300))
        multipliers = np.zeros(len(floors))
        penalty_weight = 3.0
        last_error = np.inf
        last_value = -np.inf

        def loss(unknowns: Floats) -> tuple[float, Floats]:
            self.work += _CALL_WORK + 2 * self.step_work
            at, sinr, gradient = chart.evaluate(unknowns)
            value, slopes, price = self.goal(sinr, self.radiated(at[None])[0])
            forces = np.maximum(
                multipliers + penalty_weight * (log_floors - np.log(sinr + 1e-200)), 0
            )
            penalty = (forces @ forces - multipliers @ multipliers) / (2 * penalty_weight)
            return float(penalty - value), -gradient(slopes + forces, float(price))

        for _ in range(_MOST_ROUNDS if fair is not None else 4):
            chart = self.chart(point)
            options = {"maxiter": _QUASI_NEWTON_STEPS, "ftol": tol / 1000, "gtol": 0.0}
            bounds = Bounds(chart.low, chart.high)
            found = minimize(
                loss, chart.start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
            point, sinr, _ = chart.evaluate(found.x)
            missing = log_floors - np.log(sinr + 1e-200)
            error = np.abs(np.maximum(missing, -multipliers / penalty_weight)).max()
            multipliers = np.maximum(multipliers + penalty_weight * missing, 0)
            has_settled = abs(found.fun + last_value) <= tol * len(floors)
            if error <= tol and (has_settled or found.nit < _QUASI_NEWTON_STEPS):
                break
            penalty_weight *= 4 if error > max(last_error / 5, tol) else 1
            last_error = error
            last_value = -found.fun
        return point if fair is None else self.restored(point, fair)
