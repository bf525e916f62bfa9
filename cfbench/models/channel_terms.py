"""The terms of known channels, held as the channels themselves.

Where most APs serve each user, the dense terms would repeat every channel once for each user.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..core.arrays import AnyArray, Bools, Complexes, Floats, Ints
from ..core.limits import check_search_size
from ..core.terms import LANES, Kept, Terms, blank, over_aps
from ..kernels.modes import is_plain


@dataclass(frozen=True)
class ChannelTerms:
    h: Complexes  # (AP, antenna, user)
    noise_mw: float
    aps: Ints
    counts: Ints
    per_antenna: bool
    user_weights: Floats

    @property
    def rows(self) -> int:
        return int(self.aps.shape[1] * (self.h.shape[1] if self.per_antenna else 1))

    @cached_property
    def is_full(self) -> bool:
        """Whether every AP is every user's candidate."""
        return bool(self.counts.min() == len(self.h))

    @cached_property
    def _in_use(self) -> Bools:
        return np.arange(self.aps.shape[1]) < self.counts[:, None]

    @cached_property
    def _own(self) -> Complexes:
        """Each user's channel on its rows, over the noise."""
        own = self.h[self.aps, :, np.arange(len(self.aps))[:, None]] * self._in_use[..., None]
        return np.asarray(own.reshape(len(own), -1) / np.sqrt(self.noise_mw))

    @cached_property
    def phases(self) -> Complexes | None:
        """What is taken off each antenna's row to make a real."""
        if not self.per_antenna:
            return None
        sizes = np.abs(self._own)
        used = self._in_use.repeat(self.h.shape[1], axis=1)
        return np.asarray(np.divide(self._own, sizes, out=used + 0j, where=sizes > 0))

    @cached_property
    def noise(self) -> Floats:
        if self.per_antenna:
            return np.ones((len(self.aps), self.rows))
        energies = squared_norms(self.h)[self.aps, np.arange(len(self.aps))[:, None]]
        return np.asarray(energies * (self._in_use / self.noise_mw))

    @cached_property
    def signal(self) -> Floats:
        own = np.abs(self._own) if self.per_antenna else self.noise
        return np.asarray(own / np.sqrt(self.user_weights)[:, None])

    def weighted(self, weights: Floats) -> "ChannelTerms":
        return replace(self, user_weights=weights)

    def own_interference(self) -> Floats:
        return np.zeros(self.noise.shape)

    def within(self, ranks: Bools) -> "ChannelTerms":
        kept = Kept(ranks)
        return replace(self, aps=kept.ranks(self.aps), counts=kept.counts)

    def among(self, senders: Bools) -> "ChannelTerms":
        return replace(
            self,
            h=self.h.compress(senders, axis=2),
            aps=self.aps[senders],
            counts=self.counts[senders],
            user_weights=self.user_weights[senders],
        )

    def stacked(self) -> Complexes:
        """Return the channels over the noise, as (antenna of any AP, user)."""
        return np.asarray(self.h.reshape(-1, len(self.aps)) * self.noise_mw**-0.5)

    def gram(self) -> Complexes:
        """Return the upper triangle of HᴴH over the noise, with zeros below it."""
        from scipy.linalg import blas

        h = self.h.reshape(-1, len(self.aps))
        return np.asarray(blas.zherk(1 / self.noise_mw, h.T, lower=True).T)

    def coupling(self, weights: AnyArray, squares: Floats) -> Floats:
        if self.phases is not None:
            combiners = over_aps(self.aps, weights * self.phases, len(self.h))
        else:
            combiners = over_aps(self.aps, weights * self._in_use, len(self.h)) * self.h
            combiners /= np.sqrt(self.noise_mw)
        products = combiners.reshape(-1, len(weights)).conj().T @ self.stacked()
        np.fill_diagonal(products, 0)
        return np.asarray(products.real**2 + products.imag**2)

    def expanded(self) -> Terms:
        users = len(self.aps)
        check_search_size(users, self.rows)
        if not is_plain():
            coherent = dense_terms_of(
                self.h, self.noise_mw, self.aps, self.counts, self.per_antenna
            ).terms.coherent
        else:
            c = self.stacked().reshape(self.h.shape)[self.aps]  # (user, rank, antenna, interferer)
            turn = (
                (self._own if self.phases is None else self.phases).conj().reshape(*c.shape[:3], 1)
            )
            c = (turn * c).reshape(users, -1, users) if self.per_antenna else (turn * c).sum(axis=2)
            c[np.arange(users), :, np.arange(users)] = 0
            coherent = blank(self.signal, parts=2)
            coherent[:, :, 0, :users] = c.real
            coherent[:, :, 1, :users] = c.imag
        return Terms(
            self.aps, self.counts, self.signal, coherent, blank(self.signal, 0), self.noise
        )


def squared_norms(h: Complexes) -> Floats:
    """Sum |h|² over the antennas, for `h` (..., antenna, user)."""
    parts = np.einsum("...kn,...kn->...n", h.view(np.float64), h.view(np.float64))
    return np.asarray(parts[..., ::2] + parts[..., 1::2])


class Dense(NamedTuple):
    terms: Terms
    phases: Complexes | None
    weakest: float  # the least that a user is heard with; 0 if that is not known
    energy: float  # of all channels


def dense_terms_of(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, per_antenna: bool
) -> Dense:
    users = len(aps)
    rows = aps.shape[1] * (h.shape[1] if per_antenna else 1)
    check_search_size(users, rows)
    # From NumPy and not from the kernel, since NumPy asks for huge pages.
    memory = np.empty(users * rows * 2 * (users + -users % LANES) + LANES)
    if per_antenna:
        signal, coherent, phases, energy = kernels.build.antenna_terms(
            h, noise_mw, aps, counts, memory
        )
        noise = np.ones(signal.shape)
        weakest = 0.0
    else:
        signal, coherent, weakest, energy = kernels.build.channel_terms(
            h, noise_mw, aps, counts, memory
        )
        noise = signal
        phases = None
    incoherent = np.empty((*signal.shape, 0, coherent.shape[3]))
    return Dense(Terms(aps, counts, signal, coherent, incoherent, noise), phases, weakest, energy)
