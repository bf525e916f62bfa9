"""Networks that are hard on purpose."""

from dataclasses import replace

import numpy as np

from cfbench import Network
from cfbench.core.arrays import Complexes, Floats
from cfbench.core.keywords import unknown

from .hexagonal import hexagonal

KINDS = ("near-far", "twins", "islands", "high-snr", "low-snr")


def stress(
    rng: np.random.Generator,
    *,
    kind: str = "mixed",
    aps: int = 9,
    antennas: int = 4,
    users: int = 6,
) -> Network:
    """Draw ill-conditioned networks that separate solvers.

    `kind` is near-far (users up to 100 dB apart), twins (two channels that differ by 10⁻¹ to
    10⁻⁸), islands (two groups 40 to 160 dB more isolated), high-snr (40 to 80 dB more gain),
    low-snr (60 to 120 dB less), or mixed, which draws one of them for each drop.
    """
    if kind not in (*KINDS, "mixed"):
        raise unknown("kind of stress", kind, (*KINDS, "mixed"))
    network = hexagonal(rng, aps=aps, antennas=antennas, users=users)
    assert network.h is not None
    assert network.gains is not None
    drawn = KINDS[rng.integers(len(KINDS))]
    h, gains = _distort(rng, drawn if kind == "mixed" else kind, network.h, network.gains)
    # The gains no longer follow from the positions, so those are left out.
    return replace(
        network, h=h, gains=gains, candidates=min(3, len(h)), ap_positions=None, user_positions=None
    )


def _distort(
    rng: np.random.Generator, kind: str, h: Complexes, gains: Floats
) -> tuple[Complexes, Floats]:
    aps, users = gains.shape
    change_db = np.zeros((aps, users))
    if kind == "near-far":
        change_db += rng.uniform(-50, 50, users)
    elif kind == "twins":
        wobble = rng.standard_normal((*h.shape[:2], 2)).view(np.complex128)[..., 0]
        h[:, :, -1] = h[:, :, 0] * (1 + 10 ** rng.uniform(-8, -1) * wobble)
        gains[:, -1] = gains[:, 0]
    elif kind == "islands":
        apart = (np.arange(aps) % 2)[:, None] != np.arange(users) % 2
        change_db -= apart * rng.uniform(40, 160)
    elif kind == "high-snr":
        change_db += rng.uniform(40, 80)
    else:
        change_db -= rng.uniform(60, 120)
    return h * 10 ** (change_db / 20)[:, None, :], gains * 10 ** (change_db / 10)
