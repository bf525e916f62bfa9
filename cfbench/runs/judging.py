"""Cross-validate the answers to one problem.

Each is measured against the *reference*: the default solver's answer, with its certificate. So a
row does not depend on which other solvers ran, and one solver can be judged alone.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats, highest_dbm, numbers
from ..models.network import Network, antennas_of
from ..problems.catalogue import AnyProblem, tolerance_of, type_of
from ..problems.declaration import Answer
from ..problems.downlink.problem import uplink_of
from ..problems.solution import SINR_TOLERANCE
from ..problems.uplink.problem import uplink_form
from ..studies.instances import Instance
from .attempts import Attempt
from .rows import Row

UNCONFIRMED = "its claim to be optimal could be neither confirmed nor refuted"
_ROUNDING = 1e-7  # an answer has to beat the reference by this share to count as better


def judge(instance: Instance, attempts: Sequence[Attempt], default: Attempt) -> list[Row]:
    """The columns that describe each attempt. `default` is that of the default solver."""
    problem, shared = instance.problem, _problem_columns(instance)
    answers = [attempt.answer for attempt in (default, *attempts) if attempt.answer]
    if answers:
        upper = min(answer.certificate.upper for answer in answers)
        best = max(answer.certificate.achieved for answer in answers)
        reference = default.answer or max(answers, key=lambda each: each.certificate.achieved)
        value = reference.certificate.achieved
        shared["reference_value"], shared["reference_gap"] = value, max(0.0, 1 - value / upper)
        shared["reference_user_se"] = _user_se(instance, reference)
    rows = []
    for attempt in attempts:
        row: Row = {"status": attempt.status, "message": attempt.message, "disagrees": False}
        row.update(
            shared,
            seconds=attempt.seconds,
            iterations=attempt.iterations,
            batched=attempt.is_batched,
        )
        if attempt.answer:
            is_reference = attempt.answer is reference
            se = shared["reference_user_se"] if is_reference else _user_se(instance, attempt.answer)
            row |= _answer_columns(instance, attempt.answer, se, value, upper)
            if not attempt.is_bare:
                row |= _verdict(problem, attempt, reference, best, row)
        rows.append(row)
    return rows


def _problem_columns(instance: Instance) -> Row:
    problem = instance.problem
    counts = uplink_form(uplink_of(problem)).offered_counts.tolist()
    declared = type_of(problem)
    return {
        "problem": declared.name,
        "objective": problem.objective,
        "tolerance": tolerance_of(problem),
        "users": len(counts),
        "aps": problem.aps,
        **_network_columns(instance.network),
        "candidates": max(counts),
        "mean_candidates": sum(counts) / len(counts),
        "pmax_dbm": highest_dbm(declared.limits_mw(problem)),
    }


def _network_columns(network: Network) -> Row:
    if network.coefficients is not None:
        return {"model": "coefficients"}
    if network.moments is not None:
        return {"model": "moments", "noise_dbm": float(network.noise_dbm)}
    own = {"model": network.model, "noise_dbm": float(network.noise_dbm)}
    return own | {"antennas": antennas_of(network)}


def _user_se(instance: Instance, answer: Answer) -> Floats:
    return np.log1p(answer.certificate.user_sinr) * (instance.prelog / math.log(2))


def _answer_columns(
    instance: Instance, answer: Answer, user_se: Floats, reference: float, upper: float
) -> Row:
    solution, certificate, _ = answer
    value, user_sinr = certificate.achieved, certificate.user_sinr
    problem, upper = instance.problem, max(upper, value)
    if reference < value <= reference * (1 + _ROUNDING):
        reference = value
    sinr = value if problem.objective == "max-min" else float((user_sinr / problem.weights).min())
    loads = np.add.reduce(solution.clusters, 1).tolist()
    row = {
        "value": value,
        "sinr": sinr,
        "sinr_db": 10 * math.log10(sinr) if sinr else -math.inf,
        "upper": upper,
        "gap": 1 - value / upper,
        "loss": 1 - value / reference if reference else 0.0,
        "loss_db": 10 * math.log10(reference / value) if value and reference else math.inf,
        "spectral_efficiency": min(user_se.tolist()),
        "mean_cluster_size": sum(loads) / len(user_sinr),
        "max_ap_load": max(loads),
        "user_sinr": instance.widen(user_sinr),
        "user_se": user_se,
        "powers_mw": instance.widen(solution.powers_mw),
        "clusters": instance.widen(solution.clusters),
    }
    if solution.precoders is not None:
        row["precoders"] = np.ascontiguousarray(instance.widen(solution.precoders)).view(np.float64)
    if proof := solution.multipliers:
        row["multipliers"] = np.concatenate([instance.widen(proof.users), proof.aps])
    return row


def _verdict(
    problem: AnyProblem, attempt: Attempt, reference: Answer, best: float, row: Row
) -> Row:
    """Hold the solver's statements against the certificate's columns in `row`."""
    assert attempt.solution
    assert attempt.answer
    stated = _as_number(attempt.solution.sinr)
    is_claimed = attempt.status == "optimal"
    sinr, value, tolerance = row["sinr"], row["value"], row["tolerance"]
    excess, agreement = attempt.answer.excess, type_of(problem).agreement  # scaling back costs SINR
    quantity = "an SINR" if problem.objective == "max-min" else "a value"
    found: Row = {}
    if is_claimed and row["reference_value"] > 0:
        found["sinr_error"] = abs(value / row["reference_value"] - 1)
        if problem.objective == "max-min":
            found["sinr_error"] = max(found["sinr_error"], abs(stated / row["reference_value"] - 1))
        if row["gap"] > tolerance:
            found |= {"status": "feasible", "message": UNCONFIRMED}
        elif agreement and row["reference_gap"] <= tolerance:
            found |= agreement(problem, attempt.answer, reference)
    understated = is_claimed and stated < sinr * (1 - SINR_TOLERANCE)
    if understated or not stated * (1 - SINR_TOLERANCE) <= sinr * excess:
        fault = f"it states an SINR of {stated:.8g}, but its answer achieves {sinr:.8g}"
    elif is_claimed and not 0 < value < math.inf:
        fault = f"it claims that {quantity} of {value:.8g} is optimal, which no optimum is"
    elif is_claimed and value * excess < best * (1 - tolerance):
        fault = f"it claims that {quantity} of {value:.8g} is optimal, but {best:.8g} is reachable"
    else:
        return found
    return found | {"status": "wrong", "message": fault, "disagrees": True}


def _as_number(stated: Any) -> float:
    try:
        return stated if isinstance(stated, float) else float(numbers(stated, "sinr").item())
    except ValueError:
        return math.nan
