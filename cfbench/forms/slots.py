"""The slot form: an uplink problem as the built-in solvers and the certificate see it.

Users see clusters as (AP, user) masks. Here they are (user, slot) masks over each user's own
candidates, so that no work depends on the number of APs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Bools, Floats, mask
from .terms import MAX_LISTED, Terms


@dataclass(frozen=True, eq=False)
class SlotForm:
    terms: Terms
    scheme: str
    ap_count: int

    @property
    def users(self) -> int:
        return len(self.terms.counts)

    @property
    def is_searched(self) -> bool:
        """Whether some menu is too long to list."""
        return self.scheme == "exhaustive" and self.terms.aps.shape[1] > MAX_LISTED

    def all_slots(self) -> Bools:
        """(user, slot): those in use."""
        return np.arange(self.terms.aps.shape[1]) < self.terms.counts[:, None]

    def menu_size(self, user: int) -> int:
        count = int(self.terms.counts[user])
        return {"fixed": 1, "add-ap": count, "exhaustive": (1 << count) - 1}[self.scheme]

    def menu(self, user: int) -> Bools:
        """(cluster, slot in use)"""
        return menu_slots(self.scheme, int(self.terms.counts[user]))

    def to_clusters(self, slots: Bools) -> Bools:
        """(AP, user) for `slots` (user, slot)."""
        clusters = np.zeros((self.ap_count, self.users), dtype=bool)
        clusters[self.terms.aps, np.arange(self.users)[:, None]] = slots
        return clusters

    def to_slots(self, clusters: ArrayLike) -> Bools:
        """(user, slot) for `clusters` (AP, user), which must be on the menu."""
        terms, served = self.terms, mask(clusters, "clusters", (self.ap_count, self.users))
        slots: Bools = served[terms.aps, np.arange(self.users)[:, None]] & self.all_slots()
        sizes = slots.sum(axis=1)
        allowed = (sizes > 0) & (sizes == served.sum(axis=0))
        if self.scheme == "fixed":
            allowed &= sizes == terms.counts
        elif self.scheme == "add-ap":
            allowed &= (slots[:, :-1] >= slots[:, 1:]).all(axis=1)
        if not allowed.all():
            user = int(allowed.argmin())
            offered = terms.aps[user, : terms.counts[user]].tolist()
            raise ValueError(
                f"user {user}'s cluster {np.flatnonzero(served[:, user]).tolist()} is not on its "
                f"{self.scheme} menu; its candidates are {offered}, strongest first"
            )
        return slots

    def rows(self, slots: Bools) -> tuple[Floats, Floats]:
        """z (user, cluster, interferer) and σ (user, cluster) for `slots` (user, cluster, slot)."""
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


def menu_slots(scheme: str, count: int) -> Bools:
    """(cluster, slot): the menu of a user with `count` candidates."""
    if scheme == "fixed":
        return np.ones((1, count), dtype=bool)
    if scheme == "add-ap":
        return np.tri(count, dtype=bool)
    return (np.arange(1, 1 << count)[:, None] >> np.arange(count) & 1).astype(bool)
