"""The downlink: one power for each candidate link."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Floats, frozen, highest_dbm, in_dbm
from ..certificates import downlink as certificates
from ..certificates.certificate import Certificate
from ..networks.network import Network
from ..problems.downlink import Downlink, checked_link_powers, link_form, uplink_of
from ..problems.solution import DOWNLINK_TOLERANCE, Solution
from ..problems.uplink import network_fields
from .kind import SINGLE_PRECISION, Answer, Columns, Kind
from .uplink import tiny_problem


def _certify(
    problem: Downlink, powers_mw: ArrayLike, clusters: Any, budget: int, multipliers: Any
) -> Certificate:
    certificate = certificates.certify(problem, powers_mw, multipliers)
    if clusters is not None and np.shape(clusters) != problem.candidates.shape:
        raise ValueError("a downlink's clusters are its links with power; name the multipliers")
    if clusters is not None and np.any(np.where(clusters, 0, powers_mw)):
        raise ValueError("a link outside the clusters has power")
    return certificate


def _examine(problem: Downlink, solution: Solution) -> Answer:
    powers = checked_link_powers(problem, solution.powers_mw)
    load = powers.sum(axis=1) / problem.ap_pmax_mw
    powers /= np.where((load > 1 + 1e-12) & (load <= SINGLE_PRECISION), load, 1)[:, None]
    proof = solution.multipliers
    joined = None if proof is None else np.concatenate(certificates.split(problem, proof))
    return Answer(powers, powers > 0, certificates.certify(problem, powers, joined), joined)


def _unpose(problem: Downlink) -> tuple[Network, None]:
    own: dict[str, Any] = {"link": "downlink", "ap_pmax_dbm": in_dbm(problem.ap_pmax_mw)}
    return Network(**network_fields(uplink_of(problem)) | own), None


def _heading(problem: Downlink) -> Columns:
    counts = problem.candidates.sum(axis=0)
    return {
        "candidates": int(counts.max()),
        "mean_candidates": int(counts.sum()) / problem.users,
        "pmax_dbm": highest_dbm(problem.ap_pmax_mw),
    }


def _exported(problem: Downlink, row: Columns) -> dict[str, Floats]:
    users, aps = np.split(row["multipliers"], [-problem.aps])
    return {"user_multipliers": users, "ap_multipliers": aps}


DOWNLINK: Kind[Downlink] = Kind(
    default_solver="dual-newton",
    exact_solvers=("cone-bisection", "dual-newton"),
    iterative_solvers=("apg", "cone-bisection", "dual-newton"),
    libraries=("scipy.linalg",),
    power_axes=("ap", "user"),
    tolerance=DOWNLINK_TOLERANCE,
    pose=lambda problem, network: problem.downlink(network.ap_pmax_dbm),
    unpose=_unpose,
    terms=link_form,
    limits=lambda problem: problem.ap_pmax_mw,
    certify=_certify,
    examine=_examine,
    examine_many=lambda problems, _: [None] * len(problems),
    agreement=lambda *_: {},  # neither the powers nor the clusters need be unique
    heading=_heading,
    exported=_exported,
    variant=lambda problem: replace(problem, ap_pmax_mw=frozen(problem.ap_pmax_mw * 0.875)),
    miniature=lambda _: tiny_problem().downlink(),
    load_kernels=lambda _: None,
)
