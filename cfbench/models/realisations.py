"""Where the realisations of the estimates come from: a simulator's arrays, or a seed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import (
    AnyArray,
    Complexes,
    Floats,
    Ints,
    frozen,
    is_sealed,
    milliwatts,
    non_negative,
    numbers,
    require,
)
from ..core.errors import InputError
from ..core.limits import check_estimates_size, check_network_size
from .candidates import select
from .covariances import checked_covariances, gains_of
from .estimates import Estimates, Given, Realisations, Source
from .estimation import Estimation
from .model import ESTIMATES, Model, estimated_model
from .pilots import choose_pilots
from .ranges import check_heard

_STREAM = 0x43454E54  # keeps these draws apart from those of any drop


@dataclass(frozen=True)
class Drawn:
    """Realisations of the channel estimates that are drawn from a seed.

    They are drawn when first needed, and only at the APs that are someone's candidate.
    Each AP has a random stream of its own, so its estimates do not depend on whom it serves.
    """

    known: Estimation
    fading: int | Complexes  # the covariances, or else how many independent antennas an AP has
    count: int
    seed: int

    @cached_property
    def aps(self) -> Ints:
        return np.unique(self.known.aps[self.known.in_use])

    @property
    def shape(self) -> tuple[int, ...]:
        antennas = self.fading if isinstance(self.fading, int) else self.fading.shape[2]
        return self.count, len(self.aps), antennas, len(self.known.pilots)

    @cached_property
    def realisations(self) -> Realisations:
        """The drawn estimates and their errors, in units of the noise.

        A pilot's whitened signal z gives ĥ = √e R Ψ^−½ z.
        """
        known = self.known
        count, _, antennas, users = self.shape
        senders, place = known.senders()
        others = (
            (known.pilots[:, None] == known.pilots) & ~np.eye(users, dtype=bool)
        ) * known.energy
        cov: AnyArray
        if isinstance(self.fading, int):
            cov = known.gains[self.aps, :, None, None] / known.noise_mw
        else:
            cov = self.fading[self.aps] / known.noise_mw
        identity = np.eye(cov.shape[2])
        rest = (others @ cov.reshape(*cov.shape[:2], -1)).reshape(cov.shape) + identity
        values, vectors = np.linalg.eigh(rest + known.energy[:, None, None] * cov)
        whitening = (vectors / np.sqrt(values.clip(1))[..., None, :]) @ vectors.conj().swapaxes(
            2, 3
        )
        estimator = np.sqrt(known.energy / 2)[:, None, None] * cov @ whitening
        errors = cov @ whitening @ whitening @ rest  # R − e R Ψ⁻¹ R, without the cancellation
        h = np.empty(self.shape, np.complex128)
        for index, ap in enumerate(self.aps.tolist()):
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(_STREAM, ap)))
            z = rng.standard_normal((count, antennas, 2 * senders.shape[1])).view(np.complex128)[
                ..., place
            ]
            if len(identity) == 1:
                h[:, index] = z * estimator[index, :, 0, 0]
            else:
                h[:, index] = (estimator[index] @ z.T).T
        places = np.zeros(len(known.gains), np.int64)
        places[self.aps] = np.arange(len(self.aps))
        return Realisations(frozen(h), (errors + errors.conj().swapaxes(2, 3)) / 2, places, 1.0)


def drawn_estimates(known: Estimation, fading: int | Complexes, count: int, seed: int) -> Model:
    source = Drawn(known, fading, count, seed)
    check_estimates_size(source.shape)
    terms = _on_candidates(source, known.gains / known.noise_mw, known.aps, known.counts)
    return estimated_model(terms, ESTIMATES, known, source.shape[2])


def given_estimates(network: Any) -> Model:
    estimates, errors = network.estimates
    h = numbers(estimates, "estimates", "biufc")
    if h.ndim != 4 or not h.size:
        raise InputError(
            "estimates must have the axes (realisation, AP, antenna, user), but its shape is "
            f"{h.shape}"
        )
    check_estimates_size(h.shape)
    check_network_size(*h.shape[1:])
    h = frozen(np.array(h, np.complex128, order="C", copy=None if is_sealed(h) else True))
    vars(network)["estimates"] = h, errors  # the record shares this copy
    energies = np.einsum("brkn,brkn->rn", *[h.view(np.float64)] * 2).reshape(h.shape[1], -1, 2)
    if not np.isfinite(energies).all():
        require(np.isfinite(h), h, "estimates", "an estimate must be finite")
    known = energies.sum(axis=2) / (len(h) * h.shape[2])
    errors, lost = _checked_errors(errors, h.shape[1:])
    gains = known + lost if network.gains is None else non_negative(network.gains, "gains")
    if gains.shape != known.shape:
        raise InputError(f"gains must have the shape (AP, user) = {known.shape}, not {gains.shape}")
    pilots = length = None
    if network.pilots is not None or network.pilot_length is not None:
        pilots, length = choose_pilots(gains, network.pilots, network.pilot_length)
    noise_mw = milliwatts(network.noise_dbm, "noise_dbm")
    source = Given(Realisations(h, errors, np.arange(len(gains)), noise_mw))
    terms = _on_candidates(source, known / noise_mw, *select(gains, network.candidates, pilots))
    check_heard(terms.signal.sum(axis=1), float((known + lost).sum() / noise_mw))
    return Model(terms, ESTIMATES, gains, h.shape[2], pilots, length)


def _on_candidates(source: Source, gains: Floats, aps: Ints, counts: Ints) -> Estimates:
    in_use = np.arange(aps.shape[1]) < counts[:, None]
    signal = gains[aps, np.arange(len(aps))[:, None]] * in_use
    return Estimates(source, aps, counts, signal, np.ones(len(aps)))


def _checked_errors(errors: Any, shape: tuple[int, ...]) -> tuple[AnyArray, Floats]:
    """Check the estimates' errors, and return them as `Realisations` holds them.

    The second result is their variance at one antenna (AP, user).
    """
    aps, antennas, users = shape
    if np.shape(errors) == (aps, users):
        variances = non_negative(errors, "errors")
        return variances[..., None, None], variances
    if np.shape(errors) == (aps, users, antennas, antennas):
        return checked_covariances(errors)
    raise InputError(
        f"errors must have the shape (AP, user) = {(aps, users)} or (AP, user, antenna, antenna) = "
        f"{(aps, users, antennas, antennas)}, not {np.shape(errors)}"
    )


def gains_of_estimates(estimates: AnyArray, errors: AnyArray) -> Floats:
    """Return the channel's mean power at one antenna (AP, user), from its estimates and errors."""
    lost = errors if np.ndim(errors) == 2 else gains_of(errors)
    return np.asarray((np.abs(estimates) ** 2).mean(axis=(0, 2)) + lost)
