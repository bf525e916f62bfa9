"""From a network to the problem that a solver gets, and from its answer back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Bools, Floats, frozen, non_negative
from ..core.errors import InputError
from ..core.limits import check_downlink_size
from ..models.candidates import dcc, is_dcc, offered
from ..models.covariances import gains_of
from ..models.moments import strength_of
from ..models.network import (
    Network,
    antennas_of,
    changed,
    has_aps,
    has_pilots,
    shape_of,
    with_noise,
)
from ..models.pilots import choose_pilots, prelog_of
from ..models.realisations import gains_of_estimates
from ..options.table import names
from ..problems.base import BaseProblem
from ..problems.types.catalogue import every_array, problem_for
from ..problems.types.problem_type import AnswerArray

DEFAULT_PILOT_LENGTH = 10


@dataclass(frozen=True)
class Instance:
    """A problem, with the whole network that it stands for."""

    problem: BaseProblem
    network: Network
    heard: Bools  # (user,): those who are in the problem

    def widen(self, array: AnyArray) -> AnyArray:
        """Add zeros for the users who are left out, to an array whose last axis is the user."""
        if self.problem.users == len(self.heard):
            return array
        wide = np.zeros((*array.shape[:-1], len(self.heard)), array.dtype)
        wide[..., self.heard] = array
        return wide

    def axes_of(self, array: AnswerArray) -> dict[str, int]:
        """Return an answer's array's axes, with the users who are left out."""
        return array.axes | ({"user": len(self.heard)} if "user" in array.axes else {})

    def widened(self, arrays: Mapping[str, AnyArray]) -> dict[str, AnyArray]:
        """Widen those of an answer's arrays that have a value for each user."""
        return self._along_users(self.widen, arrays)

    def narrowed(self, arrays: Mapping[str, AnyArray]) -> dict[str, AnyArray]:
        """Undo `widened`."""
        return self._along_users(self.narrow, arrays)

    def _along_users(
        self, change: Callable[[AnyArray], AnyArray], arrays: Mapping[str, AnyArray]
    ) -> dict[str, AnyArray]:
        if self.problem.users == len(self.heard):
            return dict(arrays)
        per_user = {each.name for each in every_array(self.problem) if "user" in each.axes}
        return {name: change(a) if name in per_user else a for name, a in arrays.items()}

    def in_effect(self, name: str) -> Any:
        """Return the network's field `name`, with what was chosen for it in the problem."""
        value = getattr(self.network, name)
        if name == "pilots" or (name == "candidates" and np.ndim(value)):
            chosen = getattr(self.problem, name, None)
            return value if chosen is None else self.widen(chosen)
        return pilot_length(self.network) if name == "pilot_length" else value

    def narrow(self, array: AnyArray) -> AnyArray:
        """Undo `widen`."""
        return array if self.problem.users == len(self.heard) else array[..., self.heard]


def pilot_length(network: Network) -> int:
    if network.pilot_length is not None:
        return network.pilot_length
    return DEFAULT_PILOT_LENGTH if network.pilots is None else int(np.max(network.pilots)) + 1


def strength(network: Network) -> Floats:
    """Return each link's power gain over all of its AP's antennas, as (AP, user)."""
    if network.moments is not None:
        return strength_of(network.moments[0], network.moments[2])
    if network.estimates is not None:
        return gains_of_estimates(*network.estimates) * antennas_of(network)
    if network.h is None or network.model == "statistical":
        gains = network.gains if network.covariances is None else gains_of(network.covariances)
        return non_negative(gains, "gains") * antennas_of(network)  # type: ignore[arg-type]
    h = network.h.reshape(len(network.h), antennas_of(network), -1).astype(np.complex128)
    return np.asarray((h.real**2 + h.imag**2).sum(axis=1))


def build(
    network: Network,
    scheme: str | None,
    skip_unheard: bool = False,
    problem: BaseProblem | None = None,
) -> Instance:
    """Pose a network's problem under a scheme, and return it as an `Instance`.

    `problem` is the network's, if it has been built already.
    """
    if network.design:  # its function poses all else
        problem = problem or problem_for(network, scheme)
        return Instance(problem, network, _everyone(problem.users))
    network = with_noise(network)
    if has_pilots(network):
        prelog_of(pilot_length(network), network.coherence)  # it refuses too many pilots
    if problem is not None:
        return Instance(problem, network, _everyone(problem.users))
    if network.link == "downlink" and not skip_unheard:  # before any terms are built
        check_downlink_size(shape_of(network)[1], 1)
    heard = _everyone(shape_of(network)[1])
    posed = network
    if is_dcc(network.candidates):  # here, since it needs pilots in every model
        gains = ranking(network)
        pilots, length = choose_pilots(gains, network.pilots, pilot_length(network))
        network = replace(
            network, candidates=dcc(gains, pilots), pilots=pilots, pilot_length=length
        )
        posed = posed if has_pilots(posed) else network  # with its own pilots, it keeps the rule
    if skip_unheard and has_aps(network):
        heard = (strength(network) * offered(ranking(network), network.candidates)).sum(axis=0) > 0
        if not heard.any():
            raise InputError("no candidate AP hears any user")
        posed = posed if heard.all() else _only(network, heard)
    return Instance(problem_for(_with_defaults(posed), scheme), network, heard)


def _with_defaults(network: Network) -> Network:
    """Fill in the pilot length and the antennas of a network with pilots.

    A problem's constructor requires these, and a run does not.
    """
    if not has_pilots(network):
        return network
    own = {"pilot_length": pilot_length(network), "antennas": antennas_of(network)}
    return changed(network, own)


@lru_cache(16)
def _everyone(users: int) -> Bools:
    return frozen(np.ones(users, dtype=bool))


def ranking(network: Network) -> Floats:
    return strength(network) if network.gains is None else non_negative(network.gains, "gains")


def _only(network: Network, heard: Bools) -> Network:
    kept: dict[str, Any] = {"pilot_length": pilot_length(network)} if has_pilots(network) else {}
    for name in ("h", "gains", *names(lambda option: option.per == "user")):
        value = getattr(network, name)
        if np.shape(value)[-1:] == heard.shape:
            kept[name] = np.asarray(value)[..., heard]
    if network.covariances is not None:
        kept["covariances"] = network.covariances[:, heard]
    if network.estimates is not None:
        kept["estimates"] = network.estimates[0][..., heard], network.estimates[1][:, heard]
    if network.moments is not None:
        mean, square, norm = (each[:, heard] for each in network.moments)
        kept["moments"] = mean[..., heard], square[..., heard], norm
    return replace(network, **kept)
