"""The one form that every SINR model takes.

User n, served by the cluster S, has SINR_n / weight_n = p_n / I_n(p, S), where

    I_n = ( Σ_i p_i ( |Σ_{m∈S} c_nmi|² + Σ_{m∈S} d_nmi ) + Σ_{m∈S} v_nm ) / ( Σ_{m∈S} a_nm )²

Here m is a *slot*: a position in the user's list of candidates, strongest first.
"""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints

SCHEMES = ("fixed", "add-ap", "exhaustive")
FIXED, ADD_AP, EXHAUSTIVE = range(3)

LANES = 8  # doubles in one SIMD vector
MAX_LISTED = 12  # with more candidates, the exhaustive scheme is searched instead of listed
SEARCH_BUDGET = 200_000  # branch-and-bound nodes for one user at one power vector


class Terms(NamedTuple):
    """The coefficients of I_n. Slots past a user's count hold zeros.

    The interferer axis is padded with zeros to a multiple of LANES. A model that lacks c or d
    gives it no parts, so that it costs nothing.
    """

    aps: Ints  # (user, slot): the AP in each slot
    counts: Ints  # (user,): how many slots are in use
    signal: Floats  # a / √weight: (user, slot)
    coherent: Floats  # c: (user, slot, 2 parts (real, imaginary) or 0, interferer)
    incoherent: Floats  # d: (user, slot, 1 part or 0, interferer)
    noise: Floats  # v: (user, slot)


def blank(aps: Ints, parts: int) -> Floats:
    """Zeros in the shape of c or d, for the candidates `aps` (user, slot)."""
    return np.zeros((*aps.shape, parts, -(-len(aps) // LANES) * LANES))
