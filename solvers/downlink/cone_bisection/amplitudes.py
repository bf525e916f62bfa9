"""Both downlinks as real amplitudes, which is what the cone program takes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cfbench import Downlink, Solution, Unsupported
from cfbench.core.arrays import Bools, Floats
from cfbench.problems.forms.downlink import LinkForm
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.posing.precoding import Precoding, array_of

from ..antenna_links import AntennaLinks
from ..link_powers import answer, balanced
from ..precoders import regularised_beams, with_best_levels

_MOST_ENTRIES = 2**24


class Amplitudes(NamedTuple):
    links: LinkForm
    used: Bools  # (user, rank)
    are_signed: bool
    start: Floats  # (user, rank), within the limits
    answer: Callable[[Floats, int], Solution]


def amplitudes_of(problem: Downlink) -> Amplitudes:
    if isinstance(problem, Precoding):
        return _of_precoders(problem)
    links = link_form(problem)
    _check_size(int(np.count_nonzero(links.signal)), links.coherent_gains.shape[1])
    return Amplitudes(links, links.signal > 0, False, balanced(problem), partial(answer, problem))


def _check_size(amplitudes: int, coherent_gains: int) -> None:
    if amplitudes * (coherent_gains + 1) > _MOST_ENTRIES:
        raise Unsupported(f"{amplitudes:,} amplitudes are too many for one cone program")


def _of_precoders(problem: Precoding) -> Amplitudes:
    _check_size(2 * int(array_of(problem).serves.sum()), 2 * problem.users)
    form = AntennaLinks.of(problem)
    start = form.amplitudes(with_best_levels(problem, regularised_beams(problem)))
    return Amplitudes(form.links, form.used, True, start, form.answer)
