"""A few numbers that tell one drop from another, and that rounding hardly moves."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats
from .network import Network

# Processors round differently by about 10⁻¹⁵, and an ill-conditioned shadowing can multiply that.
_TOLERANCE = 1e-7
_MOST_ENTRIES = 2**16


def fingerprint(network: Network) -> list[float]:
    """Return two numbers of the order of 1 that tell this drop from others.

    One is for the gains, and one for the channels or what stands in for them.
    """
    if network.design and not network.design.has_inner:
        return [mixed(network.design.first), 0.0]
    if network.function is not None:
        return [mixed(network.function.sinr(np.ones(network.function.users))), 0.0]
    if network.estimates is not None:
        return [mixed(each) for each in network.estimates]
    given = network.coefficients or network.moments
    first = network.gains if given is None else given[1]
    return [mixed(first), mixed(network.covariances if network.h is None else network.h)]


def is_same(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(abs(a - b) <= _TOLERANCE for a, b in zip(first, second, strict=True))


def mixed(array: object) -> float:
    """Return one number of the order of 1 that depends on all of an array."""
    if array is None or not np.size(array):  # type: ignore[arg-type]
        return 0.0
    flat = np.ravel(array)  # type: ignore[call-overload]
    flat = flat[:: -(-len(flat) // _MOST_ENTRIES)].astype(np.complex128)
    size = np.abs(flat)
    heard = (size > 0) & (size < np.inf)
    # The logarithm and the phase count a weak link as much as a strong one.
    values = np.log(size[heard]) + (flat[heard].real + flat[heard].imag) / size[heard]
    return float(values @ _cosines(len(flat))[heard] / np.sqrt(len(flat)))


@lru_cache(8)
def _cosines(count: int) -> Floats:
    return np.cos(np.arange(count))
