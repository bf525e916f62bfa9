"""One drop's uplink problem, in the form that every solver takes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import (
    AnyArray,
    Bools,
    Complexes,
    Floats,
    Ints,
    frozen,
    in_dbm,
    milliwatts,
    milliwatts_per_user,
    whole,
)
from ...core.errors import InputError, OtherLink, Overloaded, Unsupported
from ...core.keywords import unknown
from ...core.limits import MAX_TERMS
from ...core.terms import SEARCH_BUDGET
from ...models.candidates import Candidates
from ...models.channels import known_channels
from ...models.coefficients import given_coefficients
from ...models.covariances import checked_covariances
from ...models.estimation import Training
from ...models.local_mmse import REALIZATIONS
from ...models.model import Model
from ...models.moments import given_moments
from ...models.network import CHOICES, Network
from ...models.statistical import checked_gains
from ..downlink.problem import Downlink, downlink_of
from ..precoding.problem import precoding_of
from ..variant import Variant, refuse_unanswerable
from .affine import Affine
from .assembly import Combiner, Rules, checked_powers, estimated, kept
from .choice import improved_choice, on_clusters
from .dense_terms import DenseTerms, dense_terms
from .form import UplinkForm
from .limits import Limits, shared_limits
from .loads import checked_max_load, loads_of, one_ap_each
from .structured import whole_rows
from .weights import weighted_rows


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """One drop's uplink: choose each user's power and its cluster of APs.

    Build one with a `from_` method. It is read-only and keeps no result, so no solver gains from
    another's work.

    Attributes:
        scheme: "fixed", "add-ap" or "exhaustive": which clusters of its candidates a user may have.
        pmax_mw: Each user's power limit, (user,). With shared limits, the most that it could take
            alone.
        gains: The large-scale gains that rank the candidates, (AP, user), linear.
        objective: The name of what is maximised.
        pilots: Each user's pilot, (user,), from 0; None without pilots.
        max_load: The most users that each AP serves, (AP,); None without that limit.

    Examples:
        >>> network = next(cfbench.load_networks("small"))
        >>> cfbench.Problem.from_channels(network.h, candidates=3)
        <Problem: 9 APs, 6 users, max-min, scheme exhaustive>
    """

    link: ClassVar[str] = "uplink"

    scheme: str
    pmax_mw: Floats
    gains: Floats
    objective: str
    pilots: Ints | None
    max_load: Ints | None
    _form: UplinkForm
    _variant: Variant
    _limits: Limits
    _weights: Floats | None
    _inputs: dict[str, Any]  # as fields of a `Network`, to build it again under other options
    _obstacle: str  # why it has no answer at all, if so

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
        max_load: ArrayLike | None = None,
        objective: str = "max-min",
    ) -> "Problem":
        """The paper's model: the APs know the channels, and each combines by maximum ratio.

        Args:
            h: The channels, (AP, antenna, user), complex amplitudes.
            gains: What ranks the candidates, (AP, user), linear. By default ‖h_rn‖² does.
            noise_dbm: The noise at one antenna.
            pmax_dbm: The users' power limit: one value, or (user,).
            scheme: A user is served by all its candidates ("fixed"), by its strongest few
                ("add-ap"), or by any subset of them ("exhaustive").
            candidates: The APs that may serve a user: a count of its strongest, one count for each
                user, a boolean (AP, user) mask, "within:DB" or "share:FRACTION". By default 5.
            weights: The users' weights in the objective: one value, or (user,).
            combining: The central unit adds the APs' outputs with "equal" weights or with the best
                ones ("lsfd"), or it weighs every antenna ("mmse").
            max_cluster: The most APs that serve one user.
            max_load: The most users that an AP serves: one number, or (AP,). It needs max-min and
                the exhaustive scheme.
            objective: "max-min", "product-sinr", "proportional-fair" or "sum-se".

        Returns:
            The problem, for `solve`.
        """
        rules = Rules(
            scheme, pmax_dbm, weights, combining, max_cluster, objective, max_load
        ).checked(known=True)
        model = known_channels(h, gains, noise_dbm, candidates, combining == "mmse")
        return cls._of(
            model, rules, {"h": model.h, "noise_dbm": noise_dbm, "candidates": candidates}
        )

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
        max_load: ArrayLike | None = None,
        objective: str = "max-min",
        local_combiner: str = "mr",
        realizations: int = REALIZATIONS,
        moments_seed: int = 0,
    ) -> "Problem":
        """The statistical model: use-and-then-forget, under independent Rayleigh fading.

        The arguments that are not listed here are those of `from_channels`.

        Args:
            gains: The large-scale gains, (AP, user), linear.
            antennas: The number at each AP.
            pilots: Each user's pilot, (user,), from 0. By default they are assigned greedily.
            pilot_length: The number of orthogonal pilots.
            pilot_dbm: The pilots' power: one value, or (user,).
            candidates: As in `from_channels`, or "dcc" for the textbook's clusters.
            local_combiner: "mr" or "local-mmse". The latter is set at full power, and the optimum
                is exact for its simulated moments.
            realizations: The number of channel realisations that local MMSE averages over.
            moments_seed: The seed of those realisations.

        Returns:
            The problem, for `solve`.
        """
        rules = Rules(
            scheme, pmax_dbm, weights, combining, max_cluster, objective, max_load
        ).checked()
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
        max_load: ArrayLike | None = None,
        objective: str = "max-min",
        local_combiner: str = "mr",
        realizations: int = REALIZATIONS,
        moments_seed: int = 0,
    ) -> "Problem":
        """The statistical model under correlated fading. Other arguments are those of `from_gains`.

        Args:
            cov: The channels' covariances, (AP, user, antenna, antenna). The gains are their traces
                over the number of antennas.

        Returns:
            The problem, for `solve`.
        """
        rules = Rules(
            scheme, pmax_dbm, weights, combining, max_cluster, objective, max_load
        ).checked()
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
        max_load: ArrayLike | None = None,
        objective: str = "max-min",
    ) -> "Problem":
        """Any local combiner g, from a simulator's averages. The APs are taken to be independent.

        The arguments that are not listed here are those of `from_channels`.

        Args:
            mean: `mean[r, n, i]` is E[g_rnᴴ h_ri], (AP, user, interferer).
            square: `square[r, n, i]` is E|g_rnᴴ h_ri|².
            norm: `norm[r, n]` is E‖g_rn‖².
            gains: What ranks the candidates, (AP, user). By default |mean[r, n, n]|² / norm does.
            pilots: Each user's pilot, (user,), which the candidates "dcc" need.
            pilot_length: The number of pilots.

        Returns:
            The problem, for `solve`.
        """
        rules = Rules(
            scheme, pmax_dbm, weights, combining, max_cluster, objective, max_load
        ).checked()
        moments = mean, square, norm
        model = given_moments(moments, gains, noise_dbm, candidates, pilots, pilot_length)
        inputs = {"moments": moments, "noise_dbm": noise_dbm, "candidates": candidates}
        return cls._of(model, rules, inputs | {"pilots": pilots, "pilot_length": pilot_length})

    @classmethod
    def from_coefficients(
        cls,
        signal: ArrayLike,
        interference: ArrayLike,
        noise: ArrayLike,
        *,
        pmax_dbm: ArrayLike = 20.0,
        weights: ArrayLike | None = None,
        objective: str = "max-min",
        shares: ArrayLike | None = None,
        ap_pmax_dbm: ArrayLike | None = None,
    ) -> "Problem":
        """Any receiver with SINR_n = signal[n] p_n / (Σ_i interference[i, n] p_i + noise[n]).

        The receiver counts as a single AP, so only the powers are left to choose. The arguments
        that are not listed here are those of `from_channels`.

        Args:
            signal: (user,).
            interference: (interferer, user).
            noise: One value, or (user,).
            shares: (limit, user). The limits Σ_n shares[r, n] p_n ≤ L_r then replace the users'
                own. That is a downlink with fixed precoders, or a limit on the total power.
            ap_pmax_dbm: Those L_r: one value, or (limit,). By default 23 dBm.

        Returns:
            The problem, for `solve`.
        """
        model, limits = given_coefficients(signal, interference, noise), None
        inputs: dict[str, Any] = {"coefficients": (signal, interference, noise)}
        if shares is None and ap_pmax_dbm is not None:
            raise InputError("ap_pmax_dbm sets the shared limits, so it needs shares")
        if shares is not None:
            if np.any(np.not_equal(pmax_dbm, Network.pmax_dbm)):
                raise InputError("shares replace the users' limits, so leave out pmax_dbm")
            ap_pmax_dbm = Network.ap_pmax_dbm if ap_pmax_dbm is None else ap_pmax_dbm
            limits = shared_limits(shares, ap_pmax_dbm, model.gains.shape[1])
            inputs |= {"shares": np.atleast_2d(shares), "ap_pmax_dbm": ap_pmax_dbm}
        rules = Rules("fixed", pmax_dbm, weights, objective=objective).checked()
        return cls._of(model, rules, inputs, limits)

    @classmethod
    def _of(
        cls, model: Model, rules: Rules, inputs: dict[str, Any], limits: Limits | None = None
    ) -> "Problem":
        form, weights = rules.form(model)
        if limits is None:
            limits = Limits(frozen(milliwatts_per_user(rules.pmax_dbm, "pmax_dbm", form.users)))
        most = rules.max_load
        most = None if most is None else checked_max_load(most, form, rules.objective)
        variant = _variant(rules.objective, form, limits, inputs)
        obstacle = ""
        if most is not None:
            found = one_ap_each(form, most)
            obstacle = found if isinstance(found, str) else ""
            variant = variant._replace(traits=variant.traits | {"max_load"})

        problem = cls(
            max_load=most,
            scheme=rules.scheme,
            pmax_mw=limits.pmax,
            gains=frozen(model.gains),
            objective=rules.objective,
            pilots=None if model.pilots is None else frozen(model.pilots),
            _form=form,
            _variant=variant,
            _limits=limits,
            _weights=weights,
            _inputs=kept(inputs),
            _obstacle=obstacle,
        )
        if obstacle:
            raise Overloaded(obstacle, problem)
        return problem

    def __repr__(self) -> str:
        parts = [f"{self.aps} APs", f"{self.users} users", self.objective, f"scheme {self.scheme}"]
        if self._form.has_free_weights:
            parts.append(f"{self.combining} combining")
        if self.max_cluster:
            parts.append(f"at most {self.max_cluster} APs a user")
        if self.max_load is not None:
            parts.append(f"at most {self.max_load.max()} users an AP")
        return f"<Problem: {', '.join(parts)}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise OtherLink.unless_unknown(self, name, Downlink)

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.pmax_mw)

    @property
    def aps(self) -> int:
        """The number of APs."""
        return len(self.gains)

    @property
    def weights(self) -> Floats:
        """The users' weights in the objective, (user,)."""
        return np.ones(self.users) if self._weights is None else self._weights

    @property
    def combining(self) -> str:
        """How the central unit weighs the APs: "equal", "lsfd" or "mmse"."""
        return self._form.combining

    @property
    def max_cluster(self) -> int | None:
        """The most APs that serve one user, or None."""
        return self._form.cap

    @property
    def candidates(self) -> Bools:
        """(AP, user): which APs each user may be served by."""
        return self._form.candidates()

    @property
    def h(self) -> Complexes | None:
        """The channels, (AP, antenna, user), or None if the APs do not know them."""
        return self._inputs.get("h")

    @property
    def noise_mw(self) -> float | None:
        """The noise power at one antenna, or None for given coefficients."""
        dbm = self._inputs.get("noise_dbm")
        return None if dbm is None else milliwatts(dbm, "noise_dbm")

    @property
    def shares(self) -> Floats | None:
        """(limit, user), or None if each user has a limit of its own."""
        return self._inputs.get("shares")

    @property
    def ap_pmax_mw(self) -> Floats:
        """The shared limits, (limit,). Only a problem with `shares` has them."""
        if self.shares is None:
            raise AttributeError  # `__getattr__` says why
        return milliwatts_per_user(self._inputs["ap_pmax_dbm"], "ap_pmax_dbm", len(self.shares))

    def terms(self) -> DenseTerms:
        """The SINR's terms for each AP, in units of the noise, and 0 outside the candidates.

        With the combining weights w, which are 1 on the cluster for equal combining,

            SINR_n = p_n |Σ_r w*_rn a_rn|² / ( Σ_i p_i ( |Σ_r w*_rn c_rni|² + Σ_r |w_rn|² d_rni )
                                               + Σ_r |w_rn|² v_rn )

        Returns:
            `a` and `v` as (AP, user), and `c` and `d` as (AP, user, interferer). Under MMSE, an
            axis of the antennas follows that of the APs.
        """
        return dense_terms(self._form, self.weights)

    def menu_size(self, user: int) -> int:
        """How many clusters the scheme offers `user`."""
        return self._form.menu_size(user)

    def menu(self, user: int) -> Bools:
        """(cluster, AP): every cluster that the scheme offers `user`."""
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
        """Each user's SINR, (user,), linear and not weighted. The limits are not checked.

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
        ranks = self._form.to_ranks(self.best_clusters(powers) if clusters is None else clusters)
        return powers / on_clusters(self._form, powers, ranks).interference * self.weights

    def best_clusters(self, powers_mw: ArrayLike) -> Bools:
        """(AP, user): the cluster with the least I_n for each user, at `powers_mw` (user,).

        A menu too long to list is searched; if the budget runs out, this is the best one found.
        Under `max_load`, the clusters keep that limit and give the highest lowest SINR. A warning
        says so if the menus are too long for that.
        """
        form, powers = self._form, checked_powers(powers_mw, self.users)
        ranks = form.largest()
        if form.has_choice:
            ranks = improved_choice(form, powers, ranks, SEARCH_BUDGET).ranks
        if self.max_load is not None and (loads_of(form, ranks) > self.max_load).any():
            from .assignment import fairest

            refuse_unanswerable(self)
            ranks = fairest(form, powers, self.max_load)
        return form.to_clusters(ranks)

    def best_weights(self, clusters: ArrayLike, powers_mw: ArrayLike) -> Complexes | None:
        """The `combining_weights` of a `Solution` with these clusters and powers."""
        form, powers = self._form, checked_powers(powers_mw, self.users)
        if not form.has_free_weights:
            return None
        return form.to_weights(on_clusters(form, powers, form.to_ranks(clusters)).weights)

    def affine(
        self, clusters: ArrayLike, powers_mw: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Z (user, user) and σ (user,) with I = Z p + σ, for `clusters` (AP, user) on the menu.

        Free weights are fixed at those that are best for `powers_mw`. A cluster that carries no
        signal has σ = inf.
        """
        form, ranks = self._form, self._form.to_ranks(clusters)
        if not form.has_free_weights:
            return weighted_rows(form.model, ranks)
        if powers_mw is None:
            raise Unsupported(
                f"with {self.combining} combining the weights depend on the powers, so affine "
                "needs powers_mw"
            )
        powers = checked_powers(powers_mw, self.users)
        return on_clusters(form, powers, ranks).affine(form)

    def downlink(self, ap_pmax_dbm: ArrayLike = 23.0, precoding: str = "local") -> Downlink:
        """The downlink of the same network, with this problem's candidates, weights and objective.

        Args:
            ap_pmax_dbm: The APs' power limit: one value, or (AP,).
            precoding: With "local", each AP sends along its uplink combiners, and only the powers
                are chosen. With "optimal", the precoders are free; that needs known channels and
                max-min.

        Returns:
            The problem, for `solve`.
        """
        if precoding not in CHOICES["precoding"]:
            raise unknown("precoding", precoding, CHOICES["precoding"])
        build = precoding_of if precoding == "optimal" else downlink_of
        return build(self, self._form, ap_pmax_dbm)


def _variant(objective: str, form: UplinkForm, limits: Limits, inputs: dict[str, Any]) -> Variant:
    traits = [] if limits.shares is None else ["shares"]
    # A rule such as "within:3" may leave one candidate in one drop and more in the next.
    is_single = form.model.rows == 1 and not isinstance(inputs.get("candidates"), str)
    if is_single or not (form.has_choice or form.has_free_weights):
        traits.append("affine")
    return Variant("uplink", objective, frozenset(traits))


def restated(problem: Problem, objective: str, form: UplinkForm | None = None) -> Problem:
    """The same network without `max_load`, under an objective and in a form to start from."""
    form = form or problem._form
    variant = _variant(objective, form, problem._limits, problem._inputs)
    return replace(
        problem,
        objective=objective,
        scheme=form.scheme,
        max_load=None,
        _form=form,
        _variant=variant,
    )


def affine_of(problem: Problem) -> Affine:
    """For a problem that has the trait "affine"."""
    form = problem._form
    return Affine.of(*whole_rows(form.model, form.all_ranks()), problem._limits, problem.weights)


def uplink_form(problem: Problem) -> UplinkForm:
    """The one way in for the built-in solvers and the certificate."""
    return problem._form


def limits_of(problem: Problem) -> Limits:
    return problem._limits


def network_fields(problem: Problem) -> dict[str, Any]:
    """The fields of a `Network` that this problem can be built from."""
    own: dict[str, Any] = {"weights": problem._weights}
    own |= {"pmax_dbm": in_dbm(problem.pmax_mw)} if problem.shares is None else {}
    own |= {"objective": problem.objective, "combining": problem.combining}
    own |= {"max_cluster": problem.max_cluster, "max_load": problem.max_load}
    gains = {} if "coefficients" in problem._inputs else {"gains": problem.gains}
    return problem._inputs | own | gains


def best_weights_over_aps(
    problem: Any, powers_mw: ArrayLike, clusters: ArrayLike | None
) -> AnyArray:
    """The best `combining_weights` on these clusters, or on the best. Equal ones are a mask."""
    clusters = problem.best_clusters(powers_mw) if clusters is None else clusters
    weights = problem.best_weights(clusters, powers_mw)
    return np.asarray(clusters if weights is None else weights)
