"""Any local combiner g, known by its averages E[g_nᴴ h_i], E|g_nᴴ h_i|² and E‖g_n‖²."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import (
    AnyArray,
    Complexes,
    Floats,
    Ints,
    milliwatts,
    non_negative,
    numbers,
    require,
)
from ..core.errors import InputError
from ..core.limits import check_network_size, check_search_size
from ..core.terms import Terms, blank
from .candidates import Candidates, select
from .model import MOMENTS, Model
from .pilots import choose_pilots
from .ranges import check_heard

_ROUNDING = 1e-5  # of a mean square, so that averages in single precision pass
_FAINT = 1e-100


def given_moments(
    moments: tuple[ArrayLike, ArrayLike, ArrayLike],
    gains: ArrayLike | None,
    noise_dbm: float,
    candidates: Candidates,
    pilots: ArrayLike | None,
    pilot_length: int | None,
) -> Model:
    mean, square, norm = _checked(*moments)
    gains = strength_of(mean, norm) if gains is None else non_negative(gains, "gains")
    if gains.shape != norm.shape:
        raise InputError(f"gains must have the shape (AP, user) = {norm.shape}, not {gains.shape}")
    sent = length = None
    if pilots is not None or pilot_length is not None:
        sent, length = choose_pilots(gains, pilots, pilot_length)
    aps, counts = select(gains, candidates, sent)
    check_search_size(*aps.shape)
    links = (aps, np.arange(len(aps))[:, None])
    noise_mw = milliwatts(noise_dbm, "noise_dbm")
    own = mean[links].astype(np.complex128) / np.sqrt(noise_mw), square[links] / noise_mw
    terms, phases = of_links(*own, norm[links], aps, counts)
    return Model(terms, MOMENTS, gains, None, sent, length, phases)


def strength_of(mean: AnyArray, norm: AnyArray) -> Floats:
    """Return the power gain of each user's own signal as (AP, user), from its moments."""
    own = np.abs(mean.diagonal(axis1=1, axis2=2)).astype(np.float64)
    return np.ascontiguousarray(own**2 / np.where(norm.real > 0, norm.real, np.inf))


def of_links(
    mean: AnyArray,
    square: Floats,
    norm: Floats,
    aps: Ints,
    counts: Ints,
) -> tuple[Terms, Complexes]:
    """Return the terms, and the phases that their rows were turned by, from the moments.

    The moments (user, rank, interferer) are the candidates', in units of the noise.
    Each row is turned so that its own mean is real. That is a, the other means are c,
    d = square − |mean|² and v = norm.
    """
    users = len(aps)
    own = np.arange(len(aps))
    alive = (np.arange(aps.shape[1]) < counts[:, None]) & (norm > 0)
    largest = (norm * alive).max(axis=1, keepdims=True)
    scale = alive / np.where(largest > 0, largest, 1)  # a combiner's own size has no effect
    mean = mean * np.sqrt(scale)[..., None]
    square = square * scale[..., None]
    norm = norm * scale
    signal = np.abs(mean[own, :, own])
    phases = np.exp(1j * np.angle(mean[own, :, own]))
    per_norm = 1 / np.where(alive, norm, np.inf)
    check_heard((signal**2 * per_norm).sum(axis=1), float((square.max(axis=2) * per_norm).max()))
    coherent = blank(aps, parts=2)
    incoherent = blank(aps, parts=1)
    incoherent[:, :, 0, :users] = (square - np.abs(mean) ** 2).clip(0)
    mean *= phases.conj()[..., None]
    mean[own, :, own] = 0
    coherent[:, :, 0, :users] = mean.real
    coherent[:, :, 1, :users] = mean.imag
    # The search passes over a rank without signal, but this one could still cancel interference.
    signal = np.maximum(signal, _FAINT * alive)
    return Terms(aps, counts, signal, coherent, incoherent, norm), phases


def _checked(
    mean: ArrayLike, square: ArrayLike, norm: ArrayLike
) -> tuple[AnyArray, Floats, Floats]:
    mean = numbers(mean, "mean", "biufc")
    if mean.ndim != 3 or mean.shape[1] != mean.shape[2] or not mean.size:
        raise InputError(f"mean must have the axes (AP, user, user), but its shape is {mean.shape}")
    check_network_size(*mean.shape)
    require(np.isfinite(mean), mean, "mean", "it must be finite")
    square = _real(square, "square", mean.shape)
    norm = _real(norm, "norm", mean.shape[:2])
    rule = "a mean square is at least |mean|², or the variance would be negative"
    require(square >= np.abs(mean).astype(float) ** 2 * (1 - _ROUNDING), square, "square", rule)
    require((norm > 0) | ~square.any(axis=2), norm, "norm", "that combiner receives something")
    return mean, square, norm


def _real(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """Return a moment as a real array, and refuse another shape or a negative value.

    A simulator may leave a product such as conj(x)·x complex.
    """
    array = numbers(value, name, "biufc")
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape} to match mean, not {array.shape}")
    require(~(np.abs(array.imag) > _ROUNDING * np.abs(array.real)), array, name, "it must be real")
    require(~(array.real < 0), array, name, "it cannot be negative, nor can a variance")
    return non_negative(array.real, name)
