"""The uplink that is dual to optimal precoding, in plain NumPy.

Its users send the powers q, and AP r's antennas have the noise λ_r. On user n's antennas,

    Q_n = B Bᴴ        B = [ √q_i h_i for i ≠ n,  diag √λ ]        1 / T_n = a_nᴴ Q_n⁻¹ a_n = ‖y‖²

for the shortest y with B y = a_n, where a_n = h_n / √weight. Q_n is never formed, since a QR
decomposition of B keeps twice the digits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import AnyArray, Bools, Complexes, Floats, Ints

_BATCH_NUMBERS = 2**20
_MOST_SEPARATE_WORK = 10**9  # multiplications, where the users could share a factorisation


class Array(NamedTuple):
    """The antennas of the APs that are anyone's candidate, AP after AP."""

    h: Complexes  # (antenna, user), in units of the noise
    aps: Ints  # those APs
    antennas: int  # of each
    serves: Bools  # (antenna, user)
    weights: Floats

    @classmethod
    def of(cls, h: Complexes, candidates: Bools, weights: Floats) -> "Array":
        aps = np.flatnonzero(candidates.any(axis=1))
        _, antennas, users = h.shape
        serves = candidates[aps].repeat(antennas, axis=0)
        return cls(h[aps].reshape(-1, users), aps, antennas, serves, weights)

    def ways(self) -> list[bool]:
        """List whether to share one factorisation, in the order to try.

        Separate ones are more exact.
        """
        size, users = self.h.shape
        if not self.serves.all():
            return [False]
        return [True, False] if users * size**2 * (users + size) <= _MOST_SEPARATE_WORK else [True]

    def own_rows(self) -> Ints:
        """List each user's antennas as (user, row), with others after them to fill the rows."""
        return np.argsort(~self.serves.T, axis=1, kind="stable")[:, : self.serves.sum(axis=0).max()]

    def widened(self, w: Complexes, ap_count: int) -> Complexes:
        """Spread `w` (antenna, user) out to (AP, antenna, user)."""
        wide = np.zeros((ap_count, self.antennas, w.shape[1]), np.complex128)
        wide[self.aps] = w.reshape(len(self.aps), self.antennas, -1)
        return wide


class Separate(NamedTuple):
    """For some of the users. The columns of B are all users, and then the user's own antennas."""

    users: Ints
    rows: Ints  # (user, row): its antennas, and then others, which have no channel here
    basis: Complexes  # (user, column, row): an orthonormal basis of B's rows
    y: Complexes  # (user, column)
    filters: AnyArray  # (user, row): Q⁻¹a


def separately(array: Array, q: Floats, noise: Floats) -> Iterator[Separate]:
    """Factor each user's own B, for a few users at a time. `noise` is λ for each antenna."""
    order = array.own_rows()
    count, size = order.shape
    step = _BATCH_NUMBERS // (size * (count + size)) + 1
    for first in range(0, count, step):
        users = np.arange(count)[first : first + step]
        rows = order[first : first + step]
        h = array.h[rows] * array.serves[rows, users[:, None], None]
        each = users - first
        a = h[each, :, users] / np.sqrt(array.weights[users, None])
        h[each, :, users] = 0
        b = np.concatenate([h * np.sqrt(q), np.sqrt(noise[rows, None]) * np.eye(size)], axis=2)
        basis, r = np.linalg.qr(b.conj().swapaxes(1, 2))
        # Reversed, Rᴴ is upper triangular too, so LAPACK exchanges no rows.
        z = np.linalg.solve(r.conj().swapaxes(1, 2)[:, ::-1, ::-1], a[:, ::-1, None])[:, ::-1]
        yield Separate(users, rows, basis, (basis @ z)[..., 0], np.linalg.solve(r, z)[..., 0])


class Together(NamedTuple):
    """Where all antennas serve all users, one B with every user's column serves them all.

    With P the projection on its null space, user n's y is −P e_n / (P_nn √(q_n weight_n)), less its
    own entry.
    """

    of_users: Complexes  # (user, user): the users' rows of an orthonormal basis of that space
    filters: Complexes  # (antenna, user): (B Bᴴ)⁻¹ √q_n h_n


def together(array: Array, q: Floats, noise: Floats) -> Together:
    from scipy.linalg import lapack

    # Bᴴ is a diagonal on top of the users' rows, which LAPACK's tpqrt factors in O(users · rows²).
    top = np.diag(np.sqrt(noise) + 0j).T
    rows = (array.h.conj() * np.sqrt(q)).T
    r, v, t, _ = lapack.ztpqrt(0, min(len(noise), 8), top, rows, overwrite_a=1, overwrite_b=1)
    units = np.zeros(array.h.shape, complex), np.eye(len(q), dtype=complex)
    of_users = lapack.ztpmqrt(0, v, t, *units)[1]
    spans = lapack.ztpmqrt(0, v, t, *units, trans="C")[0]
    return Together(of_users, lapack.ztrtrs(r, spans, overwrite_b=1)[0])


def users_parts(array: Array, q: Floats, noise: Floats, is_shared: bool) -> Complexes:
    """Return the users' part of each y, as (other user, user)."""
    if not is_shared:
        return np.concatenate([each.y[:, : len(q)] for each in separately(array, q, noise)]).T
    top = together(array, q, noise).of_users
    p = top @ top.conj().T
    return np.asarray(p / -(p.diagonal().real * np.sqrt(q * array.weights)))
