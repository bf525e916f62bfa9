"""The slot form: an uplink problem as the built-in solvers and the certificate see it.

Users see clusters as (AP, user) masks. Here they are (user, slot) masks over each user's own
candidates, so that no work depends on the number of APs.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Complexes, Floats, frozen, mask
from ..basics.limits import check_search_size
from . import kernels
from .terms import MAX_LISTED, NO_CAP, Factored, Terms, rows_per_slot

_MAX_LISTING_WORK = 2**22  # multiplications to list one user's menu with free weights


class SlotForm:
    """`model` has every candidate. `phases` (user, row) were taken off it to make a real."""

    def __init__(
        self,
        model: Terms | Factored,
        scheme: str,
        ap_count: int,
        combining: str = "equal",
        cap: int | None = None,
        phases: Complexes | None = None,
    ) -> None:
        self.model, self.scheme, self.ap_count = model, scheme, ap_count
        self.combining, self.cap, self.phases = combining, cap, phases
        self.users, self.has_free_weights = len(model.counts), combining != "equal"
        self._terms = self._capped(model) if isinstance(model, Terms) else None

    @property
    def terms(self) -> Terms:
        """A factored model is expanded on first use, which its downlink never asks for."""
        if self._terms is None:
            assert isinstance(self.model, Factored)
            check_search_size(*self.model.aps.shape)
            self._terms = self._capped(self.model.expanded())
        return self._terms

    def _capped(self, terms: Terms) -> Terms:
        if self.cap is not None and self.cap < terms.aps.shape[1]:
            if self.scheme == "exhaustive":
                terms = terms._replace(cap=self.cap)
            else:  # the weaker candidates are on no menu
                rows = self.cap * rows_per_slot(terms)
                a, c, d, v = (array[:, :rows].copy() for array in terms[2:6])
                aps = terms.aps[:, : self.cap].copy()
                terms = Terms(aps, terms.counts.clip(0, self.cap), a, c, d, v)
        array: Any
        for array in terms[:6]:
            frozen(array)
        return terms

    @property
    def has_choice(self) -> bool:
        """Whether the best cluster depends on the powers. More APs never hurt free weights."""
        return self.terms.cap != NO_CAP if self.has_free_weights else self.scheme != "fixed"

    @property
    def is_searched(self) -> bool:
        """Whether some menu is too long to list."""
        terms, slots = self.terms, self.terms.aps.shape[1]
        if self.scheme != "exhaustive" or not self.has_choice:
            return False
        if slots > MAX_LISTED or not self.has_free_weights:
            return bool(slots > MAX_LISTED)
        work = math.comb(slots, terms.cap) * slots * terms.cap**2 * rows_per_slot(terms) ** 3
        return bool(work > _MAX_LISTING_WORK)

    def all_slots(self) -> Bools:
        """(user, slot): those in use."""
        return np.arange(self.terms.aps.shape[1]) < self.terms.counts[:, None]

    def heard_slots(self) -> Bools:
        """(user, slot): those with any signal."""
        return np.asarray(self.terms.signal.reshape(*self.terms.aps.shape, -1).any(axis=2))

    def largest(self) -> Bools:
        """(user, slot): a cluster on every menu that has signal and leaves out little."""
        if self.terms.cap == NO_CAP:
            return self.all_slots()
        heard = self.heard_slots()
        return np.asarray(heard & (heard.cumsum(axis=1) <= self.terms.cap))

    def menu_size(self, user: int) -> int:
        count, cap = int(self.terms.counts[user]), self.terms.cap
        if cap < count:
            return sum(math.comb(count, size + 1) for size in range(cap))
        return {"fixed": 1, "add-ap": count, "exhaustive": (1 << count) - 1}[self.scheme]

    def menu(self, user: int) -> Bools:
        """(cluster, slot in use)"""
        return menu_slots(self.scheme, int(self.terms.counts[user]), self.terms.cap)

    def candidates(self) -> Bools:
        """(AP, user), whatever the cap."""
        aps, offered = self.model.aps, np.zeros((self.ap_count, self.users), dtype=bool)
        in_use = np.arange(aps.shape[1]) < self.model.counts[:, None]
        offered[aps, np.arange(self.users)[:, None]] = in_use
        return offered

    def to_clusters(self, slots: Bools) -> Bools:
        """(AP, user) for `slots` (user, slot)."""
        return kernels.spreading.mark(self.terms.aps, np.array(slots, order="C"), self.ap_count)

    def to_slots(self, clusters: ArrayLike) -> Bools:
        """(user, slot) for `clusters` (AP, user), which must be on the menu."""
        terms, served = self.terms, mask(clusters, "clusters", (self.ap_count, self.users))
        slots: Bools = served[terms.aps, np.arange(self.users)[:, None]] & self.all_slots()
        sizes = slots.sum(axis=1)
        allowed = (sizes > 0) & (sizes == served.sum(axis=0)) & (sizes <= terms.cap)
        if self.scheme == "fixed":
            allowed &= sizes == terms.counts
        elif self.scheme == "add-ap":
            allowed &= (slots[:, :-1] >= slots[:, 1:]).all(axis=1)
        if not allowed.all():
            user = int(allowed.argmin())
            offered = self.model.aps[user, : self.model.counts[user]].tolist()
            capped = f" of at most {self.cap} APs" * (self.cap is not None)
            raise ValueError(
                f"user {user}'s cluster {np.flatnonzero(served[:, user]).tolist()} is not on its "
                f"{self.scheme} menu{capped}; its candidates are {offered}, strongest first"
            )
        return slots

    def to_weights(self, weights: Complexes | None) -> Complexes | None:
        """(AP, user), or (AP, antenna, user) under MMSE, for `weights` (user, row), of norm 1."""
        if weights is None:
            return None
        if self.phases is not None:
            weights = weights * self.phases[:, : weights.shape[1]]
        weights = np.ascontiguousarray(weights)
        wide = kernels.spreading.spread(self.terms.aps, weights, self.ap_count)
        return wide if self.combining == "mmse" else wide[:, 0]

    def rows(self, slots: Bools) -> tuple[Floats, Floats]:
        """z (user, cluster, interferer) and σ (user, cluster) for `slots` (user, cluster, slot).

        These are for equal weights.
        """
        terms, x = self.terms, slots.astype(np.float64)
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


def menu_slots(scheme: str, count: int, cap: int = NO_CAP) -> Bools:
    """(cluster, slot): the menu for `count` candidates. It begins with the menus for fewer."""
    if scheme == "fixed":
        return np.ones((1, count), dtype=bool)
    if scheme == "add-ap":
        return np.tri(count, dtype=bool)
    if cap >= count:
        return (np.arange(1, 1 << count)[:, None] >> np.arange(count) & 1).astype(bool)
    menu = np.zeros((1, count), dtype=bool)
    for slot in np.eye(count, dtype=bool):
        menu = np.concatenate([menu, menu[menu.sum(axis=1) < cap] | slot])
    return menu[1:]
