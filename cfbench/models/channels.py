"""Channels that the APs know exactly."""

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from ..core.arrays import (
    frozen,
    milliwatts,
    numbers,
    require,
)
from ..core.errors import InputError
from ..core.limits import check_network_size, check_search_size
from ..core.terms import LANES, Terms
from .candidates import Candidates, select
from .model import Model
from .ranges import MAX_RATIO, check_heard


def known_channels(
    h: ArrayLike,
    gains: ArrayLike | None,
    noise_dbm: float,
    candidates: Candidates,
    per_antenna: bool,
) -> Model:
    """MRC at each AP: a = ‖h_rn‖², c = h_rnᴴ h_ri and v = σ² a.

    With `per_antenna`, the central unit gets every antenna's signal: a = h_n, c = h_i and v = σ².
    """
    h = numbers(h, "h", "biufc")
    if h.ndim == 2:
        h = h[:, None, :]
    if h.ndim != 3 or h.size == 0:
        raise InputError(f"h must have the axes (AP, antenna, user), but its shape is {h.shape}")
    ap_count, antennas, users = h.shape
    check_network_size(ap_count, antennas, users)
    h = np.array(h, np.complex128, order="C")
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
    rows = aps.shape[1] * (antennas if per_antenna else 1)
    check_search_size(users, rows)
    # From NumPy and not from the kernel, since NumPy asks for huge pages.
    memory = np.empty(users * rows * 2 * (users + -users % LANES) + LANES)
    given = h, noise_mw, aps, counts, memory
    if per_antenna:
        signal, coherent, phases, energy = kernels.build.antenna_terms(*given)
        noise, weakest = np.ones(signal.shape), 0.0
    else:
        signal, coherent, weakest, energy = kernels.build.channel_terms(*given)
        noise, phases = signal, None
    if not (weakest > 1 / MAX_RATIO and energy < MAX_RATIO):
        if not np.isfinite(energy):
            require(np.isfinite(h), h, "h", "channels must be finite")
        with np.errstate(over="ignore"):
            check_heard((signal**2 if per_antenna else signal).sum(axis=1), energy)
    incoherent = np.empty((*signal.shape, 0, coherent.shape[3]))
    return Model(
        Terms(aps, counts, signal, coherent, incoherent, noise), gains, None, phases, frozen(h)
    )
