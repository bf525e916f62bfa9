"""What the types of the uplink and of the downlinks all declare in the same way."""

import math
from typing import Any

import numpy as np

from ...core.arrays import Floats, highest_dbm
from ..decisions.pilots import with_pilots
from ..evaluated import Evaluated
from ..network_problem import NetworkProblem, consumers_in, model_of, uplink_form
from ..posing.uplink import network_problem
from ..posing.user_powers import UserPowerProblem
from ..power_model import Usage
from .estimate import estimated_seconds
from .problem_type import Columns
from .stand_ins import miniature, with_lower_limits

SHARED_ATTRIBUTES = (
    *("gains", "candidates", "weights", "pilots", "h", "noise_mw"),
    *(
        "antennas",
        "pilot_length",
        "pilot_dbm",
        "estimate_variances",
        "prelog",
        "min_sinr",
        "min_sinr_db",
        "min_se",
        "choose_pilots",
    ),
    *("max_load", "min_cluster", "max_awake", "power_rule", "ap_sleep", "sleep_w", "link_w"),
)


def limits_mw(problem: NetworkProblem) -> Floats:
    """Return the limits on power: the users' own, or else the shared ones or the APs'."""
    if isinstance(problem, UserPowerProblem) and problem.shares is None:
        return problem.pmax_mw
    return problem.ap_pmax_mw


def _problem_columns(problem: NetworkProblem) -> Columns:
    counts = model_of(problem).terms.counts.tolist()  # whatever the cap
    return {
        "aps": problem.aps,
        "antennas": problem.antennas,
        "candidates": max(counts),
        "mean_candidates": sum(counts) / len(counts),
        "pmax_dbm": highest_dbm(limits_mw(problem)),
    }


def _answer_columns(problem: NetworkProblem, answer: Evaluated) -> Columns:
    """Count an answer's APs and links, and work out what it radiates and consumes."""
    clusters = answer.solution.clusters
    usage = Usage.of(clusters)
    radiated_mw = float(answer.solution.powers_mw.sum())
    columns = usage._asdict() | {"radiated_mw": radiated_mw}
    columns["max_ap_load"] = max(np.add.reduce(clusters, 1).tolist())
    if consumers := consumers_in(problem):
        model = consumers.model(usage)
        sum_se = float(np.log1p(answer.user_sinr).sum()) / math.log(2)
        consumed_w = columns["consumed_w"] = model.consumed_w(sum_se, radiated_mw)
        columns["mbit_per_joule"] = model.efficiency(sum_se, radiated_mw) if consumed_w else None
    return columns


def _held_bytes(problem: NetworkProblem) -> int:
    form = uplink_form(problem)
    held = vars(form).get("terms", form.model)
    arrays = held if isinstance(held, tuple) else vars(held).values()
    return sum(getattr(each, "nbytes", 0) for each in arrays)


# The fields of a `ProblemType` that all four share.
BOTH_LINKS: dict[str, Any] = {
    "build": network_problem,
    "posed_by": lambda problem, solution: with_pilots(problem, solution.pilots),
    "problem_columns": _problem_columns,
    "answer_columns": _answer_columns,
    "has_array_columns": True,
    "plain_seconds": estimated_seconds,
    "held_bytes": _held_bytes,
    "miniature": miniature,
    "sibling": with_lower_limits,
}
