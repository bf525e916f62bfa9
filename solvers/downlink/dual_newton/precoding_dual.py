"""The dual function of optimal precoding. `link_dual.py` gives its gradient and its Hessian."""

import numpy as np

from cfbench import Solution
from cfbench.core.arrays import Complexes, Floats
from cfbench.core.terms import LANES
from cfbench.problems.forms.virtual_uplink import separately
from cfbench.problems.posing.precoding import Precoding, array_of

from ..precoders import precoded
from .dual import Dual
from .shared_array import derivatives

_NO_WEIGHTS = np.zeros(0)


class PrecodingDual(Dual):
    def __init__(self, problem: Precoding, is_shared: bool) -> None:
        self.problem = problem
        self.array = array_of(problem)
        self.is_shared = is_shared
        super().__init__(problem.users, self.array.aps, problem.ap_pmax_mw)
        self.least = np.empty(self.users)
        self.beams = np.zeros(self.array.h.shape, complex)
        side = self.users + len(self.aps)
        self._priorities = problem.weights.copy()
        self.gradient = np.zeros((self.users, side + -side % LANES))

    def answer(self, beams: Complexes, s: Floats) -> Solution:
        return precoded(self.problem, np.sqrt(s) * beams)

    def evaluate(self, y: Floats, weights: Floats | None) -> Floats:
        if self.is_shared:
            wanted = _NO_WEIGHTS if weights is None else weights
            found = self.least, self.gradient, self.beams
            return derivatives(self.array.h, y, self._priorities, wanted, *found)
        q = y[: self.users]
        noise = y[self.users :].repeat(self.array.antennas)
        try:
            return self._separately(q, noise, weights)
        except np.linalg.LinAlgError:  # the multipliers have overflowed
            self.least = q * np.nan
            self.gradient = np.full((len(q), len(y)), np.nan)
            return np.zeros((len(y), len(y)))

    def _separately(self, q: Floats, noise: Floats, weights: Floats | None) -> Floats:
        count = self.users
        antennas = self.array.antennas
        side = self.users + len(self.aps)
        self.gradient = np.zeros((count, side))
        hessian = np.zeros((side, side))
        for users, rows, basis, y, filters in separately(self.array, q, noise):
            self.least[users] = least = 1 / np.vecdot(y, y).real
            self.beams[rows, users[:, None]] = filters * least[:, None]
            y[:, count:] = filters * np.sqrt(noise[rows])  # the same, but exact where λ is tiny
            y *= np.sqrt(least)[:, None]
            # Turn vectors over the columns of B into rows over q and λ.
            vectors = (
                y[:, None]
                if weights is None
                else np.concatenate([y[:, None], basis.swapaxes(1, 2)], axis=1)
            )
            parts = vectors * y.conj()[:, None]
            wide = np.zeros((*parts.shape[:2], side), complex)
            wide[..., :count] = parts[..., :count]
            on_aps = parts[..., count:].reshape(*parts.shape[:2], -1, antennas).sum(axis=3)
            places = count + rows[:, ::antennas] // antennas
            wide[np.arange(len(users))[:, None], :, places] = on_aps.swapaxes(1, 2)
            self.gradient[users] = wide[:, 0].real
            if weights is not None:
                scaled = (wide[:, 1:] * np.sqrt(weights[users, None, None])).reshape(-1, side)
                stacked = np.concatenate([scaled.real, scaled.imag])
                hessian += stacked.T @ stacked
        if weights is not None:
            hessian -= (self.gradient.T * weights) @ self.gradient
        return hessian
