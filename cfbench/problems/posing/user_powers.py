"""A problem with one power for each user: the uplink, and the downlink with MMSE precoding."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import (
    Bools,
    Complexes,
    Floats,
    milliwatts_per_user,
    nearly_real,
    non_negative,
    numbers,
)
from ...core.errors import InputError, OtherLink, Unsupported
from ...core.limits import MAX_TERMS
from ...kernels.modes import run_in_best_mode
from ..forms.affine import Affine
from ..forms.choice import on_clusters
from ..forms.dense_terms import DenseTerms, dense_terms
from ..forms.limits import Limits
from ..forms.policy import Chooser
from ..forms.structured import whole_rows
from ..forms.weights import weighted_rows
from ..network_problem import NetworkProblem
from .best_clusters import links_for_powers


@dataclass(frozen=True, eq=False, repr=False)
class UserPowerProblem(NetworkProblem):
    """A problem whose SINRs have the form p_n / I_n(p), for each user's cluster and weights."""

    scheme: str
    pmax_mw: Floats
    _limits: Limits

    @abstractmethod
    def downlink(
        self, ap_pmax_dbm: ArrayLike = 23.0, precoding: str = "local", power_rule: str | None = None
    ) -> NetworkProblem:
        """Return the downlink of the same network."""

    @property
    def combining(self) -> str:
        """How the central unit weighs the APs: "equal", "lsfd" or "mmse"."""
        return self._form.combining

    @property
    def candidates(self) -> Bools:
        """(AP, user): which APs each user may be served by."""
        return self._form.candidates()

    @property
    def shares(self) -> Floats | None:
        """(limit, user), or None if each user has a limit of its own."""
        return self._network.shares

    @property
    def ap_pmax_mw(self) -> Floats:
        """The shared limits, (limit,). Only a problem with `shares` has them."""
        if self.shares is None:
            raise AttributeError  # `__getattr__` says why
        return milliwatts_per_user(self._network.ap_pmax_dbm, "ap_pmax_dbm", len(self.shares))

    def terms(self) -> DenseTerms:
        """Return the SINR's terms for each AP, in units of the noise and 0 off the candidates.

        With the combining weights w, which are 1 on the cluster for equal combining,

            SINR_n = p_n |Σ_r w*_rn a_rn|² / ( Σ_i p_i ( |Σ_r w*_rn c_rni|² + Σ_r |w_rn|² d_rni )
                                               + Σ_r |w_rn|² v_rn )

        Returns:
            `a` and `v` as (AP, user), and `c` and `d` as (AP, user, interferer). Under MMSE, an
            axis of the antennas follows that of the APs.
        """
        return dense_terms(self._form, self.weights)

    def menu_size(self, user: int) -> int:
        """Count the clusters that the scheme offers `user`."""
        return self._form.menu_size(user)

    def menu(self, user: int) -> Bools:
        """Return every cluster that the scheme offers `user`, as (cluster, AP)."""
        if self.menu_size(user) * self.aps > MAX_TERMS:
            raise InputError(
                f"user {user}'s {self.menu_size(user):,} clusters are too many to list; "
                "best_clusters searches them instead"
            )
        ranks = self._form.menu(user)
        menu = np.zeros((len(ranks), self.aps), dtype=bool)
        menu[:, self._form.aps[user, : ranks.shape[1]]] = ranks
        return menu

    def user_sinr(self, powers_mw: ArrayLike, clusters: ArrayLike | None = None) -> Floats:
        """Return each user's SINR, (user,), linear and not weighted. No limit is checked.

        Args:
            powers_mw: The users' powers, (user,).
            clusters: A boolean (AP, user) array. By default each user gets its best cluster. Every
                cluster gets its best combining weights.
        """
        if np.shape(powers_mw) == self.gains.shape:
            raise OtherLink(
                "it asks for the SINR of a power on each link, which belongs to the downlink"
            )
        powers = checked_powers(powers_mw, self.users)
        clusters = self.best_clusters(powers) if clusters is None else clusters
        ranks = self._form.to_ranks(clusters, powers == 0)
        return powers / on_clusters(self._form, powers, ranks).interference * self.weights

    def best_clusters(self, powers_mw: ArrayLike) -> Bools:
        """Return each user's cluster with the least I_n at `powers_mw` (user,), as (AP, user).

        A menu too long to list is searched; if the budget runs out, this is the best one found.
        Under limits or costs on the links, the clusters are those with the best value that keep
        the limits. A warning says so if better ones may exist.
        """
        form = self._form
        powers = checked_powers(powers_mw, self.users)
        if "links" in self._variant.traits:
            return links_for_powers(self, powers)
        if not form.has_choice:
            return form.to_clusters(form.largest())
        choice = run_in_best_mode(Chooser, lambda: Chooser(form)(powers), is_large=lambda: False)
        return form.to_clusters(choice.ranks)

    def best_weights(self, clusters: ArrayLike, powers_mw: ArrayLike) -> Complexes | None:
        """Return the `combining_weights` of a `Solution` with these clusters and powers."""
        form = self._form
        powers = checked_powers(powers_mw, self.users)
        if not form.has_free_weights:
            return None
        ranks = form.to_ranks(clusters, powers == 0)
        weights = form.to_weights(on_clusters(form, powers, ranks).weights)
        return None if weights is None else weights * np.any(clusters, axis=0)

    def affine(
        self, clusters: ArrayLike, powers_mw: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Return Z (user, user) and σ (user,) with I = Z p + σ, for `clusters` on the menu.

        `clusters` is (AP, user). Free weights are fixed at those that are best for `powers_mw`. A
        cluster that carries no signal has σ = inf.
        """
        form = self._form
        ranks = self._form.to_ranks(clusters)
        if not form.has_free_weights:
            return weighted_rows(form.model, ranks)
        if powers_mw is None:
            raise Unsupported(
                f"with {self.combining} combining the weights depend on the powers, so affine "
                "needs powers_mw"
            )
        powers = checked_powers(powers_mw, self.users)
        return on_clusters(form, powers, ranks).affine(form)


def affine_of(problem: UserPowerProblem) -> Affine:
    """Return Z, σ and the limits of a problem that has the trait "affine"."""
    form = problem._form
    rows = whole_rows(form.model, form.all_ranks())
    return Affine.of(*rows, problem._limits, problem.weights, problem.min_sinr)


def limits_of(problem: UserPowerProblem) -> Limits:
    return problem._limits


def real_powers(powers_mw: ArrayLike) -> Floats:
    return non_negative(nearly_real(numbers(powers_mw, "powers_mw", "biufc")), "powers_mw")


def checked_powers(powers_mw: ArrayLike, users: int) -> Floats:
    powers = real_powers(powers_mw)
    if powers.shape in ((users, 1), (1, users)):
        return powers.ravel()
    if powers.shape != (users,):
        raise InputError(
            f"powers_mw must hold one power for each of the {users} users, "
            f"but its shape is {powers.shape}"
        )
    return powers
