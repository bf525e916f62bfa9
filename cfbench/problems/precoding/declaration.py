"""What the downlink with optimal precoding declares."""

import math

import numpy as np

from ..declaration import NEGLIGIBLE, AnswerArray, Completed, ProblemType, scaled_back
from ..downlink.declaration import downlink_network
from ..multipliers import checked_multipliers
from ..solution import DOWNLINK_TOLERANCE, Solution, amended
from .certificate import certify
from .problem import Precoding, array_of, checked_precoders, link_powers


def _complete(problem: Precoding, solution: Solution) -> Completed:
    w, limits = solution.precoders, problem.ap_pmax_mw
    if w is not None and problem.h is not None and np.shape(w) == problem.h.shape:
        is_noise = np.abs(w) ** 2 < NEGLIGIBLE * limits[:, None, None]
        w = np.where(is_noise & ~problem.candidates[:, None], 0, w)
    w = checked_precoders(problem, w)
    excess = scaled_back(float((link_powers(w).sum(axis=1) / limits).max()))
    w /= math.sqrt(excess)
    powers, proof = link_powers(w), checked_multipliers(problem, solution.multipliers)
    whole = amended(solution, precoders=w, powers_mw=powers, clusters=powers > 0, multipliers=proof)
    return Completed(whole, excess)


PRECODING: ProblemType[Precoding] = ProblemType(
    name="precoding",
    selected_by={"link": "downlink", "precoding": "optimal"},
    options=("ap_pmax_dbm", "precoding"),
    tolerance=DOWNLINK_TOLERANCE,
    arrays=lambda _: (AnswerArray("precoders", ("ap", "antenna", "user"), complex),),
    power_axes=("ap", "user"),
    limits_mw=lambda problem: problem.ap_pmax_mw,
    attributes=("gains", "candidates", "ap_pmax_mw", "weights", "h", "noise_mw"),
    terms=None,
    prepare=array_of,
    build=lambda problem, network: problem.downlink(network.ap_pmax_dbm, precoding="optimal"),
    network=lambda problem: downlink_network(problem, precoding="optimal"),
    complete=_complete,
    certify=certify,
)
