"""One drop's uplink problem, in the form that every solver takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import OtherLink, Overloaded, warn
from ...core.keywords import unknown
from ...models.catalogue import (
    FROM_CHANNELS,
    FROM_COEFFICIENTS,
    FROM_COVARIANCES,
    FROM_ESTIMATES,
    FROM_FUNCTION,
    FROM_GAINS,
    FROM_MOMENTS,
    DataKind,
    kind_of,
)
from ...models.network import CHOICES, Network, changed, has_aps
from ...models.pilots import NO_PRELOG
from ..base import made
from .assembly import assembled, reusable
from .centralised import Centralised, centralised_of
from .downlink import Downlink, downlink_of
from .keywords import takes_settings, with_keywords
from .precoding import precoding_of
from .user_powers import UserPowerProblem


@dataclass(frozen=True, eq=False, repr=False)
class Problem(UserPowerProblem):
    """One drop's uplink: choose each user's power and its cluster of APs.

    Build one with a `from_` method. It is read-only and keeps no result, so no solver gains from
    another's work.

    Attributes:
        scheme: "fixed", "add-ap" or "exhaustive": which clusters of its candidates a user may have.
        pmax_mw: Each user's power limit, (user,). With shared limits, the most that it could take
            alone.
        gains: The large-scale gains that rank the candidates, (AP, user), linear.
        weights: The users' weights in the objective, (user,).
        objective: The name of what is optimised.
        pilots: Each user's pilot, (user,), from 0; None without pilots.

    Examples:
        >>> network = next(cfbench.load_networks("small"))
        >>> cfbench.Problem.from_channels(network.h, candidates=3)
        <Problem: 9 APs, 6 users, max-min, scheme exhaustive>
    """

    link: ClassVar[str] = "uplink"
    _type: ClassVar[str] = "uplink"

    @classmethod
    @takes_settings(FROM_CHANNELS)
    def from_channels(
        cls, h: ArrayLike, *, gains: ArrayLike | None = None, **settings: Any
    ) -> "Problem":
        """Pose the paper's model: the APs know the channels, and each combines by maximum ratio.

        Args:
            h: The channels, (AP, antenna, user), complex amplitudes.
            gains: What ranks the candidates, (AP, user), linear. By default ‖h_rn‖² does.

        Returns:
            The problem, for `solve`.
        """
        return _constructed(FROM_CHANNELS, {"h": h, "gains": gains, **settings})

    @classmethod
    @takes_settings(FROM_GAINS)
    def from_gains(cls, gains: ArrayLike, *, antennas: int, **settings: Any) -> "Problem":
        """Pose the statistical model: use-and-then-forget, under independent Rayleigh fading.

        Args:
            gains: The large-scale gains, (AP, user), linear.
            antennas: The number at each AP.

        Returns:
            The problem, for `solve`.
        """
        return _constructed(FROM_GAINS, {"gains": gains, "antennas": antennas, **settings})

    @classmethod
    @takes_settings(FROM_COVARIANCES)
    def from_covariances(cls, cov: ArrayLike, **settings: Any) -> "Problem":
        """Pose the statistical model under correlated fading.

        Args:
            cov: The channels' covariances, (AP, user, antenna, antenna). The gains are their traces
                over the number of antennas.

        Returns:
            The problem, for `solve`.
        """
        return _constructed(FROM_COVARIANCES, {"cov": cov, **settings})

    @classmethod
    @takes_settings(FROM_MOMENTS)
    def from_moments(
        cls,
        mean: ArrayLike,
        square: ArrayLike,
        norm: ArrayLike,
        *,
        gains: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Pose any local combiner g from a simulator's averages, with the APs as independent.

        Without `pilot_length`, the pre-log factor is 1.

        Args:
            mean: `mean[r, n, i]` is E[g_rnᴴ h_ri], (AP, user, interferer).
            square: `square[r, n, i]` is E|g_rnᴴ h_ri|².
            norm: `norm[r, n]` is E‖g_rn‖².
            gains: What ranks the candidates, (AP, user). By default |mean[r, n, n]|² / norm does.

        Returns:
            The problem, for `solve`.
        """
        data = {"mean": mean, "square": square, "norm": norm, "gains": gains}
        return _constructed(FROM_MOMENTS, data | settings)

    @classmethod
    @takes_settings(FROM_ESTIMATES)
    def from_estimates(
        cls,
        estimates: ArrayLike,
        errors: ArrayLike,
        gains: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Pose centralised MMSE on any simulator's realisations of the channel estimates.

        The SINR is the use-and-then-forget bound, and the optimum is exact for these realisations.
        The combiners follow the powers, and are no part of an answer. Without `pilot_length`, the
        pre-log factor is 1, and a warning says so.

        Args:
            estimates: (realisation, AP, antenna, user), complex amplitudes.
            errors: Each error's variance at one antenna, (AP, user), or its covariance,
                (AP, user, antenna, antenna).
            gains: What ranks the candidates, (AP, user). By default the channels' mean power does.

        Returns:
            The problem, for `solve`.
        """
        data = {"estimates": estimates, "errors": errors, "gains": gains}
        problem = _constructed(FROM_ESTIMATES, FROM_ESTIMATES.defaults | data | settings)
        if problem.pilot_length is None:
            warn(NO_PRELOG)
        return problem

    @classmethod
    @takes_settings(FROM_COEFFICIENTS)
    def from_coefficients(
        cls,
        signal: ArrayLike,
        interference: ArrayLike,
        noise: ArrayLike,
        *,
        shares: ArrayLike | None = None,
        ap_pmax_dbm: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Pose a receiver with SINR_n = signal[n] p_n / (Σ_i interference[i, n] p_i + noise[n]).

        The receiver counts as a single AP, so only the powers are left to choose.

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
        data = {"signal": signal, "interference": interference, "noise": noise}
        limits = {"shares": shares, "ap_pmax_dbm": ap_pmax_dbm}
        return _constructed(FROM_COEFFICIENTS, data | limits | settings, "fixed")

    @classmethod
    @takes_settings(FROM_FUNCTION)
    def from_function(
        cls,
        sinr: Callable[[Floats], ArrayLike],
        *,
        users: int,
        standard: bool = False,
        prelog: float = 1.0,
        shares: ArrayLike | None = None,
        ap_pmax_dbm: ArrayLike | None = None,
        **settings: Any,
    ) -> "Problem":
        """Pose any receiver, fading or impairment, as a function from the powers to the SINRs.

        Args:
            sinr: It takes the powers in mW, (user,), and returns the linear SINRs, (user,). The
                same powers must always give the same result.
            users: The number of users.
            standard: State that more power for one user never raises another's SINR, and that
                raising all powers by one factor never lowers an SINR. Max-min and the least power
                are then proven. A function that is seen to break the statement is refused.
            prelog: The factor on each user's log₂(1 + SINR).
            shares: As in `from_coefficients`.
            ap_pmax_dbm: As in `from_coefficients`.

        Returns:
            The problem, for `solve`.

        Examples:
            >>> sinr = lambda p: p / (p[::-1] + [1, 2])
            >>> cfbench.solve(cfbench.Problem.from_function(sinr, users=2, standard=True)).status
            'optimal'
        """
        data = {"sinr": sinr, "users": users, "standard": standard, "prelog": prelog}
        limits = {"shares": shares, "ap_pmax_dbm": ap_pmax_dbm}
        return _constructed(FROM_FUNCTION, data | limits | settings, "fixed")

    def replace(self, **options: Any) -> "Problem":
        """Return the same drop under other options.

        Args:
            **options: Any keywords of the constructor that made the problem. Pilots and candidates
                that were not given are worked out anew.

        Returns:
            A new problem. This one stays as it is.

        Examples:
            >>> problem = next(cfbench.load_problems("small"))
            >>> problem.replace(objective="sum-se", scheme="fixed")
            <Problem: 9 APs, 6 users, sum-se, scheme fixed>
        """
        kind = kind_of(self._network)
        network, scheme = with_keywords(kind, self._network, self.scheme, options)
        return _answerable(
            assembled(kind, network, scheme, reusable(self._model, options, network))
        )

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
            raise OtherLink.unless_unknown(self, name, Downlink, "the downlink")

    def downlink(
        self, ap_pmax_dbm: ArrayLike = 23.0, precoding: str = "local", power_rule: str | None = None
    ) -> Downlink:
        """Pose the same network's downlink, with the same candidates, objective and constraints.

        Args:
            ap_pmax_dbm: The APs' power limit: one value, or (AP,).
            precoding: With "local", each AP sends along its uplink combiners, and only the powers
                are chosen. With "mmse", each user's precoder is its centralised MMSE combiner at
                full power, and the answer is one power for each user. With "optimal", the precoders
                are free; that needs known channels.
            power_rule: "equal-share" or "proportional-share" fixes the powers: each AP shares its
                whole limit among the users that it serves.

        Returns:
            The problem, for `solve`.
        """
        if precoding not in CHOICES["precoding"]:
            raise unknown("precoding", precoding, CHOICES["precoding"])
        own = {"ap_pmax_dbm": ap_pmax_dbm, "precoding": precoding}
        # A downlink may use any of its candidates, whatever the uplink's scheme.
        has_cut_menus = self.scheme != "exhaustive" and has_aps(self._network)
        uplink = self.replace(scheme="exhaustive") if has_cut_menus else self
        rule = {} if power_rule is None else {"power_rule": power_rule}
        return _DOWNLINKS[precoding](uplink, own | rule)


# Programs tell by this class that an answer is one power for each user.
Problem.register(Centralised)

_BLANK = Network()
_DOWNLINKS: dict[str, Callable[[Problem, dict[str, Any]], Downlink]] = {
    "local": downlink_of,
    "optimal": precoding_of,
    "mmse": centralised_of,
}


def _constructed(kind: DataKind, keywords: dict[str, Any], scheme: str = "exhaustive") -> Problem:
    network, scheme = with_keywords(kind, _BLANK, scheme, keywords)
    vars(network)["model"] = kind.unused["model"]
    return _answerable(assembled(kind, network, scheme))


def _answerable(fields: dict[str, Any]) -> Problem:
    if fields["_obstacle"]:
        raise Overloaded(fields["_obstacle"])
    return made(Problem, fields)


def uplink_for(network: Network, scheme: str) -> Problem:
    """Build a network's uplink, even one without an answer, so that a run can say why."""
    kind = kind_of(network)
    return made(Problem, assembled(kind, changed(network, kind.unused), scheme))


def _downlink_for(network: Network) -> Downlink:
    """Build a network's downlink, which has no scheme, and a rule of its own."""
    uplink = uplink_for(changed(network, {"power_rule": None}), "exhaustive")
    return uplink.downlink(network.ap_pmax_dbm, network.precoding, network.power_rule)


def network_problem(network: Network, scheme: str | None) -> Problem | Downlink:
    """Build the problem of the link that a network asks for."""
    if network.link == "downlink":
        return _downlink_for(network)
    return uplink_for(network, scheme if scheme and has_aps(network) else "fixed")
