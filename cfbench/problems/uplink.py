"""One drop's max-min problem, in the form that every solver takes."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import (
    MAX_WEIGHT,
    Bools,
    Floats,
    Ints,
    decibels,
    frozen,
    milliwatts_per_user,
    non_negative,
    per_user,
    require,
)
from ..basics.limits import MAX_TERMS
from ..forms.slots import SlotForm
from ..forms.terms import SCHEMES, SEARCH_BUDGET, Terms
from ..models.candidates import Candidates
from ..models.channels import known_channels
from ..models.coefficients import given_coefficients
from ..models.statistical import statistical

_MAX_KEPT_BYTES = 2**26


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Choose powers p ≤ pmax and one cluster per user to maximise the lowest p_n / I_n(p, S).

    Build one with `from_channels`, `from_gains` or `from_coefficients`. It is read-only and caches
    nothing, so no solver gains from another's work. Weights are part of I_n.
    """

    link: ClassVar[str] = "uplink"

    scheme: str
    pmax_mw: Floats  # (user,)
    gains: Floats  # (AP, user), linear: what ranks the candidates
    _form: SlotForm
    _weights: Floats | None = None
    pilots: Ints | None = None  # (user,), in the statistical model
    _inputs: dict[str, Any] | None = None  # as fields of a `Network`, to pose it again elsewhere

    @classmethod
    def from_channels(
        cls,
        h: ArrayLike,
        *,
        gains: ArrayLike | None = None,
        noise_dbm: float = -94.0,
        pmax_dbm: ArrayLike = 20.0,
        scheme: str = "exhaustive",
        candidates: Candidates = None,
        weights: ArrayLike | None = None,
    ) -> "Problem":
        """The paper's model: maximum-ratio combining with known channels `h` (AP, antenna, user).

        `gains` (AP, user) ranks the candidates; without it ‖h_rn‖² does. `candidates` is a count
        (by default 5, or all APs if they are fewer), one count per user, a boolean (AP, user)
        mask, "within:DB" or "share:FRACTION". `pmax_dbm` and `weights` are one value or one per
        user; with weights, the lowest SINR_n / weight_n is maximised.
        """
        terms, ranking = known_channels(h, gains, noise_dbm, candidates)
        inputs = {"h": h, "noise_dbm": noise_dbm, "candidates": candidates}
        return cls._assemble(terms, ranking, scheme, pmax_dbm, weights, inputs)

    @classmethod
    def from_gains(
        cls,
        gains: ArrayLike,
        *,
        antennas: int,
        pilots: ArrayLike | None = None,
        pilot_length: int | None = None,
        pilot_dbm: ArrayLike = 20.0,
        noise_dbm: float = -94.0,
        pmax_dbm: ArrayLike = 20.0,
        scheme: str = "exhaustive",
        candidates: Candidates = None,
        weights: ArrayLike | None = None,
    ) -> "Problem":
        """The statistical model: use-and-then-forget MR over linear `gains` (AP, user).

        `pilots` (user,) counts from 0; without it, `pilot_length` pilots are assigned greedily.
        The other arguments are those of `from_channels`.
        """
        terms, ranking, assigned = statistical(
            gains, antennas, pilots, pilot_length, pilot_dbm, noise_dbm, candidates
        )
        inputs = {"model": "statistical", "antennas": antennas, "pilot_length": pilot_length}
        inputs |= {"pilot_dbm": pilot_dbm, "noise_dbm": noise_dbm, "candidates": candidates}
        return cls._assemble(terms, ranking, scheme, pmax_dbm, weights, inputs, frozen(assigned))

    @classmethod
    def from_coefficients(
        cls,
        signal: ArrayLike,
        interference: ArrayLike,
        noise: ArrayLike,
        *,
        pmax_dbm: ArrayLike = 20.0,
        weights: ArrayLike | None = None,
    ) -> "Problem":
        """Any receiver with SINR_n = signal[n] p_n / (Σ_i interference[i, n] p_i + noise[n]).

        The receiver counts as a single AP, so only the powers are left to choose.
        """
        terms, ranking = given_coefficients(signal, interference, noise)
        return cls._assemble(
            terms,
            ranking,
            "fixed",
            pmax_dbm,
            weights,
            {"coefficients": (signal, interference, noise)},
        )

    @classmethod
    def _assemble(
        cls,
        terms: Terms,
        gains: Floats,
        scheme: str,
        pmax_dbm: ArrayLike,
        weights: ArrayLike | None,
        inputs: dict[str, Any],
        pilots: Ints | None = None,
    ) -> "Problem":
        if scheme not in SCHEMES:
            raise ValueError(f"unknown scheme {scheme!r}; choose from {', '.join(SCHEMES)}")
        users = len(terms.counts)
        if weights is not None:
            weights = frozen(per_user(weights, "weights", users))
            require(weights > 0, weights, "weights", "a weight must be positive")
            within = (weights >= 1 / MAX_WEIGHT) & (weights <= MAX_WEIGHT)
            require(within, weights, "weights", f"a weight is within a factor {MAX_WEIGHT:g} of 1")
            terms = terms._replace(signal=terms.signal / np.sqrt(weights)[:, None])
        for array in terms:
            array.setflags(False)  # type: ignore[call-arg]  # write=False, at a third of the cost
        pmax_mw = frozen(milliwatts_per_user(pmax_dbm, "pmax_dbm", users))
        form = SlotForm(terms, scheme, len(gains))
        return cls(scheme, pmax_mw, frozen(gains), form, weights, pilots, _kept(inputs))

    def __repr__(self) -> str:
        return f"<Problem: {self.aps} APs, {self.users} users, scheme {self.scheme}>"

    @property
    def users(self) -> int:
        return len(self.pmax_mw)

    @property
    def aps(self) -> int:
        return len(self.gains)

    @property
    def weights(self) -> Floats:
        """(user,)"""
        return np.ones(self.users) if self._weights is None else self._weights

    @property
    def candidates(self) -> Bools:
        """(AP, user): which APs each user may be served by."""
        return self._form.to_clusters(self._form.all_slots())

    def menu_size(self, user: int) -> int:
        """How many clusters the scheme offers `user`."""
        return self._form.menu_size(user)

    def menu(self, user: int) -> Bools:
        """(cluster, AP): every cluster that the scheme offers `user`."""
        if self.menu_size(user) * self.aps > MAX_TERMS:
            raise ValueError(
                f"user {user}'s {self.menu_size(user):,} clusters are too many to list; "
                "best_clusters searches them instead"
            )
        slots = self._form.menu(user)
        menu = np.zeros((len(slots), self.aps), dtype=bool)
        menu[:, self._form.terms.aps[user, : slots.shape[1]]] = slots
        return menu

    def best_clusters(self, powers_mw: ArrayLike) -> Bools:
        """(AP, user): the cluster with the least I_n for each user, at `powers_mw` (user,).

        A menu too long to list is searched; if the budget runs out, this is the best one found.
        """
        from ..forms.search import choose

        form, powers = self._form, checked_powers(powers_mw, self.users)
        scheme = SCHEMES.index(self.scheme)
        choice = choose(form.terms, scheme, powers, form.all_slots(), SEARCH_BUDGET)
        return form.to_clusters(choice.slots)

    def affine(self, clusters: ArrayLike) -> tuple[Floats, Floats]:
        """Z (user, user) and σ (user,) with I = Z p + σ, for `clusters` (AP, user) on the menu.

        A cluster that carries no signal has σ = inf.
        """
        rows, noise = self._form.rows(self._form.to_slots(clusters)[:, None, :])
        return rows[:, 0], noise[:, 0]


def slot_form(problem: Problem) -> SlotForm:
    """The one way in for the built-in solvers and the certificate."""
    return problem._form


def network_fields(problem: Problem) -> dict[str, Any]:
    """The fields of a `Network` that poses this problem."""
    if problem._inputs is None:
        raise ValueError("a Problem this large does not keep its channels; give a Network instead")
    pmax_dbm = np.round(decibels(problem.pmax_mw), 12)
    own = {"pmax_dbm": pmax_dbm if np.ptp(pmax_dbm) else pmax_dbm[0].item()}
    own |= {"weights": problem._weights, "pilots": problem.pilots}
    return (
        problem._inputs
        | own
        | ({} if "coefficients" in problem._inputs else {"gains": problem.gains})
    )


def _kept(inputs: dict[str, Any]) -> dict[str, Any] | None:
    """Copies, since the caller may reuse its arrays."""
    for name, value in inputs.items():
        if isinstance(value, tuple) and name == "coefficients":
            inputs[name] = tuple(map(np.array, value))
        elif getattr(value, "nbytes", 0) > _MAX_KEPT_BYTES:
            return None
        elif not isinstance(value, str | int | float | None):
            inputs[name] = np.array(value)
    return inputs


def checked_powers(powers_mw: ArrayLike, users: int) -> Floats:
    powers = non_negative(powers_mw, "powers_mw")
    if powers.shape != (users,):
        raise ValueError(
            f"powers_mw must hold one power for each of the {users} users, "
            f"but its shape is {powers.shape}"
        )
    return powers
