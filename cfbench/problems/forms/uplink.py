"""An uplink problem as the built-in solvers and the certificate see it.

Users see clusters as (AP, user) masks. Here they are (user, rank) masks over each user's own
candidates, so that no work depends on the number of APs.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bools, Complexes, Floats, Ints, frozen, mask, numbers, require
from ...core.errors import InputError
from ...core.terms import MAX_LISTED, NO_CAP, Structure, Terms, rows_per_rank
from ...kernels.switch import jit_if_enabled
from ...models.estimates import Estimates

_MAX_LISTING_WORK = 2**22  # multiplications to list one user's menu with free weights


class UplinkForm:
    """`model` has every candidate. `phases` (user, row) were taken off it to make a real."""

    def __init__(
        self,
        model: Structure,
        scheme: str,
        ap_count: int,
        combining: str = "equal",
        cap: int | None = None,
        phases: Complexes | None = None,
    ) -> None:
        self.scheme = scheme
        self.ap_count = ap_count
        self.combining = combining
        self.cap = cap
        self._phases = phases
        self.uncapped = model
        self.users = len(model.counts)
        self.has_free_weights = combining != "equal"
        self.offered_aps = model.aps
        self.offered_counts = model.counts  # whatever the cap
        self.size_limit = NO_CAP  # the cap, where it leaves a choice
        if cap is not None and cap < model.aps.shape[1]:
            model = _capped(model.expanded(), cap, scheme)
            self.size_limit = model.cap
        self.model = model
        self.aps = model.aps
        self.counts = model.counts

    @property
    def phases(self) -> Complexes | None:
        return getattr(self.uncapped, "phases", self._phases)

    @cached_property
    def terms(self) -> Terms:
        """The model as dense arrays, which a downlink or a structured solver never asks for."""
        terms = self.model.expanded()
        for array in terms.arrays():
            frozen(array)
        return terms

    @property
    def has_choice(self) -> bool:
        """Whether the best cluster depends on the powers. More APs never hurt free weights."""
        return self.size_limit != NO_CAP if self.has_free_weights else self.scheme != "fixed"

    @property
    def is_searched(self) -> bool:
        """Whether some menu is too long to list."""
        ranks = self.aps.shape[1]
        cap = self.size_limit
        if self.scheme != "exhaustive" or not self.has_choice:
            return False
        if ranks > MAX_LISTED or not self.has_free_weights:
            return bool(ranks > MAX_LISTED)
        work = math.comb(ranks, cap) * ranks * cap**2 * rows_per_rank(self.model) ** 3
        return bool(work > _MAX_LISTING_WORK)

    def all_ranks(self) -> Bools:
        """Return the ranks that are in use, as (user, rank)."""
        return _counting(self.aps.shape[1]) < self.counts[:, None]

    def heard_ranks(self) -> Bools:
        """Return the ranks with any signal, as (user, rank)."""
        if self.aps.shape[1] == 1:  # a problem is refused unless some candidate hears each user
            return self.all_ranks()
        return np.asarray(self.model.signal.reshape(*self.aps.shape, -1).any(axis=2))

    def largest(self) -> Bools:
        """Return for each user a cluster on its menu that has signal and leaves out little."""
        if self.size_limit == NO_CAP:
            return self.all_ranks()
        heard = self.heard_ranks()
        return np.asarray(heard & (heard.cumsum(axis=1) <= self.size_limit))

    def within(self, ranks: Bools) -> "UplinkForm":
        """Return the form in which the users' candidates are only `ranks` (user, rank)."""
        terms = self.terms.within(ranks)
        return UplinkForm(terms, self.scheme, self.ap_count, self.combining, self.cap)

    def menu_size(self, user: int) -> int:
        count = int(self.counts[user])
        cap = self.size_limit
        if cap < count:
            return sum(math.comb(count, size + 1) for size in range(cap))
        return {"fixed": 1, "add-ap": count, "exhaustive": (1 << count) - 1}[self.scheme]

    def menu(self, user: int) -> Bools:
        """Return a user's clusters as (cluster, rank in use)."""
        return menu_ranks(self.scheme, int(self.counts[user]), self.size_limit)

    def candidates(self) -> Bools:
        """Return the candidates as (AP, user), whatever the cap."""
        if self.offered_aps.shape[1] == self.ap_count == self.offered_counts.min():
            return np.ones((self.ap_count, self.users), dtype=bool)
        aps = self.offered_aps
        offered = np.zeros((self.ap_count, self.users), dtype=bool)
        in_use = np.arange(aps.shape[1]) < self.offered_counts[:, None]
        offered[aps, _counting(self.users)[:, None]] = in_use
        return offered

    def to_clusters(self, ranks: Bools) -> Bools:
        """Spread `ranks` (user, rank) out to (AP, user)."""
        clusters = np.zeros((self.ap_count, self.users), dtype=bool)
        clusters[self.aps, _counting(self.users)[:, None]] = ranks
        return clusters

    def to_ranks(self, clusters: ArrayLike, silent: Bools | None = None) -> Bools:
        """Turn `clusters` (AP, user) into (user, rank), and refuse any that is not on the menu.

        A user who is `silent` needs no cluster. It gets one here, so that its I_n is defined.
        """
        served = mask(clusters, "clusters", (self.ap_count, self.users))
        if silent is not None and silent.any():
            left_out = silent & ~served.any(axis=0)
            served = served | (self.to_clusters(self.largest()) & left_out)
        ranks: Bools = served[self.aps, _counting(self.users)[:, None]] & self.all_ranks()
        sizes = ranks.sum(axis=1)
        allowed = (sizes > 0) & (sizes == served.sum(axis=0)) & (sizes <= self.size_limit)
        if self.scheme == "fixed":
            allowed &= sizes == self.counts
        elif self.scheme == "add-ap":
            allowed &= (ranks[:, :-1] >= ranks[:, 1:]).all(axis=1)
        if not allowed.all():
            user = int(allowed.argmin())
            offered = self.offered_aps[user, : self.offered_counts[user]].tolist()
            capped = "" if self.cap is None else f" of at most {self.cap} APs"
            raise InputError(
                f"user {user}'s cluster {np.flatnonzero(served[:, user]).tolist()} is not on its "
                f"{self.scheme} menu{capped}; its candidates are {offered}, strongest first"
            )
        return ranks

    def to_weights(self, weights: Complexes | None) -> Complexes | None:
        """Spread `weights` (user, row) out to (AP, user), with the norm 1 for each user.

        Under MMSE, the result is (AP, antenna, user).
        """
        if weights is None:
            return None
        if self.phases is not None:
            weights = weights * self.phases[:, : weights.shape[1]]
        wide = np.zeros((self.ap_count, rows_per_rank(self.model), self.users), np.complex128)
        _spread_out(np.ascontiguousarray(weights, np.complex128), np.array(self.aps), wide)
        return wide if self.combining == "mmse" else wide[:, 0]

    def from_weights(self, given: ArrayLike) -> tuple[Complexes, Bools]:
        """Undo `to_weights`, and also return the links (AP, user) that have any weight."""
        if isinstance(self.model, Estimates):
            self.model.expanded()  # it says why there are none
        wide = numbers(given, "combining_weights", "biufc")
        group = rows_per_rank(self.model)
        shape = (self.ap_count, group, self.users)
        if wide.shape != shape and (group > 1 or wide.shape != shape[::2]):
            wanted = shape if self.combining == "mmse" else shape[::2]
            raise InputError(f"combining_weights must have the shape {wanted}, not {wide.shape}")
        require(np.isfinite(wide), wide, "combining_weights", "a weight must be finite")
        wide = wide.reshape(shape).astype(np.complex128)
        weights = wide[self.aps, :, _counting(self.users)[:, None]].reshape(self.users, -1)
        if self.phases is not None and self.has_free_weights:
            weights *= self.phases[:, : weights.shape[1]].conj()
        largest = np.abs(weights).max(axis=1, keepdims=True)
        return weights / np.where(largest > 0, largest, 1), np.asarray(wide.any(axis=1))

    def menu_rows(self) -> tuple[Floats, Floats]:
        """Return the `rows` of every cluster on the longest menu, which serves for every user."""
        menu = menu_ranks(self.scheme, self.aps.shape[1], self.size_limit)
        return self.rows(menu & self.all_ranks()[:, None])

    def rows(self, ranks: Bools) -> tuple[Floats, Floats]:
        """Return z (user, cluster, interferer) and σ (user, cluster) with equal weights.

        `ranks` is (user, cluster, rank).
        """
        terms = self.terms
        x = ranks.astype(np.float64)
        signal = (x @ terms.signal[..., None])[..., 0]
        silent = signal == 0
        scale = 1 / np.where(silent, np.inf, signal**2)
        rows = np.zeros((*signal.shape, self.users))
        for part in range(terms.coherent.shape[2]):
            rows += (x @ terms.coherent[:, :, part, : self.users]) ** 2
        for part in range(terms.incoherent.shape[2]):
            rows += x @ terms.incoherent[:, :, part, : self.users]
        rows *= scale[..., None]
        noise = (x @ terms.noise[..., None])[..., 0] * scale
        return rows, np.where(silent, np.inf, noise)


@jit_if_enabled(is_looped=True)
def _spread_out(weights: Complexes, aps: Ints, wide: Complexes) -> None:
    """Write each user's `weights` into `wide` (AP, row of a rank, user), with the norm 1."""
    group = wide.shape[1]
    for n in range(len(aps)):
        total = 1e-300
        for weight in weights[n]:
            total += weight.real**2 + weight.imag**2
        for m in range(aps.shape[1]):
            for k in range(group):
                wide[aps[n, m], k, n] = weights[n, m * group + k] * (1 / math.sqrt(total))


def _capped(terms: Terms, cap: int, scheme: str) -> Terms:
    if scheme == "exhaustive":
        return terms._replace(cap=cap)
    rows = cap * rows_per_rank(terms)  # the weaker candidates are on no menu
    a = terms.signal
    c = terms.coherent
    d = terms.incoherent
    v = terms.noise
    kept = (array[:, :rows].copy() for array in (a, c, d, v))
    return Terms(terms.aps[:, :cap].copy(), terms.counts.clip(0, cap), *kept)  # type: ignore[arg-type]


@lru_cache(16)
def _counting(count: int) -> Ints:
    return frozen(np.arange(count))


def menu_ranks(scheme: str, count: int, cap: int = NO_CAP) -> Bools:
    """Return the menu for `count` candidates as (cluster, rank). It begins with those for fewer."""
    if scheme == "fixed":
        return np.ones((1, count), dtype=bool)
    if scheme == "add-ap":
        return np.tri(count, dtype=bool)
    if cap >= count:
        return _subsets(count) if count <= MAX_LISTED else _subsets.__wrapped__(count)
    menu = np.zeros((1, count), dtype=bool)
    for rank in np.eye(count, dtype=bool):
        menu = np.concatenate([menu, menu[menu.sum(axis=1) < cap] | rank])
    return menu[1:]


@lru_cache(16)
def _subsets(count: int) -> Bools:
    return frozen((np.arange(1, 1 << count)[:, None] >> np.arange(count) & 1).astype(bool))
