"""Channels that the APs know exactly."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Complexes, Floats, frozen, is_sealed, milliwatts, numbers, require
from ..core.errors import InputError
from ..core.limits import check_network_size
from .candidates import Candidates, select
from .channel_terms import ChannelTerms, dense_terms_of, squared_norms
from .model import KNOWN_CHANNELS, Model
from .ranges import MAX_RATIO, check_heard

_FEWEST_WIDE = 2**14  # user × candidate × user; with fewer, the dense terms cost next to nothing
_FEWEST_LONG = 2**20  # user × row × row: the same for the users' Q


def known_channels(
    h: ArrayLike,
    gains: ArrayLike | None,
    noise_dbm: float,
    candidates: Candidates,
    per_antenna: bool,
) -> Model:
    """Build the model of MRC at each AP: a = ‖h_rn‖², c = h_rnᴴ h_ri and v = σ² a.

    With `per_antenna`, the central unit gets every antenna's signal: a = h_n, c = h_i and v = σ².
    """
    h = numbers(h, "h", "biufc")
    if h.ndim == 2:
        h = h[:, None, :]
    if h.ndim != 3 or h.size == 0:
        raise InputError(f"h must have the axes (AP, antenna, user), but its shape is {h.shape}")
    ap_count, antennas, users = h.shape
    check_network_size(ap_count, antennas, users)
    h = frozen(np.array(h, np.complex128, order="C", copy=None if is_sealed(h) else True))
    if gains is None:
        require(np.isfinite(h), h, "h", "channels must be finite")
        gains = (h.real**2 + h.imag**2).sum(axis=1)
    gains = np.array(numbers(gains, "gains"), np.float64, order="C")
    if gains.shape != (ap_count, users):
        raise InputError(
            f"gains must have the shape (AP, user) = {(ap_count, users)} to match h, "
            f"not {gains.shape}"
        )
    aps, counts = select(gains, candidates)
    noise_mw = milliwatts(noise_dbm, "noise_dbm")
    ranks = aps.shape[1]
    rows = ranks * antennas if per_antenna else ranks
    is_large = users**2 * ranks >= _FEWEST_WIDE or users * rows**2 >= _FEWEST_LONG
    if is_large and 2 * ranks > ap_count:
        terms = ChannelTerms(h, noise_mw, aps, counts, per_antenna, np.ones(users))
        with np.errstate(over="ignore", invalid="ignore"):
            total = squared_norms(h.reshape(-1, users)) / noise_mw
            heard = total if terms.is_full else replace(terms, per_antenna=False).noise.sum(axis=1)
            _check(h, heard, float(total.sum()))
        return Model(terms, KNOWN_CHANNELS, gains, antennas, h=h)
    dense = dense_terms_of(h, noise_mw, aps, counts, per_antenna)
    if not (dense.weakest > 1 / MAX_RATIO and dense.energy < MAX_RATIO):
        with np.errstate(over="ignore"):
            _check(h, (dense.terms.signal ** (2 if per_antenna else 1)).sum(axis=1), dense.energy)
    return Model(dense.terms, KNOWN_CHANNELS, gains, antennas, None, None, dense.phases, h)


def _check(h: Complexes, heard: Floats, energy: float) -> None:
    if not np.isfinite(energy):
        require(np.isfinite(h), h, "h", "channels must be finite")
    check_heard(heard, energy)
