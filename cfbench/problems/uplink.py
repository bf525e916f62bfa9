"""One drop's max-min problem, in the form that every solver takes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    frozen,
    in_dbm,
    milliwatts_per_user,
    whole,
)
from ..basics.errors import OtherLink, Unsupported
from ..basics.limits import MAX_TERMS
from ..forms.slots import SlotForm
from ..forms.terms import SEARCH_BUDGET
from ..forms.weights import best_weights, weighted_rows
from ..models.candidates import Candidates
from ..models.channels import known_channels
from ..models.coefficients import given_coefficients
from ..models.covariances import checked_covariances
from ..models.estimation import Training
from ..models.local_mmse import REALIZATIONS
from ..models.model import Model
from ..models.moments import given_moments
from ..models.statistical import checked_gains
from .assembly import Combiner, Rules, checked_powers, estimated, kept
from .downlink import Downlink, downlink_of


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Choose powers p ≤ pmax and one cluster per user to maximise the lowest p_n / I_n(p, S).

    Build one with a `from_` method. It is read-only and keeps no result, so no solver gains from
    another's work. The users' weights are part of I_n.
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
        combining: str = "equal",
        max_cluster: int | None = None,
    ) -> "Problem":
        """The paper's model: the APs know the channels `h` (AP, antenna, user).

        `gains` (AP, user) ranks the candidates; without it ‖h_rn‖² does. `candidates` is a count
        (by default 5, or all APs if they are fewer), one count per user, a boolean (AP, user)
        mask, "within:DB" or "share:FRACTION". `pmax_dbm` and `weights` are one value or one per
        user; with weights, the lowest SINR_n / weight_n is maximised.

        The central unit adds the APs' maximum-ratio outputs with "equal" weights, or with the best
        ones ("lsfd"), or it weighs every antenna ("mmse"). `max_cluster` caps a cluster's APs.
        """
        rules = Rules(scheme, pmax_dbm, weights, combining, max_cluster).checked(known=True)
        model = known_channels(h, gains, noise_dbm, candidates, combining == "mmse")
        return cls._of(model, rules, {"h": h, "noise_dbm": noise_dbm, "candidates": candidates})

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
        combining: str = "equal",
        max_cluster: int | None = None,
        local_combiner: str = "mr",
        realizations: int = REALIZATIONS,
        moments_seed: int = 0,
    ) -> "Problem":
        """The statistical model: use-and-then-forget over linear `gains` (AP, user).

        `pilots` (user,) counts from 0; without it, `pilot_length` pilots are assigned greedily.
        `candidates` may also be "dcc". Each AP's `local_combiner` is "mr" or "local-mmse". The
        moments of the latter are averages over `realizations` draws from `moments_seed`, with the
        combiners set at full power, and the optimum is exact for those moments.

        The other arguments are those of `from_channels`.
        """
        rules = Rules(scheme, pmax_dbm, weights, combining, max_cluster).checked()
        training = Training(pilots, pilot_length, pilot_dbm, noise_dbm, candidates)
        combiner = Combiner(local_combiner, realizations, moments_seed)
        antennas = whole(antennas, "antennas")
        model = estimated(checked_gains(gains, antennas), antennas, training, combiner, pmax_dbm)
        inputs = {"model": "statistical", "antennas": antennas}
        return cls._of(model, rules, inputs | training._asdict() | combiner._asdict())

    @classmethod
    def from_covariances(
        cls,
        cov: ArrayLike,
        *,
        pilots: ArrayLike | None = None,
        pilot_length: int | None = None,
        pilot_dbm: ArrayLike = 20.0,
        noise_dbm: float = -94.0,
        pmax_dbm: ArrayLike = 20.0,
        scheme: str = "exhaustive",
        candidates: Candidates = None,
        weights: ArrayLike | None = None,
        combining: str = "equal",
        max_cluster: int | None = None,
        local_combiner: str = "mr",
        realizations: int = REALIZATIONS,
        moments_seed: int = 0,
    ) -> "Problem":
        """As `from_gains`, under correlated fading with `cov` (AP, user, antenna, antenna).

        The gains are its traces over the number of antennas.
        """
        rules = Rules(scheme, pmax_dbm, weights, combining, max_cluster).checked()
        training = Training(pilots, pilot_length, pilot_dbm, noise_dbm, candidates)
        combiner = Combiner(local_combiner, realizations, moments_seed)
        cov, gains = checked_covariances(cov)
        model = estimated(gains, cov, training, combiner, pmax_dbm)
        inputs = {"model": "statistical", "covariances": cov}
        return cls._of(model, rules, inputs | training._asdict() | combiner._asdict())

    @classmethod
    def from_moments(
        cls,
        mean: ArrayLike,
        square: ArrayLike,
        norm: ArrayLike,
        *,
        gains: ArrayLike | None = None,
        pilots: ArrayLike | None = None,
        pilot_length: int | None = None,
        noise_dbm: float = -94.0,
        pmax_dbm: ArrayLike = 20.0,
        scheme: str = "exhaustive",
        candidates: Candidates = None,
        weights: ArrayLike | None = None,
        combining: str = "equal",
        max_cluster: int | None = None,
    ) -> "Problem":
        """Any local combiner g, from a simulator's averages.

        `mean[r, n, i]` is E[g_rnᴴ h_ri], `square[r, n, i]` is E|g_rnᴴ h_ri|² and `norm[r, n]` is
        E‖g_rn‖². Without `gains`, |mean[r, n, n]|² / norm ranks the candidates. The pilots serve
        the candidates "dcc". The other arguments are those of `from_channels`.
        """
        rules = Rules(scheme, pmax_dbm, weights, combining, max_cluster).checked()
        moments = mean, square, norm
        model = given_moments(moments, gains, noise_dbm, candidates, pilots, pilot_length)
        inputs = {"moments": moments, "noise_dbm": noise_dbm, "candidates": candidates}
        return cls._of(model, rules, inputs | {"pilot_length": pilot_length})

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
        model = given_coefficients(signal, interference, noise)
        inputs = {"coefficients": (signal, interference, noise)}
        return cls._of(model, Rules("fixed", pmax_dbm, weights), inputs)

    @classmethod
    def _of(cls, model: Model, rules: Rules, inputs: dict[str, Any]) -> "Problem":
        form, weights = rules.form(model)
        pmax_mw = frozen(milliwatts_per_user(rules.pmax_dbm, "pmax_dbm", form.users))
        pilots = None if model.pilots is None else frozen(model.pilots)
        return cls(rules.scheme, pmax_mw, frozen(model.gains), form, weights, pilots, kept(inputs))

    def __repr__(self) -> str:
        receiver = f", {self.combining} combining" * self._form.has_free_weights
        cap = f", at most {self.max_cluster} APs a user" * bool(self.max_cluster)
        return f"<Problem: {self.aps} APs, {self.users} users, scheme {self.scheme}{receiver}{cap}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise OtherLink.unless_unknown(self, name, Downlink)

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
    def combining(self) -> str:
        return self._form.combining

    @property
    def max_cluster(self) -> int | None:
        return self._form.cap

    @property
    def candidates(self) -> Bools:
        """(AP, user): which APs each user may be served by."""
        return self._form.candidates()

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
        return form.to_clusters(choose(form, powers, form.largest(), SEARCH_BUDGET).slots)

    def best_weights(self, clusters: ArrayLike, powers_mw: ArrayLike) -> Complexes | None:
        """The `combining_weights` of a `Solution` with these clusters and powers."""
        form, powers = self._form, checked_powers(powers_mw, self.users)
        if not form.has_free_weights:
            return None
        return form.to_weights(best_weights(form.terms, powers, form.to_slots(clusters))[0])

    def affine(
        self, clusters: ArrayLike, powers_mw: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Z (user, user) and σ (user,) with I = Z p + σ, for `clusters` (AP, user) on the menu.

        Free weights are fixed at those that are best for `powers_mw`. A cluster that carries no
        signal has σ = inf.
        """
        form, slots = self._form, self._form.to_slots(clusters)
        if not form.has_free_weights:
            rows, noise = form.rows(slots[:, None, :])
            return rows[:, 0], noise[:, 0]
        if powers_mw is None:
            raise Unsupported(
                f"with {self.combining} combining the weights depend on the powers, so affine "
                "needs powers_mw"
            )
        powers = checked_powers(powers_mw, self.users)
        return weighted_rows(form.terms, best_weights(form.terms, powers, slots)[0])

    def downlink(self, ap_pmax_dbm: ArrayLike = 23.0) -> Downlink:
        """The downlink of the same network, with one power limit or one for each AP.

        It has this problem's candidates and users' weights.
        """
        return downlink_of(self._form, self.gains, ap_pmax_dbm, self.weights, self.pilots, self)


def slot_form(problem: Problem) -> SlotForm:
    """The one way in for the built-in solvers and the certificate."""
    if not isinstance(problem, Problem):
        raise Unsupported("it solves the uplink only")
    return problem._form


def network_fields(problem: Problem) -> dict[str, Any]:
    """The fields of a `Network` that poses this problem."""
    assert problem._inputs is not None
    own: dict[str, Any] = {"pmax_dbm": in_dbm(problem.pmax_mw), "weights": problem._weights}
    own |= {"pilots": problem.pilots, "combining": problem.combining}
    own |= {"max_cluster": problem.max_cluster}
    gains = {} if "coefficients" in problem._inputs else {"gains": problem.gains}
    return problem._inputs | own | gains
