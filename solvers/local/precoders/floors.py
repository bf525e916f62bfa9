"""Precoders that meet the floors, near some that may not.

The steps of `steps.py` need not settle where floors bind, so their ends are only starts here.
"""

from collections.abc import Callable

import numpy as np

from cfbench.core.arrays import Complexes, Floats
from cfbench.problems.constraints.floors import NEARLY_ALL_THE_WAY, shortfall

from ..charts import Chart, amplitude_chart
from ..climbing import PROBE_WORK
from ..goal import Goal
from ..polishing import polished
from ..search import Meter
from .steps import Steps

_WAYS = (0.0, *np.geomspace(1e-8, 1, 41)[:-1], *NEARLY_ALL_THE_WAY)  # to precoders that meet them
_FAINT = 0.1  # of an AP's amplitude


class WithinFloors:
    """Precoders are (antenna, user) here, and `safe` ones meet the floors."""

    def __init__(self, steps: Steps, meter: Meter, safe: Complexes) -> None:
        self.steps = steps
        self.meter = meter
        self.h = steps.array.h
        self.safe = self._aligned(safe)
        self.call_work = PROBE_WORK + self.h.size * (20 + self.h.shape[1]) / 200

    def score(self, w: Complexes) -> float:
        value = self.steps.goal(self._sinr(w)[0], np.asarray((abs(w) ** 2).sum())).value
        return float(value / w.shape[1])

    def blended(self, w: Complexes) -> Complexes:
        """Move towards the safe precoders until the floors are met."""
        w = self._aligned(w)
        blends = (w + way * (self.safe - w) for way in _WAYS)
        floors = self.steps.goal.floors
        return next(
            (x for x in blends if shortfall(self._sinr(x)[0], floors).max() <= 0), self.safe
        )

    def favouring(self, user: int, tol: float) -> Complexes:
        """Return the precoders that give one user all that the others' floors leave."""
        w = self.safe.copy()
        if not w[:, user].any():  # at no power, it has no slope
            w[:, user] = self.h[:, user] * self.steps.array.serves[:, user]
            w[:, user] *= _FAINT * np.sqrt(self.steps.limits.min()) / np.linalg.norm(w[:, user])
        return self.polished(w, tol, self.steps.goal.of_user(user))

    def polished(self, w: Complexes, tol: float, goal: Goal | None = None) -> Complexes:
        """Return the local optimum near `w`, by default of the problem's own objective."""
        found = polished(
            goal or self.steps.goal,
            self._chart,
            lambda x: np.asarray((x * x).sum()),
            _as_real(w),
            tol,
            lambda: self.meter.spend(self.call_work),
        )
        return self.blended(_as_complex(found))

    def _aligned(self, w: Complexes) -> Complexes:
        """Make each user's own signal real. The precoders that meet the floors are then convex."""
        return np.asarray(w * np.exp(-1j * np.angle((self.h.conj() * w).sum(axis=0))))

    def _sinr(self, w: Complexes) -> tuple[Floats, Callable[[Floats], Complexes]]:
        """Return the SINRs, and what turns the slopes in their logarithms into those in `w`."""
        heard = self.h.conj().T @ w  # (user, stream)
        is_own = np.eye(len(heard), dtype=bool)
        gains = heard.real**2 + heard.imag**2
        own = gains.diagonal() + 1e-300
        interference = np.where(is_own, 0, gains).sum(axis=1) + 1

        def gradient(slopes: Floats) -> Complexes:
            factors = np.where(is_own, slopes / own, -(slopes / interference)[:, None])
            return np.asarray(2 * self.h @ (factors * heard))

        return own / interference, gradient

    def _chart(self, point: Floats) -> Chart:
        array = self.steps.array
        radii = np.sqrt(self.steps.limits)
        aps = np.arange(len(self.h)) // array.antennas
        groups = np.broadcast_to(aps[:, None, None], point.shape)
        sizes = np.maximum(np.sqrt((point**2).sum(axis=(0, 2))), 1e-3 * radii.min())
        units = np.minimum(sizes[:, None], radii[groups]) * array.serves[..., None]

        def sinr_at(x: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
            sinr, gradient = self._sinr(_as_complex(x))
            return sinr, lambda slopes: _as_real(gradient(slopes))

        return amplitude_chart(point, units, groups, radii, -np.inf, sinr_at)


def _as_real(w: Complexes) -> Floats:
    return np.stack([w.real, w.imag], axis=2)


def _as_complex(x: Floats) -> Complexes:
    return np.asarray(x[..., 0] + 1j * x[..., 1])
