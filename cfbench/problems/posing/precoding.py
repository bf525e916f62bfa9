"""One drop's downlink with free precoders."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Complexes, Floats, numbers, require
from ...core.errors import InputError, Unsupported
from ...core.limits import check_precoding_size
from ...models.model import (
    CORRELATED_MR,
    ESTIMATES,
    INDEPENDENT_MR,
    MOMENTS,
    WITHOUT_APS,
    ZERO_FORCING,
)
from ...objectives.objective import Kind
from ..base import made, objective_of
from ..declarations.conflicts import Conflict, Feature, first_conflict
from ..forms.virtual_uplink import Array
from .downlink import NO_CANDIDATE, Downlink, shared_fields
from .user_powers import UserPowerProblem


@dataclass(frozen=True, eq=False, repr=False)
class Precoding(Downlink):
    """A downlink whose answer is the precoders w, (AP, antenna, user), in √mW.

        SINR_n = |h_nᴴ w_n|² / ( Σ_{i≠n} |h_nᴴ w_i|² + noise_mw )

    Build one with `Problem.downlink(precoding="optimal")`.
    """

    precoding: ClassVar[str] = "optimal"
    _type: ClassVar[str] = "precoding"

    if TYPE_CHECKING:  # it always has known channels

        @property
        def h(self) -> Complexes: ...
        @property
        def noise_mw(self) -> float: ...
        @property
        def antennas(self) -> int: ...

    def __repr__(self) -> str:
        return super().__repr__().removesuffix(">") + ", optimal precoding>"

    @cached_property
    def _array(self) -> Array:
        return Array.of(self.h / math.sqrt(self.noise_mw), self.candidates, self.weights)

    def user_sinr(self, precoders: ArrayLike) -> Floats:
        """Return each user's SINR, linear and not weighted, for `precoders` (AP, antenna, user).

        No limit is checked.
        """
        return sinr_of(self, checked_precoders(self, precoders))

    def coefficients(self) -> NoReturn:
        raise Unsupported("it asks for coefficients, which belong to local precoding")


FROM_MATRICES = (
    "If it holds a matrix w wᴴ for each user, as a semidefinite relaxation gives, take each "
    "matrix's principal eigenvector, times the square root of its eigenvalue"
)
CONFLICTS = (
    Conflict(
        "precoding",
        (INDEPENDENT_MR, CORRELATED_MR, ESTIMATES, MOMENTS, ZERO_FORCING, *WITHOUT_APS),
        "it needs known channels, so use local or mmse precoding",
    ),
    Conflict(
        "precoding", (Kind.CONSUMPTION,), "with every AP on, least-power gives the same answer"
    ),
    Conflict("precoding", (Kind.OWN, "constraints"), "use local precoding with those"),
)


def precoding_of(uplink: UserPowerProblem, settings: dict[str, Any]) -> Precoding:
    features: list[Feature] = ["precoding", uplink._model.structure, objective_of(uplink).kind]
    features += uplink._constraints
    if message := first_conflict(CONFLICTS, features):
        raise InputError(message)
    check_precoding_size(uplink.users, uplink._model.terms.aps.shape[1] * (uplink.antennas or 1))
    return made(Precoding, shared_fields(uplink, "precoding", settings))


def array_of(problem: Precoding) -> Array:
    """Return the antennas and their channels, as solvers and the certificate see them."""
    return problem._array


def checked_precoders(problem: Precoding, precoders: ArrayLike | None) -> Complexes:
    shape = problem.h.shape
    if precoders is None or np.shape(precoders) != shape:
        found = "it has none" if precoders is None else f"its shape is {np.shape(precoders)}"
        is_square = precoders is not None and np.shape(precoders).count(shape[0] * shape[1]) > 1
        raise InputError(
            f"with optimal precoding, an answer is the precoders (AP, antenna, user) = {shape}, "
            f"but {found}{f'. {FROM_MATRICES}' * is_square}"
        )
    w = numbers(precoders, "precoders", "biufc").astype(np.complex128)
    require(np.isfinite(w), w, "precoders", "a precoder must be finite")
    require(problem.candidates[:, None] | (w == 0), w, "precoders", NO_CANDIDATE)
    return w


def received_powers(problem: Precoding, w: Complexes) -> tuple[Floats, Floats]:
    """Over the noise: each user's own signal, and the others as (user, stream)."""
    users = w.shape[2]
    h = problem.h.reshape(-1, users)
    heard = np.abs(h.conj().T @ w.reshape(-1, users)) ** 2 / problem.noise_mw
    own = heard.diagonal().copy()
    heard.flat[:: users + 1] = 0
    return own, heard


def sinr_of(problem: Precoding, w: Complexes) -> Floats:
    own, others = received_powers(problem, w)
    return np.asarray(own / (others.sum(axis=1) + 1))


def link_powers(precoders: Complexes) -> Floats:
    """Return the power that the precoders put on each link, (AP, user), in mW."""
    return np.asarray((precoders.real**2 + precoders.imag**2).sum(axis=1))
