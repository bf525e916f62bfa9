"""The terms of known channels, held as the channels themselves.

Where most APs serve each user, the dense terms would repeat every channel once for each user.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray, Bools, Complexes, Floats, Ints
from ..core.limits import check_search_size
from ..core.terms import LANES, Kept, Terms, over_aps
from ..kernels.switch import with_kernel

_BATCH_NUMBERS = 2**16  # of the channels at a time, so that they stay in the cache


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
        dense = dense_terms_of(self.h, self.noise_mw, self.aps, self.counts, self.per_antenna)
        return dense.terms._replace(signal=self.signal, noise=self.noise)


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
        signal, coherent, phases, energy = _antenna_terms(h, noise_mw, aps, counts, memory)
        noise = np.ones(signal.shape)
        weakest = 0.0
    else:
        signal, coherent, weakest, energy = _channel_terms(h, noise_mw, aps, counts, memory)
        noise = signal
        phases = None
    incoherent = np.empty((*signal.shape, 0, coherent.shape[3]))
    return Dense(Terms(aps, counts, signal, coherent, incoherent, noise), phases, weakest, energy)


@with_kernel("..kernels.build")
def _channel_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, float, float]:
    """Return a and c of MRC at each AP, the least Σ_m a_nm of any user, and Σ |h|² / noise."""
    terms = ChannelTerms(h, noise_mw, aps, counts, False, np.ones(len(aps)))
    weakest = float(terms.noise.sum(axis=1).min())
    return terms.noise, _coherent(terms, memory), weakest, float(squared_norms(h).sum() / noise_mw)


@with_kernel("..kernels.build")
def _antenna_terms(
    h: Complexes, noise_mw: float, aps: Ints, counts: Ints, memory: Floats
) -> tuple[Floats, Floats, Complexes | None, float]:
    """Return a, c and the phases with one row for each antenna, and Σ |h|² / noise."""
    terms = ChannelTerms(h, noise_mw, aps, counts, True, np.ones(len(aps)))
    energy = float(squared_norms(h).sum() / noise_mw)
    return terms.signal, _coherent(terms, memory), terms.phases, energy


def _coherent(terms: ChannelTerms, memory: Floats) -> Floats:
    """Return c as `Terms` holds it, in `memory`, which has LANES numbers to spare."""
    users, ranks = terms.aps.shape
    h = terms.stacked().reshape(terms.h.shape)
    turns = (terms._own if terms.phases is None else terms.phases).conj().reshape(users, ranks, -1)
    coherent = memory[:-LANES].reshape(users, terms.rows, 2, -1)
    coherent[..., users:] = 0
    step = _BATCH_NUMBERS // (ranks * h[0].size) + 1
    for some in (slice(first, first + step) for first in range(0, users, step)):
        heard = h[terms.aps[some]]  # (user, rank, antenna, interferer)
        c = turns[some, ..., None] * heard if terms.per_antenna else turns[some, :, None] @ heard
        coherent[some, :, 0, :users] = c.real.reshape(len(c), -1, users)
        coherent[some, :, 1, :users] = c.imag.reshape(len(c), -1, users)
    coherent[np.arange(users), :, :, np.arange(users)] = 0
    return coherent
