"""Which kernel evaluates the dual function of a downlink."""

from collections.abc import Iterator

from cfbench import Downlink
from cfbench.problems.posing.precoding import Precoding, array_of

from .antenna_links import AntennaLinkDual
from .compiled_dual import CompiledLinkDual
from .dual import Dual
from .precoding_dual import PrecodingDual

_MOST_LINKED_ANTENNAS = 48  # of one user; with more, LAPACK is quicker than the kernel
_MOST_LINK_TERMS = 2**23  # user × antenna × user; as links, they take 80 bytes each


def duals(problem: Downlink) -> Iterator[Dual]:
    """Yield the quickest way, and then that of NumPy where it keeps more digits."""
    if not isinstance(problem, Precoding):
        yield CompiledLinkDual.of(problem)
        return
    array = array_of(problem)
    antennas = array.serves.sum(axis=0).max()
    is_small = antennas <= _MOST_LINKED_ANTENNAS and problem.users**2 * antennas <= _MOST_LINK_TERMS
    if is_small and not array.serves.all():
        yield AntennaLinkDual(problem)
    for is_shared in array.ways():
        yield PrecodingDual(problem, is_shared)
