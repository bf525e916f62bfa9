"""Both downlinks as real amplitudes, which is what the cone program takes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cfbench import Downlink, Solution, Unsupported
from cfbench.core.arrays import Bools, Floats
from cfbench.problems.downlink.links import Links
from cfbench.problems.downlink.problem import link_form
from cfbench.problems.precoding.problem import Precoding, array_of

from .._shared.link_powers import answer, balanced
from .._shared.precoders import precoded, regularised_beams, with_best_levels

_MOST_ENTRIES = 2**24


class Amplitudes(NamedTuple):
    links: Links
    used: Bools  # (user, rank)
    are_signed: bool
    start: Floats  # (user, rank), within the limits
    answer: Callable[[Floats, int], Solution]


def amplitudes_of(problem: Downlink) -> Amplitudes:
    if isinstance(problem, Precoding):
        return _of_precoders(problem)
    links = link_form(problem)
    _check_size(int(np.count_nonzero(links.signal)), links.leaks.shape[1])
    return Amplitudes(links, links.signal > 0, False, balanced(problem), partial(answer, problem))


def _check_size(amplitudes: int, leaks: int) -> None:
    if amplitudes * (leaks + 1) > _MOST_ENTRIES:
        raise Unsupported(f"{amplitudes:,} amplitudes are too many for one cone program")


def _of_precoders(problem: Precoding) -> Amplitudes:
    """A user's ranks are the real parts of its precoder, and then the imaginary ones.

    Its signal is Re(hᴴw), which loses nothing, since the phase of w is free.
    """
    array, users = array_of(problem), np.arange(problem.users)
    _check_size(2 * int(array.serves.sum()), 2 * len(users))
    rows = np.argsort(~array.serves.T, axis=1, kind="stable")[:, : array.serves.sum(axis=0).max()]
    used = array.serves[rows, users[:, None]]
    h = (array.h[rows] * used[..., None]).swapaxes(1, 2).copy()  # (user, victim, row)
    a = h[users, users] / np.sqrt(array.weights)[:, None]
    h[users, users] = 0
    links = Links(
        aps=np.tile(array.aps[rows // array.antennas], 2),
        signal=np.hstack([a.real, a.imag]),
        victims=np.tile(users, (len(users), 2)),
        leaks=np.block([[h.real, h.imag], [-h.imag, h.real]]),
        spread=np.zeros((1, len(users))),
        lines=np.zeros((len(users), 2 * rows.shape[1]), np.int64),
    )

    def as_precoders(x: Floats, steps: int) -> Solution:
        beams, (real, imag) = np.zeros(array.h.shape, complex), np.split(x, 2, axis=1)
        beams[rows, users[:, None]] = real + 1j * imag
        return precoded(problem, beams, steps)

    w = with_best_levels(problem, regularised_beams(problem))[rows, users[:, None]] * used
    return Amplitudes(links, np.tile(used, 2), True, np.hstack([w.real, w.imag]), as_precoders)
