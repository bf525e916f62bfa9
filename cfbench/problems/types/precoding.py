"""What the downlink with optimal precoding declares."""

import math
from functools import partial

import numpy as np

from ...core.noise import NEGLIGIBLE, scaled_back
from ..completion.filling import with_powers
from ..completion.raising import raised_to_floors
from ..evaluated import Evaluated
from ..posing.precoding import (
    Precoding,
    array_of,
    checked_precoders,
    link_powers,
    received_powers,
    sinr_of,
)
from ..solution import DOWNLINK_TOLERANCE, Solution, amended
from .both_links import BOTH_LINKS, SHARED_ATTRIBUTES
from .downlink import allowed_links, stream_levels, with_links
from .link_arrays import Sizes, link_power_arrays, precoder_arrays
from .problem_type import Forgiven, ProblemType


def _forgive(problem: Precoding, solution: Solution) -> Forgiven:
    w = solution.precoders
    limits = problem.ap_pmax_mw
    if w is not None and problem.h is not None and np.shape(w) == problem.h.shape:
        is_noise = np.abs(w) ** 2 < NEGLIGIBLE * limits[:, None, None]
        w = np.where(is_noise & ~allowed_links(problem, solution)[:, None], 0, w)
    w = checked_precoders(problem, w)
    excess = scaled_back(float((link_powers(w).sum(axis=1) / limits).max()))
    return Forgiven(amended(solution, precoders=w / math.sqrt(excess)), excess)


def _evaluate(problem: Precoding, solution: Solution, budget: int) -> Evaluated:
    w = checked_precoders(problem, solution.precoders)
    whole = with_links(problem, amended(solution, precoders=w), link_powers(w))
    return Evaluated(whole, sinr_of(problem, w), budget)


def _levelled(problem: Precoding, answer: Evaluated) -> Solution | None:
    w = checked_precoders(problem, answer.solution.precoders)
    own, coupling = received_powers(problem, w)
    levels = stream_levels(problem, own, coupling, answer.solution.powers_mw)
    return None if levels is None else amended(answer.solution, precoders=w * np.sqrt(levels))


PRECODING: ProblemType[Precoding] = ProblemType(
    name="precoding",
    selected_by={"link": "downlink", "precoding": "optimal"},
    options=("ap_pmax_dbm", "precoding"),
    tolerance=DOWNLINK_TOLERANCE,
    arrays=lambda problem: precoder_arrays(Sizes.of(problem)),
    reported=lambda problem: link_power_arrays(Sizes.of(problem))[:1],
    has_link_powers=True,
    attributes=(*SHARED_ATTRIBUTES, "ap_pmax_mw"),
    prepare=array_of,
    fill_in=with_powers,
    forgive=_forgive,
    evaluate=_evaluate,
    raised_to_floors=partial(raised_to_floors, _evaluate, _levelled),
    **BOTH_LINKS,
)
