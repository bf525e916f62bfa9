"""The cone form: a downlink whose interference grows with each AP's whole amplitude.

Its unknowns z are the links' amplitudes x_rn, as (user, rank) in a row, and then the APs'
amplitudes s_r = ‖x_r‖. Both are in units of √L_r. With a sparse matrix B, of which each row belongs
to one user,

    SINR_n / weight_n = (a_n·x_n)² / ( Σ_{rows j of n} (B z)_j² + 1 )

What all the links of an AP cause alike is a row in s_r, and the rest are rows in x. Only the former
lets a bound see that an AP with few users wastes less of its power.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Floats, Ints
from .downlink import LinkForm


class ConeForm(NamedTuple):
    aps: Ints  # (user, rank)
    signal: Floats  # a: (user, rank)
    owners: Ints  # (row,): the user who hears it
    # The entries of B:
    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, links: LinkForm, limits_mw: Floats) -> "ConeForm":
        roots = np.sqrt(limits_mw)[links.aps]
        ranks = roots.shape[1]

        streams, leaks = np.nonzero(links.coherent_gains.any(axis=2))
        of_leaks = links.coherent_gains[streams, leaks] * roots[streams]

        shared = shared_interference(links, limits_mw)
        heard = links.noncoherent[links.lines] * limits_mw[links.aps, None]
        rest = (heard - shared[links.aps]) * (links.signal > 0)[..., None]
        squares = np.vstack([*rest, shared])  # (unknown, user)
        unknowns, users = squares.nonzero()

        def joined(of_coherent: AnyArray, of_others: AnyArray) -> AnyArray:
            return np.concatenate([of_coherent.ravel(), of_others])

        return cls(
            links.aps,
            links.signal * roots,
            joined(links.interfered_users[streams, leaks], users),
            joined(np.arange(len(streams)).repeat(ranks), len(streams) + np.arange(len(users))),
            joined(streams[:, None] * ranks + np.arange(ranks), unknowns),
            joined(of_leaks, np.sqrt(squares[unknowns, users])),
        )


def shared_interference(links: LinkForm, limits_mw: Floats) -> Floats:
    """Return the least that each user hears of each AP at its limit, as (AP, user).

    That is the least over the AP's links that carry a signal, without any coherent leak.
    """
    is_used = links.signal > 0
    least = np.full((len(limits_mw), len(links.aps)), np.inf)
    np.minimum.at(least, links.aps[is_used], links.noncoherent[links.lines[is_used]])
    return np.where(least < np.inf, least, 0) * limits_mw[:, None]
