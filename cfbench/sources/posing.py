"""From a network to the problem that a solver gets, and from its answer back."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, Bools, Floats, frozen, non_negative, whole
from ..basics.keywords import unknown
from ..kinds import KINDS, AnyProblem
from ..models.candidates import dcc, is_dcc, offered
from ..models.covariances import gains_of
from ..models.moments import strength_of
from ..models.pilots import choose_pilots
from ..networks.network import Network
from ..problems.uplink import Problem

DEFAULT_PILOT_LENGTH = 10


@dataclass(frozen=True)
class Posed:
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
        """The network's field `name`, with what posing has chosen for it."""
        value = getattr(self.network, name)
        if name == "pilots" or (name == "candidates" and np.ndim(value)):
            chosen = getattr(self.problem, name)
            return value if chosen is None else self.widen(chosen)
        return pilot_length(self.network) if name == "pilot_length" else value

    def spectral_efficiency(self, sinr: float) -> float:
        """In bit/s/Hz. Only a model with pilots spends part of each block on them."""
        overhead = 0.0
        if self.problem.pilots is not None:
            overhead = pilot_length(self.network) / self.network.coherence
        return (1 - overhead) * math.log2(1 + sinr)


def shape(network: Network) -> tuple[int, int]:
    """How many APs and users it has."""
    if network.coefficients is not None:
        return 1, np.size(network.coefficients[0])
    if network.h is not None:
        return network.h.shape[0], network.h.shape[-1]
    given = network.covariances if network.moments is None else network.moments[0]
    lengths = np.shape(network.gains if given is None else given)  # type: ignore[arg-type]
    return lengths[0], lengths[1]


def antennas(network: Network) -> int:
    if network.h is not None:
        return network.h.shape[1] if network.h.ndim == 3 else 1
    return network.antennas or 1 if network.covariances is None else network.covariances.shape[-1]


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
        return non_negative(gains, "gains") * antennas(network)  # type: ignore[arg-type]
    h = network.h.reshape(len(network.h), antennas(network), -1).astype(np.complex128)
    return np.asarray((h.real**2 + h.imag**2).sum(axis=1))


def pose(network: Network, scheme: str, skip_unheard: bool = False) -> Posed:
    if network.link not in KINDS:
        raise unknown("link", network.link, KINDS)
    heard, kept = _everyone(shape(network)[1]), None
    if is_dcc(network.candidates):  # here, since it needs pilots in every model
        gains = _ranking(network)
        pilots, length = choose_pilots(gains, network.pilots, pilot_length(network))
        network = replace(
            network, candidates=dcc(gains, pilots), pilots=pilots, pilot_length=length
        )
    if skip_unheard and network.coefficients is None:
        heard = (strength(network) * offered(_ranking(network), network.candidates)).sum(axis=0) > 0
        if not heard.any():
            raise ValueError("no candidate AP hears any user")
        kept = None if heard.all() else _only(network, heard)
    scheme = (
        "fixed" if scheme == network.link else scheme
    )  # a link without schemes goes by its name
    problem = _problem(kept or network, scheme)
    return Posed(KINDS[network.link].pose(problem, network), network, heard)


@lru_cache(16)
def _everyone(users: int) -> Bools:
    return frozen(np.ones(users, dtype=bool))


def _ranking(network: Network) -> Floats:
    return strength(network) if network.gains is None else non_negative(network.gains, "gains")


def _problem(network: Network, scheme: str) -> Problem:
    def fields(*names: str) -> dict[str, Any]:
        return dict(zip(names, map(vars(network).get, names), strict=True))

    shared = fields("pmax_dbm", "weights")
    if network.coefficients is not None:
        return Problem.from_coefficients(*network.coefficients, **shared)
    shared |= fields("noise_dbm", "candidates", "combining", "max_cluster") | {"scheme": scheme}
    if network.model != "statistical" and network.moments is None:
        if network.h is None:
            raise ValueError("the network has gains but no channels; use --model statistical")
        return Problem.from_channels(network.h, gains=network.gains, **shared)
    if has_pilots(network):
        length = pilot_length(network)
        if length >= whole(network.coherence, "coherence"):
            raise ValueError(
                f"{length} pilots leave no room for data in a block of {network.coherence} "
                "samples; raise --coherence"
            )
        shared |= {"pilots": network.pilots, "pilot_length": length}
    if network.moments is not None:
        return Problem.from_moments(*network.moments, gains=network.gains, **shared)
    shared |= fields("pilot_dbm", "local_combiner", "realizations", "moments_seed")
    if network.covariances is not None:
        return Problem.from_covariances(network.covariances, **shared)
    if network.gains is None:
        raise ValueError("the statistical model needs large-scale gains, and the network has none")
    return Problem.from_gains(network.gains, antennas=antennas(network), **shared)


def has_pilots(network: Network) -> bool:
    """Whether its model spends samples on them. Given moments do if the pilots are given too."""
    if network.moments is not None:
        return network.pilots is not None or network.pilot_length is not None
    return network.model == "statistical"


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
