"""Centralised MMSE on realisations of the channel estimates. It gives T(p), and has no terms.

On the antennas of user n's cluster, a combiner v for each realisation has the use-and-then-forget

    I_n = ( Σ_i p_i mean(|vᴴĥ_i|² + vᴴE_i v) − p_n |m|² + σ² mean ‖v‖² ) / |m|²,    m = mean vᴴĥ_n

That is a row of Z and σ, and the best v is ( Σ_i p_i (ĥ_i ĥ_iᴴ + E_i) + σ²I )⁻¹ ĥ_n.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from ..core.arrays import AnyArray, Bools, Complexes, Floats, Ints
from ..core.errors import Unsupported
from ..core.terms import Kept

_BLOCK_NUMBERS = 2**19  # of the estimates at a time
_MOST_SHARED_NUMBERS = 2**22  # of all APs' products for one realisation


class Realisations(NamedTuple):
    h: Complexes  # ĥ: (realisation, place, antenna, user)
    errors: (
        AnyArray  # E: (place, user, antenna, antenna), or (place, user, 1, 1) for a multiple of I
    )
    places: Ints  # (AP,): where each AP that is a candidate lies in those two
    noise_mw: float

    def blocks(self, places: Ints) -> Iterator[tuple[slice, Complexes]]:
        """Yield the estimates at the APs `places`, some realisations at a time.

        Each block is (realisation, place, antenna, user), and comes after its slice.
        """
        step = _BLOCK_NUMBERS // (len(places) * self.h[0, 0].size) + 1
        for first in range(0, len(self.h), step):
            yield slice(first, first + step), self.h[first : first + step, places]

    def uncertainty(self, powers: Floats) -> Complexes:
        """Return the errors' and noise's covariance Σ_i p_i E_i + σ²I at each AP.

        Its axes are (place, antenna, antenna).
        """
        total = np.tensordot(self.errors, powers, (1, 0))
        identity = np.eye(self.h.shape[2])
        return np.asarray(
            (total * identity if total.shape[1] == 1 else total) + self.noise_mw * identity + 0j
        )


class Source(Protocol):
    @property
    def realisations(self) -> Realisations: ...

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the realisations' `h`, which need not exist yet."""


class Given(NamedTuple):
    realisations: Realisations

    @property
    def shape(self) -> tuple[int, ...]:
        return self.realisations.h.shape


class Sums(NamedTuple):
    """The sums over the realisations that each user's SINR needs of its combiners."""

    heard: Floats  # Σ |vᴴĥ_i|²: (user, interferer)
    own: Complexes  # vᴴĥ_n of each: (user, realisation)
    outer: Complexes  # Σ conj(v) vᵀ on each AP: (user, rank, antenna, antenna), or just its trace


@dataclass(frozen=True)
class Estimates:
    source: Source
    aps: Ints
    counts: Ints
    signal: Floats  # (user, rank): the gains over the noise, which say only what is heard
    user_weights: Floats

    @property
    def noise(self) -> Floats:
        return self.signal

    @property
    def rows(self) -> int:
        return int(self.aps.shape[1])

    @property
    def nbytes(self) -> int:
        return 16 * int(np.prod(self.source.shape))

    def weighted(self, weights: Floats) -> "Estimates":
        return replace(self, user_weights=weights)

    def within(self, ranks: Bools) -> "Estimates":
        kept = Kept(ranks)
        return replace(
            self, aps=kept.ranks(self.aps), counts=kept.counts, signal=kept.rows(self.signal)
        )

    def among(self, senders: Bools) -> "Estimates":
        given = self.source.realisations
        h = given.h.compress(senders, axis=3)
        source = Given(given._replace(h=h, errors=given.errors.compress(senders, axis=1)))
        return Estimates(
            source,
            self.aps[senders],
            self.counts[senders],
            self.signal[senders],
            self.user_weights[senders],
        )

    def on_first(self, count: int) -> "Estimates":
        """Keep only so many of the realisations."""
        given = self.source.realisations
        return replace(self, source=Given(given._replace(h=given.h[:count])))

    def expanded(self, *_: object) -> NoReturn:
        raise Unsupported(
            "MMSE on estimates has no terms a, c, d and v, and its combining weights follow the "
            "powers; affine gives Z and σ at any powers"
        )

    coupling = own_interference = expanded

    def empty_sums(self) -> Sums:
        given = self.source.realisations
        users = len(self.aps)
        outer = np.zeros((*self.aps.shape, *given.errors.shape[2:]), complex)
        return Sums(np.zeros((users, users)), np.empty((users, len(given.h)), complex), outer)

    def rows_from(self, sums: Sums) -> tuple[Floats, Floats]:
        """Return Z and σ from the combiners' sums.

        A user whose cluster has no signal gets σ = inf.
        """
        given = self.source.realisations
        users = np.arange(len(self.aps))
        count = len(given.h)
        z = sums.heard / count
        # The variance itself, since at a high SNR the mean square less |m|² has no digits left.
        z[users, users] = sums.own.var(axis=1)
        on_aps = np.zeros((len(users), len(given.errors), *sums.outer.shape[2:]), complex)
        np.add.at(on_aps, (users[:, None], given.places[self.aps]), sums.outer)
        errors = given.errors.swapaxes(0, 1).reshape(len(users), -1)
        z += (on_aps.reshape(len(users), -1) @ errors.T).real.clip(0) / count
        noise = given.noise_mw * sums.outer.trace(axis1=2, axis2=3).real.sum(axis=1) / count
        signal = np.abs(sums.own.mean(axis=1)) ** 2 / self.user_weights
        scale = 1 / np.where(signal > 0, signal, np.inf)
        return z * scale[:, None], np.where(signal > 0, noise * scale, np.inf)

    def best_rows(self, powers: Floats, ranks: Bools) -> tuple[Floats, Floats, Floats]:
        """Return Z and σ on the clusters `ranks` (user, rank), and a lower bound on each T_n.

        The bound allows for the residual r of each solve: the least mean squared error is within
        p ‖r‖² / σ².
        """
        given = self.source.realisations
        sums, residuals = self.sums_at(powers, ranks)
        z, sigma = self.rows_from(sums)
        with np.errstate(divide="ignore", invalid="ignore"):
            strength = self.user_weights / (z @ powers + sigma)
            doubt = residuals / (len(given.h) * given.noise_mw) * (1 + powers * strength)
            bound = self.user_weights * np.maximum(1 - powers * doubt, 0) / (strength + doubt)
        return z, sigma, bound

    def sums_at(self, powers: Floats, ranks: Bools) -> tuple[Sums, Floats]:
        """Return the sums of the best combiners, and each user's Σ ‖r‖²."""
        given = self.source.realisations
        sums = self.empty_sums()
        uncertainty = given.uncertainty(powers)
        residuals = np.zeros(len(powers))
        for users, places, serves in self._groups(ranks):
            outer = np.zeros((len(users), len(places), *sums.outer.shape[2:]), complex)
            for some, h in given.blocks(places):
                v = _combiners(h, uncertainty[places], powers, users, serves)
                products, residual = _received(h, uncertainty[places], powers, users, serves, v)
                sums.heard[users] += (products.real**2 + products.imag**2).sum(axis=0)
                sums.own[users, some] = products[:, np.arange(len(users)), users].T
                residuals[users] += residual
                columns = v.transpose(3, 1, 0, 2).reshape(*outer.shape[:2], -1, outer.shape[2])
                outer += columns.conj().swapaxes(2, 3) @ columns
            member, rank = ranks[users].nonzero()
            at = np.searchsorted(places, given.places[self.aps[users[member], rank]])
            sums.outer[users[member], rank] = outer[member, at]
        return sums, residuals

    def _groups(self, ranks: Bools) -> Iterator[tuple[Ints, Ints, Bools | None]]:
        """Yield users who share work, their APs' places, and who serves whom if not all do.

        Users with the same cluster share a factorisation. Where clusters have more antennas than
        there are users, all the users share each AP's products instead.
        """
        given = self.source.realisations
        _, count, antennas, users = given.h.shape
        served = np.sort(np.where(ranks, given.places[self.aps], -1), axis=1)
        clusters, kinds = np.unique(served, axis=0, return_inverse=True)
        is_wide = ranks.sum() * antennas > users**2 and count * users**2 <= _MOST_SHARED_NUMBERS
        if is_wide and len(clusters) > 2:
            places = np.unique(served[served >= 0])
            yield np.arange(users), places, (served[:, None] == places[:, None]).any(axis=2).T
            return
        for kind, cluster in enumerate(clusters):
            yield np.flatnonzero(kinds.ravel() == kind), cluster[cluster >= 0], None

    def alone(self, powers: Floats) -> Floats:
        """Return each user's SINR over its weight (user,), while all others are silent."""
        given = self.source.realisations
        identity = np.eye(given.h.shape[2])
        sinr = np.empty(len(powers))
        for user, power in enumerate(powers):
            places = given.places[self.aps[user, : self.counts[user]]]
            errors = given.errors[places, user]
            errors = errors * identity if errors.shape[1] == 1 else errors
            h = given.h[:, places, :, user].transpose(0, 2, 1)  # (place, antenna, realisation)
            solved = np.linalg.solve(power * errors + given.noise_mw * identity, h)
            snr = power * (h.conj() * solved).real.sum(axis=(0, 1))
            sinr[user] = (snr / (1 + snr)).sum() / (1 / (1 + snr)).sum()
        return sinr / self.user_weights


def _combiners(
    h: Complexes, uncertainty: Complexes, powers: Floats, users: Ints, serves: Bools | None
) -> Complexes:
    """Return v in the shape of `h`, for these `users`. `serves` is (place, user)."""
    count, places, antennas, _ = h.shape
    flat = h.reshape(count, places * antennas, -1)
    identity = np.eye(len(powers))
    if serves is not None:
        whitened = np.linalg.inv(uncertainty) @ h
        mixes = np.empty((count, *identity.shape), complex)
        for k in range(count):  # one at a time, so that the products stay in the cache
            products = (h[k] * powers).conj().swapaxes(1, 2) @ whitened[k]
            sums = (serves.T @ products.reshape(places, -1).view(np.float64)).view(complex)
            sums[:, :: len(powers) + 1] += 1
            matrices = sums.reshape(len(users), *identity.shape)
            mixes[k] = np.linalg.solve(matrices, identity[..., None])[..., 0].T
        v = whitened.reshape(flat.shape) @ mixes
        return np.asarray(v.reshape(h.shape) * serves[:, None])
    adjoint = flat.conj().swapaxes(1, 2)
    if places * antennas <= len(powers):
        covariance = (flat * powers) @ adjoint
        blocks = covariance.reshape(count, places, antennas, places, antennas)
        blocks[:, np.arange(places), :, np.arange(places)] += uncertainty[:, None]
        v = np.linalg.solve(covariance, flat[..., users])
    else:  # the same, from a system in the users
        whitened = (np.linalg.inv(uncertainty) @ h).reshape(flat.shape)
        v = whitened @ np.linalg.solve(
            powers[:, None] * (adjoint @ whitened) + identity, identity[None, :, users]
        )
    return np.asarray(v.reshape(count, places, antennas, -1))


def _received(
    h: Complexes,
    uncertainty: Complexes,
    powers: Floats,
    users: Ints,
    serves: Bools | None,
    v: Complexes,
) -> tuple[Complexes, Floats]:
    """Return vᴴĥ (realisation, user, interferer), and each user's Σ ‖r‖²."""
    flat = h.reshape(len(h), -1, len(powers))
    received = flat.conj().swapaxes(1, 2) @ v.reshape(len(h), -1, len(users))
    residual = (flat @ (powers[:, None] * received)).reshape(v.shape)
    residual += uncertainty @ v - h[..., users]
    squares = (residual.real**2 + residual.imag**2).sum(axis=(0, 2))
    return received.conj().swapaxes(1, 2), (squares if serves is None else squares * serves).sum(0)
