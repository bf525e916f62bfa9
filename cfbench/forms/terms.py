"""The one form that every SINR model takes.

User n, with the weights w on its cluster, has SINR_n / weight_n = p_n / I_n(p, w), where

    I_n = wᴴ Q_n w / |wᴴa_n|²        Q_n = Σ_i p_i ( c_ni c_niᴴ + diag d_ni ) + diag v_n

The vectors run over *slots*: the positions in the user's list of candidates, strongest first.
Equal combining has w = 1 on the cluster. Under MMSE, a slot has one *row* for each antenna.
"""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import AnyArray, Floats, Ints

SCHEMES = ("fixed", "add-ap", "exhaustive")
FIXED, ADD_AP, EXHAUSTIVE = range(3)
COMBININGS = ("equal", "lsfd", "mmse")

LANES = 8  # doubles in one SIMD vector
MAX_LISTED = 12  # with more candidates, the exhaustive scheme is searched instead of listed
SEARCH_BUDGET = 200_000  # branch-and-bound nodes for one user at one power vector
NO_CAP = 2**31
MOST_ROWS_IN_LANES = 64  # LANES larger systems for free weights would not fit in the cache
MANY_USERS = 400  # from here on, products with Z are cheaper than factoring it


class Terms(NamedTuple):
    """The coefficients of I_n. Slots past a user's count hold zeros.

    The interferer axis is padded with zeros to a multiple of LANES. A model that lacks c or d
    gives it no parts, so that it costs nothing.
    """

    aps: Ints  # (user, slot): the AP in each slot
    counts: Ints  # (user,): how many slots are in use
    signal: Floats  # a / √weight: (user, row)
    coherent: Floats  # c: (user, row, 2 parts (real, imaginary) or 0, interferer)
    incoherent: Floats  # d: (user, row, 1 part or 0, interferer)
    noise: Floats  # v: (user, row)
    cap: int = NO_CAP  # the most slots in a cluster


class Factored(NamedTuple):
    """The terms of a model in which only the users on one pilot interfere coherently.

    The downlink works on this directly, so it never holds user × slot × user numbers for c.
    """

    aps: Ints
    counts: Ints
    signal: Floats
    noise: Floats
    partners: Ints  # (user, partner): the others on its pilot, padded with the user itself
    coherent: AnyArray  # c: (user, partner, slot), real or complex, and 0 for the padding
    spread: Floats  # d / v: (line, interferer)
    lines: Ints  # (user, slot): its line of `spread`, which links may share

    def expanded(self) -> Terms:
        users = len(self.aps)
        coherent, incoherent = blank(self.aps, parts=2), blank(self.aps, parts=1)
        coherent[np.arange(users)[:, None], :, 0, self.partners] = self.coherent.real
        if np.iscomplexobj(self.coherent):
            coherent[np.arange(users)[:, None], :, 1, self.partners] = self.coherent.imag
        np.multiply(self.spread[self.lines], self.noise[..., None], out=incoherent[:, :, 0, :users])
        return Terms(self.aps, self.counts, self.signal, coherent, incoherent, self.noise)


def blank(aps: Ints, parts: int) -> Floats:
    """Zeros in the shape of c or d, for the candidates `aps` (user, slot)."""
    return np.zeros((*aps.shape, parts, -(-len(aps) // LANES) * LANES))


def rows_per_slot(terms: Terms) -> int:
    return int(terms.signal.shape[1] // terms.aps.shape[1])


def additive(terms: Terms, powers: Floats) -> Floats:
    """Σ_i p_i d_nmi + v_nm as (user, row). `powers` is (interferer,) or (user, interferer)."""
    if not terms.incoherent.size:
        return terms.noise
    return terms.noise + (terms.incoherent[:, :, 0, : powers.shape[-1]] @ powers[..., None])[..., 0]
