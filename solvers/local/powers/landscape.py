"""The two local searches that both links share.

`climbed` is quick, and takes many points at once. `polished` finds the last digits of one, and
keeps the floors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Floats
from cfbench.problems.posing.downlink import EitherLink

from ..charts import Chart
from ..climbing import PROBE_WORK
from ..goal import Goal
from ..polishing import polished
from ..redrawing import redrawn_users
from ..search import End, Meter

_AUDIBLE = 0.1  # of the limits: a user with next to no power has next to no slope
_MOST_STEPS = 150
_ROUGH = 2e-5  # for each user: a climb ends when a step gains less

Advance = Callable[[Floats, Floats], Floats]  # from slopes and prices to the next points


class Landscape(ABC):
    """A *point* is (user, ...): powers on the uplink, and amplitudes on the downlink.

    `step_work` is about the microseconds that one step of one point takes.
    """

    def __init__(self, problem: EitherLink, step_work: float) -> None:
        self.problem = problem
        self.goal = Goal(problem)
        self.step_work = step_work
        self.meter = Meter()
        self.climbs = 0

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

    def snrs_alone(self) -> Floats:
        """Estimate each user's SNR at the limits, if nobody else sent."""
        noise = self.at_noise()
        heard = self.highest / np.where(noise > 0, noise, np.inf)
        return np.array([self.radiated(each[None, None])[0] for each in heard])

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

    def redrawn(self, best: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Draw starts near `best`: some users get random powers, and others are all but off."""
        along = (count, len(best), *[1] * (best.ndim - 1))
        is_new, is_off = redrawn_users(rng, count, len(best))
        points = np.where(is_new.reshape(along), self.random(rng, count), best)
        return self.within_limits(points * np.where(is_off, 1e-5, 1).reshape(along))

    def end_at(self, point: Floats) -> End[Floats]:
        points = point[None]
        value = self.goal(self.evaluate(points)[0], self.radiated(points)).value[0]
        return End(point, float(value) / self.problem.users)

    def climbed(self, points: Floats) -> list[End[Floats]]:
        """Climb from each of the `points`, and return the best point on its way."""
        self.climbs += len(points)
        best = points.copy()
        records = np.full(len(points), -np.inf)
        going = np.arange(len(points))
        slopes = None
        for step in range(_MOST_STEPS):
            self.meter.spend(60 + self.step_work * len(points))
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
        return list(map(End, best, (records / self.problem.users).tolist()))

    def polished(self, point: Floats, fair: Floats | None, tol: float) -> list[Floats]:
        """Return the local optimum near `point`, or nothing if it misses the floors.

        `fair` meets them, if there are any.
        """
        self.climbs += fair is not None
        found = self._optimum_near(point, tol)
        if found is not None and fair is not None:
            found = self.restored(found, fair)
        return [] if found is None else [found]

    def favouring(self, user: int, fair: Floats, tol: float) -> Floats | None:
        """Return the point that gives one user all that the others' floors leave."""
        start = fair.copy()
        start[user] = np.maximum(start[user], _AUDIBLE * self.highest[user])
        start = self.within_limits(start[None])[0]
        return self.restored(self._optimum_of(self.goal.of_user(user), start, tol), fair)

    def _optimum_near(self, point: Floats, tol: float) -> Floats | None:
        return self._optimum_of(self.goal, point, tol)

    def _optimum_of(self, goal: Goal, point: Floats, tol: float) -> Floats:
        return polished(
            goal,
            self.chart,
            lambda at: self.radiated(at[None])[0],
            point,
            tol,
            lambda: self.meter.spend(PROBE_WORK + 2 * self.step_work),
        )
