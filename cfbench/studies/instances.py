"""From a network to the problem that a solver gets, and from its answer back."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Bools, Floats, frozen, non_negative
from ..core.errors import InputError, Overloaded
from ..core.limits import check_downlink_size
from ..models.candidates import dcc, is_dcc, offered
from ..models.covariances import gains_of
from ..models.moments import strength_of
from ..models.network import Network, antennas_of, has_pilots, shape_of
from ..models.pilots import choose_pilots
from ..problems.catalogue import AnyProblem, type_for
from ..problems.downlink.problem import uplink_of
from ..problems.uplink.problem import Problem

DEFAULT_PILOT_LENGTH = 10


@dataclass(frozen=True)
class Instance:
    """A problem, with the whole network that it stands for."""

    problem: AnyProblem
    network: Network
    heard: Bools  # (user,): those who are in the problem

    def widen(self, array: AnyArray) -> AnyArray:
        """An array whose last axis is the problem's users, with zeros for those left out."""
        if self.problem.users == len(self.heard):
            return array
        wide = np.zeros((*array.shape[:-1], len(self.heard)), array.dtype)
        wide[..., self.heard] = array
        return wide

    def in_effect(self, name: str) -> Any:
        """The network's field `name`, with what was chosen for it when the problem was built."""
        value = getattr(self.network, name)
        if name == "pilots" or (name == "candidates" and np.ndim(value)):
            chosen = getattr(self.problem, name)
            return value if chosen is None else self.widen(chosen)
        return pilot_length(self.network) if name == "pilot_length" else value

    @property
    def prelog(self) -> float:
        """The share of a coherence block that carries data. Only pilots take any of it."""
        if uplink_of(self.problem).pilots is None:
            return 1.0
        return 1 - pilot_length(self.network) / self.network.coherence

    def narrow(self, array: AnyArray) -> AnyArray:
        """Back from `widen`."""
        return array if self.problem.users == len(self.heard) else array[..., self.heard]


def pilot_length(network: Network) -> int:
    if network.pilot_length is not None:
        return network.pilot_length
    return DEFAULT_PILOT_LENGTH if network.pilots is None else int(np.max(network.pilots)) + 1


def strength(network: Network) -> Floats:
    """(AP, user): the signal's power gain over all of an AP's antennas."""
    if network.moments is not None:
        return strength_of(network.moments[0], network.moments[2])
    if network.h is None or network.model == "statistical":
        gains = network.gains if network.covariances is None else gains_of(network.covariances)
        return non_negative(gains, "gains") * antennas_of(network)  # type: ignore[arg-type]
    h = network.h.reshape(len(network.h), antennas_of(network), -1).astype(np.complex128)
    return np.asarray((h.real**2 + h.imag**2).sum(axis=1))


def build(
    network: Network, scheme: str | None, skip_unheard: bool = False, problem: Any = None
) -> Instance:
    """`problem` is the network's, if it has been built already."""
    if has_pilots(network) and (length := pilot_length(network)) >= network.coherence:
        raise InputError(
            f"{length} pilots leave no room for data in a block of {network.coherence} "
            "samples; raise --coherence"
        )
    if problem is not None:
        return Instance(problem, network, _everyone(problem.users))
    if network.link == "downlink" and not skip_unheard:  # before any terms are built
        check_downlink_size(shape_of(network)[1], 1)
    heard, kept = _everyone(shape_of(network)[1]), None
    if is_dcc(network.candidates):  # here, since it needs pilots in every model
        gains = ranking(network)
        pilots, length = choose_pilots(gains, network.pilots, pilot_length(network))
        network = replace(
            network, candidates=dcc(gains, pilots), pilots=pilots, pilot_length=length
        )
    if skip_unheard and network.coefficients is None:
        heard = (strength(network) * offered(ranking(network), network.candidates)).sum(axis=0) > 0
        if not heard.any():
            raise InputError("no candidate AP hears any user")
        kept = None if heard.all() else _only(network, heard)
    try:
        uplink = _uplink(kept or network, scheme or "fixed")
    except Overloaded as error:  # every solver will refuse it, with that reason
        uplink = error.problem
    return Instance(type_for(network).build(uplink, network), network, heard)


@lru_cache(16)
def _everyone(users: int) -> Bools:
    return frozen(np.ones(users, dtype=bool))


def ranking(network: Network) -> Floats:
    return strength(network) if network.gains is None else non_negative(network.gains, "gains")


def _uplink(network: Network, scheme: str) -> Problem:
    fields = vars(network)

    def settings(*names: str) -> dict[str, Any]:
        return {name: fields[name] for name in names}

    shared = settings("pmax_dbm", "weights", "objective")
    if network.coefficients is not None:
        shared |= {} if network.shares is None else settings("shares", "ap_pmax_dbm")
        return Problem.from_coefficients(*network.coefficients, **shared)
    shared.update(settings("noise_dbm", "candidates", "combining", "max_cluster"), scheme=scheme)
    if network.max_load is not None and "max_load" not in type_for(network).options:
        raise InputError("the network has a max_load, which is built for the uplink only")
    shared["max_load"] = network.max_load
    if network.model != "statistical" and network.moments is None:
        if network.h is None:
            raise InputError("the network has gains but no channels; use --model statistical")
        return Problem.from_channels(network.h, gains=network.gains, **shared)
    if has_pilots(network):
        shared |= {"pilots": network.pilots, "pilot_length": pilot_length(network)}
    if network.moments is not None:
        return Problem.from_moments(*network.moments, gains=network.gains, **shared)
    shared |= settings("pilot_dbm", "local_combiner", "realizations", "moments_seed")
    if network.covariances is not None:
        return Problem.from_covariances(network.covariances, **shared)
    if network.gains is None:
        raise InputError("the statistical model needs large-scale gains, and the network has none")
    return Problem.from_gains(network.gains, antennas=antennas_of(network), **shared)


def _only(network: Network, heard: Bools) -> Network:
    kept: dict[str, Any] = {"pilot_length": pilot_length(network)} if has_pilots(network) else {}
    for name in ("h", "gains", "candidates", "pmax_dbm", "weights", "pilots", "pilot_dbm"):
        value = getattr(network, name)
        if np.shape(value)[-1:] == heard.shape:
            kept[name] = np.asarray(value)[..., heard]
    if network.covariances is not None:
        kept["covariances"] = network.covariances[:, heard]
    if network.moments is not None:
        mean, square, norm = (each[:, heard] for each in network.moments)
        kept["moments"] = mean[..., heard], square[..., heard], norm
    return replace(network, **kept)
