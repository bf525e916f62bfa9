"""From a network to the problem that a solver gets, and from its answer back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..basics.arrays import AnyArray, Bools, Floats, non_negative, whole
from ..models.candidates import offered
from ..networks.network import Network
from ..problems.uplink import Problem

DEFAULT_PILOT_LENGTH = 10


@dataclass(frozen=True)
class Posed:
    """A problem, with the whole network that it stands for."""

    problem: Problem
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
            return self.widen(getattr(self.problem, name))
        return pilot_length(self.network) if name == "pilot_length" else value

    def spectral_efficiency(self, user_sinr: Floats) -> Floats:
        """In bit/s/Hz. Only the statistical model spends part of each block on pilots."""
        overhead = 0.0
        if self.problem.pilots is not None:
            overhead = pilot_length(self.network) / self.network.coherence
        return np.asarray((1 - overhead) * np.log2(1 + user_sinr))


def shape(network: Network) -> tuple[int, int]:
    """How many APs and users it has."""
    if network.coefficients is not None:
        return 1, np.size(network.coefficients[0])
    lengths = np.shape(network.gains if network.h is None else network.h)  # type: ignore[arg-type]
    return lengths[0], lengths[-1]


def antennas(network: Network) -> int:
    if network.h is not None:
        return network.h.shape[1] if network.h.ndim == 3 else 1
    return network.antennas or 1


def pilot_length(network: Network) -> int:
    if network.pilot_length is not None:
        return network.pilot_length
    return DEFAULT_PILOT_LENGTH if network.pilots is None else int(np.max(network.pilots)) + 1


def strength(network: Network) -> Floats:
    """(AP, user): the signal's power gain over all of an AP's antennas."""
    if network.h is None or network.model == "statistical":
        return non_negative(network.gains, "gains") * antennas(network)  # type: ignore[arg-type]
    h = network.h.reshape(len(network.h), antennas(network), -1).astype(np.complex128)
    return np.asarray((h.real**2 + h.imag**2).sum(axis=1))


def pose(network: Network, scheme: str, skip_unheard: bool = False) -> Posed:
    heard = np.ones(shape(network)[1], dtype=bool)
    if skip_unheard and network.coefficients is None:
        signal = strength(network)
        ranking = signal if network.gains is None else non_negative(network.gains, "gains")
        heard = (signal * offered(ranking, network.candidates)).sum(axis=0) > 0
        if not heard.any():
            raise ValueError("no candidate AP hears any user")
    return Posed(
        _problem(network if heard.all() else _only(network, heard), scheme), network, heard
    )


def _problem(network: Network, scheme: str) -> Problem:
    shared: dict[str, Any] = {"pmax_dbm": network.pmax_dbm, "weights": network.weights}
    if network.coefficients is not None:
        return Problem.from_coefficients(*network.coefficients, **shared)
    shared |= {"noise_dbm": network.noise_dbm, "scheme": scheme, "candidates": network.candidates}
    if network.model != "statistical":
        if network.h is None:
            raise ValueError("the network has gains but no channels; use --model statistical")
        return Problem.from_channels(network.h, gains=network.gains, **shared)
    if network.gains is None:
        raise ValueError("the statistical model needs large-scale gains, and the network has none")
    length = pilot_length(network)
    if length >= whole(network.coherence, "coherence"):
        raise ValueError(
            f"{length} pilots leave no room for data in a block of {network.coherence} samples; "
            "raise --coherence"
        )
    shared |= {"pilots": network.pilots, "pilot_length": length, "pilot_dbm": network.pilot_dbm}
    return Problem.from_gains(network.gains, antennas=antennas(network), **shared)


def _only(network: Network, heard: Bools) -> Network:
    kept: dict[str, Any] = {"pilot_length": pilot_length(network)}
    for name in ("h", "gains", "candidates", "pmax_dbm", "weights", "pilots", "pilot_dbm"):
        value = getattr(network, name)
        if np.shape(value)[-1:] == heard.shape:
            kept[name] = np.asarray(value)[..., heard]
    return replace(network, **kept)
