"""One drop's downlink problem."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import (
    Bools,
    Floats,
    frozen,
    milliwatts_per_user,
    numbers,
    require,
)
from ...core.errors import InputError, OtherLink
from ...core.limits import check_downlink_size, check_problem_size
from ...models.model import ESTIMATES, WITHOUT_APS
from ...models.network import changed
from ..base import made
from ..constraints.catalogue import pose_constraints
from ..declarations.conflicts import Conflict, first_conflict
from ..forms.downlink import LinkForm
from ..network_problem import NetworkProblem
from ..solution import Multipliers
from .keywords import own_record
from .user_powers import UserPowerProblem, real_powers

NO_CANDIDATE = "that link is no candidate; --candidates says which APs may serve a user"
_SHARED = [each.name for each in fields(NetworkProblem)]


@dataclass(frozen=True, eq=False, repr=False)
class Downlink(NetworkProblem):
    """One drop's downlink: choose a power for every candidate link, within each AP's limit.

    Each AP sends to a user along its uplink combiner, scaled to unit mean power. Build one with
    `Problem.downlink`. It is read-only.

    With `precoding="optimal"`, the answer is the precoders instead, as (AP, antenna, user) in √mW,
    and `user_sinr` takes those. With `precoding="mmse"`, it is one power for each user, as in a
    `Problem`.

    Attributes:
        gains: The large-scale gains, (AP, user), linear.
        weights: The users' weights in the objective, (user,).
        pilots: Each user's pilot, (user,), from 0; None without pilots.
        objective: The name of what is optimised.

    Examples:
        >>> downlink = next(cfbench.load_problems("small")).downlink(ap_pmax_dbm=23)
        >>> cfbench.solve(downlink).powers_mw.shape
        (9, 6)
    """

    link: ClassVar[str] = "downlink"
    precoding: ClassVar[str] = "local"
    _type: ClassVar[str] = "downlink"

    _ap_pmax_mw: Floats
    _candidates: Bools
    _uplink: UserPowerProblem  # the problem that it was made from

    @property
    def ap_pmax_mw(self) -> Floats:
        """Each AP's power limit, (AP,)."""
        return self._ap_pmax_mw

    @property
    def candidates(self) -> Bools:
        """The links that may have power, as a boolean (AP, user) array."""
        return self._candidates

    def __repr__(self) -> str:
        size = f"{self.aps} APs, {self.users} users, {self.candidates.sum()} links"
        return f"<Downlink: {size}, {self.objective}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            uplink = type(vars(self).get("_uplink"))
            raise OtherLink.unless_unknown(self, name, uplink, "the uplink")

    def replace(self, **options: Any) -> "Downlink":
        """Return the same drop under other options.

        Args:
            **options: The keywords of `Problem.downlink`, and any of the constructor that made the
                uplink problem.

        Returns:
            A new problem. This one stays as it is.

        Examples:
            >>> downlink = next(cfbench.load_problems("small", link="downlink"))
            >>> float(downlink.replace(ap_pmax_dbm=30).ap_pmax_mw[0])
            1000.0
        """
        limits = options.pop("ap_pmax_dbm", self._network.ap_pmax_dbm)
        precoding = options.pop("precoding", self.precoding)
        rule = options.pop("power_rule", self.power_rule)
        uplink = self._uplink.replace(**options | {"scheme": "exhaustive", "power_rule": None})
        return cast(Downlink, uplink.downlink(limits, precoding, rule))

    @cached_property
    def _links(self) -> LinkForm:
        return LinkForm.of(self._form.uncapped)

    def user_sinr(self, powers_mw: ArrayLike) -> Floats:
        """Return each user's SINR, linear and not weighted, for `powers_mw` (AP, user).

        The APs' limits are not checked.
        """
        amplitudes = np.sqrt(self._links.to_ranks(checked_link_powers(self, powers_mw)))
        return self._links.sinr(amplitudes) * self.weights

    def coefficients(self) -> tuple[Floats, Any, Floats]:
        """Return a (AP, user), and c and d (AP, stream, user), for writing a solver. With x = √P,

        SINR_n = (Σ_r a_rn x_rn)² / ( Σ_i ( |Σ_r c_rin x_ri|² + Σ_r d_rin x_ri² ) + 1 )
        """
        check_problem_size(self.users, self.aps)
        links = self._links
        users = np.arange(self.users)[:, None]
        coherent = np.zeros((self.aps, self.users, self.users), np.complex128)
        # A user's second leak to the same user is the imaginary part.
        half = links.interfered_users.shape[1] // 2
        paired = half and np.array_equal(
            links.interfered_users[:, :half], links.interfered_users[:, half:]
        )
        coherent_gains = (
            links.coherent_gains[:, :half] + 1j * links.coherent_gains[:, half:]
            if paired
            else links.coherent_gains
        )
        interfered_users = links.interfered_users[:, : coherent_gains.shape[1], None]
        coherent[links.aps[:, None], users[:, None], interfered_users] = coherent_gains
        noncoherent = np.zeros(coherent.shape)
        noncoherent[links.aps, users] = (
            links.noncoherent[links.lines] * (links.signal > 0)[..., None]
        )
        return (
            links.to_powers(links.signal, self.aps) * np.sqrt(self.weights),
            coherent,
            noncoherent,
        )


CONFLICTS = (
    Conflict(
        "downlink", (ESTIMATES,), "local precoding needs a local combiner, so use precoding mmse"
    ),
    Conflict("downlink", WITHOUT_APS, "there are no APs, so give the limits as shares"),
    Conflict(
        "downlink",
        ("lsfd", "mmse"),
        "the links' powers take the place of the weights, so use equal combining or precoding mmse",
    ),
)


def shared_fields(uplink: UserPowerProblem, name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a downlink of the type `name`, with the keywords of `downlink()`."""
    form = uplink._form
    model = uplink._model
    if message := first_conflict(CONFLICTS, ("downlink", model.structure, form.combining)):
        raise InputError(message)
    network = changed(uplink._network, settings | {"link": "downlink"})
    limits = milliwatts_per_user(network.ap_pmax_dbm, "ap_pmax_dbm", form.ap_count, "APs")
    candidates = frozen(form.candidates())
    check_downlink_size(form.users, int(candidates.any(axis=1).sum()))
    constraints, variant = pose_constraints(network, model, name)
    return {name: vars(uplink)[name] for name in _SHARED} | {
        "_ap_pmax_mw": frozen(limits),
        "_candidates": candidates,
        "_constraints": constraints,
        "_network": own_record(network, model),
        "_variant": variant,
        "_uplink": uplink,
    }


def downlink_of(uplink: UserPowerProblem, settings: dict[str, Any]) -> Downlink:
    return made(Downlink, shared_fields(uplink, "downlink", settings))


def link_form(problem: Downlink) -> LinkForm:
    """Return the form in which solvers and the certificate see a downlink with local precoding."""
    return problem._links


def checked_link_powers(problem: Downlink, powers_mw: ArrayLike) -> Floats:
    powers = real_powers(powers_mw)
    if powers.shape != problem.candidates.shape:
        raise InputError(
            f"powers_mw must have the shape (AP, user) = {problem.candidates.shape}, "
            f"not {powers.shape}"
        )
    require(problem.candidates | (powers == 0), powers, "powers_mw", NO_CANDIDATE)
    return powers


def checked_multipliers(problem: NetworkProblem, multipliers: Any) -> Multipliers | None:
    """Check an answer's multipliers: a pair of q and λ, or one array with both."""
    if multipliers is None:
        return None
    is_pair = isinstance(multipliers, tuple | list) and len(multipliers) == 2
    parts = [
        numbers(each, "multipliers").ravel() for each in (multipliers if is_pair else [multipliers])
    ]
    sizes = [len(part) for part in parts]
    users, aps = (problem.users, problem.aps)
    if sizes not in ([users, aps], [users + aps]):
        raise InputError(
            f"multipliers must hold one value for each of the {users} users, and then one for "
            f"each of the {aps} APs, not {' and '.join(map(str, sizes))}"
        )
    both = np.concatenate(parts).astype(np.float64)
    return Multipliers(both[:users], both[users:])


# A problem of either link. The downlink with MMSE precoding is both of these.
EitherLink = UserPowerProblem | Downlink
