"""The one form that every SINR model takes.

User n, with the weights w on its cluster, has SINR_n / weight_n = p_n / I_n(p, w), where

    I_n = wᴴ Q_n w / |wᴴa_n|²        Q_n = Σ_i p_i ( c_ni c_niᴴ + diag d_ni ) + diag v_n

The vectors run over *ranks*: rank 0 is the user's strongest candidate AP, and so on down.
Equal combining has w = 1 on the cluster. Under MMSE, a rank has one *row* for each antenna.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .arrays import AnyArray, Bools, Floats, Ints
from .limits import check_search_size

SCHEMES = ("fixed", "add-ap", "exhaustive")
FIXED, ADD_AP, EXHAUSTIVE = range(3)
COMBININGS = ("equal", "lsfd", "mmse")

LANES = 8  # doubles in one SIMD vector
MAX_LISTED = 12  # with more candidates, the exhaustive scheme is searched instead of listed
SEARCH_BUDGET = 200_000  # branch-and-bound nodes for one user at one power vector
NO_CAP = 2**31
ROUNDING_GAP = 1e-10  # a gap below this that has stopped shrinking is as small as it gets

_USERS_AT_A_TIME = 128  # so that no temporary array is as large as Z
MANY_USERS = 400  # from here on, products with Z are cheaper than factoring it


class Terms(NamedTuple):
    """The coefficients of I_n. Ranks past a user's count hold zeros.

    The interferer axis is padded with zeros to a multiple of LANES. A model that lacks c or d
    gives it no parts, so that it costs nothing.
    """

    aps: Ints  # (user, rank): the AP in each rank
    counts: Ints  # (user,): how many ranks are in use
    signal: Floats  # a / √weight: (user, row)
    coherent: Floats  # c: (user, row, 2 parts (real, imaginary) or 0, interferer)
    incoherent: Floats  # d: (user, row, 1 part or 0, interferer)
    noise: Floats  # v: (user, row)
    cap: int = NO_CAP  # the most APs in a cluster

    def arrays(self) -> tuple[AnyArray, ...]:
        return self.aps, self.counts, self.signal, self.coherent, self.incoherent, self.noise

    @property
    def rows(self) -> int:
        """The number of rows that each user has."""
        return int(self.signal.shape[1])

    def weighted(self, weights: Floats) -> "Terms":
        """Return the terms in which each user's SINR is divided by its weight in the objective."""
        return self._replace(signal=self.signal / np.sqrt(weights)[:, None])

    def expanded(self) -> "Terms":
        return self

    def own_interference(self) -> Floats:
        """Return d_nn, each user's incoherent interference with itself, as (user, row)."""
        users = np.arange(len(self.aps))
        return np.asarray(self.incoherent[users, :, :, users].sum(axis=2))

    def within(self, ranks: Bools) -> "Terms":
        """Return the terms of only the candidates `ranks` (user, rank)."""
        kept = Kept(ranks, rows_per_rank(self))
        a, c, d, v = map(kept.rows, self.arrays()[2:])
        return Terms(kept.ranks(self.aps), kept.counts, a, c, d, v)

    def among(self, senders: Bools) -> "Terms":
        """Return the terms of only the users `senders` (user,)."""
        aps, counts, a, c, d, v = (array[senders] for array in self.arrays())
        interferers = np.flatnonzero(senders)
        coherent = blank(a, parts=c.shape[2])
        coherent[..., : len(aps)] = c[..., interferers]
        incoherent = blank(a, parts=d.shape[2])
        incoherent[..., : len(aps)] = d[..., interferers]
        return Terms(aps, counts, a, coherent, incoherent, v, self.cap)

    def coupling(self, weights: AnyArray, squares: Floats) -> Floats:
        """Return the interference per unit of power, |wᴴc|² + |w|²·d, as (user, interferer).

        `weights` (user, row) are w, and `squares` are |w|².
        """
        users = len(weights)
        rows = np.zeros((users, users))
        c = self.coherent.reshape(*weights.shape, -1)
        for first in range(0, users if c.size else 0, _USERS_AT_A_TIME):
            some = slice(first, first + _USERS_AT_A_TIME)
            rows[some] = _coherent_power(weights[some], c[some])[:, :users]
        if self.incoherent.size:
            rows += (squares[:, None] @ self.incoherent[:, :, 0, :users])[:, 0]
        return rows


class Kept:
    """Some of each user's candidates, moved to the front."""

    def __init__(self, ranks: Bools, rows_per_rank: int = 1) -> None:
        self.counts = ranks.sum(axis=1)
        self._users = np.arange(len(ranks))[:, None]
        self._order = np.argsort(~ranks, axis=1, kind="stable")[:, : self.counts.max()]
        rows = self._order[..., None] * rows_per_rank + np.arange(rows_per_rank)
        self._rows = rows.reshape(len(ranks), -1)
        self._unused = np.arange(self._rows.shape[1]) >= rows_per_rank * self.counts[:, None]

    def ranks(self, array: AnyArray) -> AnyArray:
        """Take the kept candidates from an array (user, rank)."""
        return np.ascontiguousarray(array[self._users, self._order])

    def rows(self, array: AnyArray) -> AnyArray:
        """Take the kept candidates' rows from an array (user, row, ...).

        Rows past a user's count hold zeros.
        """
        kept = np.ascontiguousarray(array[self._users, self._rows])
        kept[self._unused] = 0
        return kept


def _coherent_power(w: AnyArray, c: Floats) -> Floats:
    """Return |wᴴc|², where the last axis of c has the real and then the imaginary parts."""
    if not np.iscomplexobj(w):
        sums = np.square(w[:, None] @ c).reshape(len(w), 2, -1)
        return np.asarray(sums[:, 0] + sums[:, 1])
    sums = (np.stack([w.real, w.imag], axis=1) @ c).reshape(len(w), 2, 2, -1)  # w's parts, then c's
    real = sums[:, 0, 0] + sums[:, 1, 1]
    imag = sums[:, 0, 1] - sums[:, 1, 0]
    return np.asarray(real**2 + imag**2)


class Factored(NamedTuple):
    """The terms of a model in which only the users on one pilot interfere coherently.

    The downlink works on this directly, so it never holds user × rank × user numbers for c.
    """

    aps: Ints
    counts: Ints
    signal: Floats
    noise: Floats
    copilot_users: Ints  # (user, partner): the others on its pilot, padded with the user itself
    coherent: AnyArray  # c: (user, partner, rank), real or complex, and 0 for the padding
    noncoherent: Floats  # d / v: (line, interferer)
    lines: Ints  # (user, rank): its line of `noncoherent`, which links may share

    @property
    def rows(self) -> int:
        return int(self.signal.shape[1])

    def weighted(self, weights: Floats) -> "Factored":
        return self._replace(signal=self.signal / np.sqrt(weights)[:, None])

    def coupling(self, weights: AnyArray, squares: Floats) -> Floats:
        """Return the interference per unit of power (user, interferer), as `Terms` does."""
        users = np.arange(len(weights))[:, None]
        powers = squares * self.noise
        if len(self.noncoherent) >= self.lines.size:
            rows = (powers[:, None] @ self.noncoherent[self.lines])[:, 0]
        else:  # the links of an AP share its line
            on_lines = np.zeros((len(users), len(self.noncoherent)))
            on_lines[users, self.lines] = powers
            rows = on_lines @ self.noncoherent
        rows[users, self.copilot_users] += np.abs(np.vecdot(weights[:, None], self.coherent)) ** 2
        return np.asarray(rows)

    def own_interference(self) -> Floats:
        return np.asarray(
            self.noncoherent[self.lines, np.arange(len(self.aps))[:, None]] * self.noise
        )

    def within(self, ranks: Bools) -> "Factored":
        kept = Kept(ranks)
        coherent = kept.rows(self.coherent.swapaxes(1, 2)).swapaxes(1, 2)
        return self._replace(
            aps=kept.ranks(self.aps),
            counts=kept.counts,
            signal=kept.rows(self.signal),
            noise=kept.rows(self.noise),
            coherent=np.ascontiguousarray(coherent),
            lines=kept.ranks(self.lines),
        )

    def among(self, senders: Bools) -> "Factored":
        """Return the terms of only the users `senders` (user,).

        A silent user on another's pilot becomes padding.
        """
        numbers = senders.cumsum() - 1
        partners = self.copilot_users[senders]
        is_kept = senders[partners]
        return Factored(
            self.aps[senders],
            self.counts[senders],
            self.signal[senders],
            self.noise[senders],
            np.where(is_kept, numbers[partners], numbers[senders, None]),
            self.coherent[senders] * is_kept[..., None],
            self.noncoherent.compress(senders, axis=1),
            self.lines[senders],
        )

    def expanded(self) -> Terms:
        users = len(self.aps)
        check_search_size(*self.aps.shape)
        coherent = blank(self.aps, parts=2)
        incoherent = blank(self.aps, parts=1)
        coherent[np.arange(users)[:, None], :, 0, self.copilot_users] = self.coherent.real
        if np.iscomplexobj(self.coherent):
            coherent[np.arange(users)[:, None], :, 1, self.copilot_users] = self.coherent.imag
        np.multiply(
            self.noncoherent[self.lines], self.noise[..., None], out=incoherent[:, :, 0, :users]
        )
        return Terms(self.aps, self.counts, self.signal, coherent, incoherent, self.noise)


class Structure(Protocol):
    """The terms, in whatever form a model can hold them most compactly."""

    @property
    def aps(self) -> Ints: ...
    @property
    def counts(self) -> Ints: ...
    @property
    def signal(self) -> Floats: ...
    @property
    def noise(self) -> Floats: ...
    @property
    def rows(self) -> int: ...
    def coupling(self, weights: AnyArray, squares: Floats) -> Floats: ...
    def expanded(self) -> Terms: ...
    def weighted(self, weights: Floats) -> "Structure": ...

    def own_interference(self) -> Floats: ...

    def within(self, ranks: Bools) -> "Structure": ...

    def among(self, senders: Bools) -> "Structure": ...


def over_aps(aps: Ints, weights: AnyArray, ap_count: int) -> AnyArray:
    """Rearrange `weights` (user, row) by AP, as (AP, row of a rank, user), with zeros elsewhere."""
    users = len(aps)
    wide = np.zeros((ap_count, weights.shape[1] // aps.shape[1], users), weights.dtype)
    wide[aps, :, np.arange(users)[:, None]] = weights.reshape(*aps.shape, -1)
    return wide


def blank(aps: AnyArray, parts: int) -> Floats:
    """Return zeros in the shape of c or d, for the candidates `aps` (user, rank)."""
    return np.zeros((*aps.shape, parts, -(-len(aps) // LANES) * LANES))


def rows_per_rank(terms: Structure) -> int:
    return int(terms.rows // terms.aps.shape[1])


def additive(terms: Terms, powers: Floats) -> Floats:
    """Return the incoherent interference plus noise, Σ_i p_i d_nmi + v_nm, as (user, row)."""
    if not terms.incoherent.size:
        return terms.noise
    return terms.noise + terms.incoherent[:, :, 0, : len(powers)] @ powers
