"""Cross-validate the answers to one problem.

Each is measured against the *reference*: the default solver's answer, with its certificate. So a
row does not depend on which other solvers ran, and one solver can be judged alone.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..answers.comparison import error_db
from ..answers.examination import Certified
from ..certificates.certificate import REFUTED, surviving
from ..certificates.tight.catalogue import can_tighten
from ..core.arrays import AnyArray, decibels, numbers
from ..core.terms import SEARCH_BUDGET
from ..models.catalogue import kind_of
from ..models.network import Network, has_aps, is_formula
from ..objectives.objective import Kind, Objective
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.constraints.catalogue import constraints_of
from ..problems.evaluated import Evaluated
from ..problems.solution import SINR_TOLERANCE, Solution, array_in, names_in, with_arrays
from ..problems.types.catalogue import every_array, tolerance_of, type_of
from ..problems.types.problem_type import AnswerArray
from ..studies.instances import Instance
from .attempts import Attempt
from .rows import FAILURES, Row
from .stored_arrays import ARRAYS, OF_REFERENCE

UNCONFIRMED = "its claim to be optimal could be neither confirmed nor refuted"


class _Standard(NamedTuple):
    """What the answers to one problem are held against."""

    reference: Certified | None  # None if only its value is stored
    value: float  # the reference's
    best: float  # the best value of any answer
    bound: float
    fault: str  # if an answer has refuted a bound of ours


def judge(instance: Instance, attempts: Sequence[Attempt], default: Attempt) -> list[Row]:
    """Return the columns that describe each attempt. `default` is that of the default solver."""
    problem = instance.problem
    objective = objective_of(problem)
    standard = _standard(objective, [default, *attempts])
    # Floors that are neither met nor proven out of reach count against nobody either.
    is_undecided = default.status in ("limit", "infeasible") and not standard
    shared = _problem_columns(instance)
    shared["answerable"] = bool(standard) or not (default.is_unanswerable or is_undecided)
    if standard:
        value = standard.value
        reference = standard.reference
        of_reference = _usage_columns(problem, _evaluated(reference)) if reference else {}
        shared |= {f"reference_{name}": each for name, each in of_reference.items()}
        shared |= {"reference_value": value, "reference_gap": objective.loss(value, standard.bound)}
        shared["can_tighten"] = can_tighten(problem, shared["reference_gap"])
    arrays = every_array(problem)
    if standard and standard.reference:
        held = standard.reference.solution.variables
        shared[OF_REFERENCE] = {each.name: held[each.name] for each in arrays if each.is_variable}
    rows = []
    for attempt in attempts:
        row: Row = shared | {
            "status": attempt.status,
            "message": attempt.message,
            "disagrees": False,
            "seconds": attempt.seconds,
            "iterations": attempt.iterations,
            "batched": attempt.is_batched,
            "given_powers": _lacks(attempt.solution, arrays[0]),
        }
        if standard and attempt.answer:
            row["message"] = attempt.message or attempt.answer.remark
            answer = _evaluated(attempt.answer)
            usage = of_reference if attempt.answer is standard.reference else None
            row |= _measured_columns(problem, answer, usage)
            row |= _array_columns(instance, arrays, attempt, answer)
            row |= _answer_columns(instance, attempt.answer, standard)
            if not attempt.is_bare:
                row |= _verdict(problem, attempt, standard, row)
        elif attempt.outage:
            row |= _measured_columns(problem, attempt.outage)
            row |= _array_columns(instance, arrays, attempt, attempt.outage)
        if attempt.simulated:
            achieved = attempt.outage or (attempt.answer and attempt.answer.certificate)
            user_sinr = achieved.user_sinr if achieved else None
            row["simulator_error_db"] = error_db(problem, attempt.returned, user_sinr)
        row |= _claim_of_no_answer(attempt, default, bool(standard))
        if standard and standard.fault and row["status"] not in FAILURES:
            row |= {"disagrees": True, "message": standard.fault}
        rows.append(row)
    return rows


def _lacks(solution: Solution | None, array: AnswerArray) -> bool:
    return solution is not None and array.name not in names_in(solution)


def _standard(objective: Objective, attempts: Sequence[Attempt]) -> _Standard | None:
    """Find the reference, the best value and the bound. The default solver's attempt is first."""
    answers = [attempt.answer for attempt in attempts if attempt.answer]
    if not answers:
        return None
    answers = list({id(each): each for each in answers}.values())
    best = objective.best(answer.certificate.achieved for answer in answers)
    reference = attempts[0].answer or next(a for a in answers if a.certificate.achieved == best)
    certified = {
        f"the bound of certificate {k}": a.certificate.bound for k, a in enumerate(answers)
    }
    bound, fault = surviving(objective, best, certified)
    # A built-in solver's own bound is never relied on, but it too must be right.
    stated = {
        "a built-in solver's bound": objective.tightest(
            each.answer.solution.bound
            for each in attempts
            if each.is_ours and each.answer and each.answer.solution.bound is not None
        )
    }
    faults = [*(answer.fault for answer in answers), fault, surviving(objective, best, stated)[1]]
    if attempts[0].is_unanswerable:
        faults = [f"{REFUTED}: the floors were proven out of reach, but an answer meets them"]
    fault = next(filter(None, faults), "")
    if (stored := attempts[0].stored_value) is not None:
        return _Standard(None, stored, objective.best([best, stored]), bound, fault)
    return _Standard(reference, reference.certificate.achieved, best, bound, fault)


def _problem_columns(instance: Instance) -> Row:
    problem = instance.problem
    declared = type_of(problem)
    return {
        "problem": declared.name,
        "objective": str(problem.objective),
        "tolerance": tolerance_of(problem),
        "users": problem.users,
        "prelog": problem.prelog,
        **_network_columns(instance.network),
        **declared.problem_columns(problem),
    }


def _network_columns(network: Network) -> Row:
    if is_formula(network):
        return {}
    noise_dbm = float(network.noise_dbm) if has_aps(network) else None
    return {"model": kind_of(network).label(network), "noise_dbm": noise_dbm}


def _evaluated(answer: Certified) -> Evaluated:
    return Evaluated(answer.solution, answer.certificate.user_sinr, 0)


def _usage_columns(problem: BaseProblem, answer: Evaluated) -> Row:
    """Return the rates and what they take: the columns that a row also has for the reference."""
    user_se = np.log1p(answer.user_sinr) / math.log(2) * problem.prelog
    return {"user_se": user_se} | type_of(problem).answer_columns(problem, answer)


def _measured_columns(problem: BaseProblem, answer: Evaluated, usage: Row | None = None) -> Row:
    """Return what an answer achieves, even in an outage. `usage` is at hand for the reference."""
    row = dict(usage or _usage_columns(problem, answer))
    row["spectral_efficiency"] = min(row["user_se"].tolist())
    if "links" in row:
        row["mean_cluster_size"] = row["links"] / problem.users
    for constraint in constraints_of(variant_of(problem)):
        if constraint.columns:
            row |= constraint.columns(problem, answer)
    return row


def _claim_of_no_answer(attempt: Attempt, default: Attempt, is_met: bool) -> Row:
    """Hold a row against what is known of the drop. `is_met` says whether anyone has answered."""
    if default.is_unanswerable and not is_met and default.solution and attempt.status != "skipped":
        message = "the floors cannot be met"
        if default.solution.variables:  # those of a design
            message = "no choice of the variables meets the floors and the constraints"
        if margin := default.solution.bound:
            message += f"; the best margin over them is {decibels(margin):.3g} dB"
        return {"status": "infeasible", "message": message}
    if attempt.status != "infeasible":
        return {}
    if is_met:
        message = "it claims that the floors cannot be met, but they can"
        return {"status": "wrong", "message": message, "disagrees": True}
    return {"status": "limit", "message": "its claim that no answer exists is not confirmed"}


def _answer_columns(instance: Instance, answer: Certified, standard: _Standard) -> Row:
    problem = instance.problem
    objective = objective_of(problem)
    user_sinr = answer.certificate.user_sinr
    value = answer.certificate.achieved
    reference = standard.value
    if value != reference and not objective.beats(
        value, reference
    ):  # rounding does not count as better
        reference = objective.best([value, reference])
    sinr = min((user_sinr / problem.weights).tolist())
    return {
        "value": value,
        "sinr": sinr,
        "sinr_db": 10 * math.log10(sinr) if sinr else -math.inf,
        "bound": standard.bound,
        "upper": None if objective.is_minimised else standard.bound,
        "gap": objective.loss(value, standard.bound),
        "loss": objective.loss(value, reference),
        "loss_db": objective.loss_db(value, reference),
    }


def _array_columns(
    instance: Instance, declared: Sequence[AnswerArray], attempt: Attempt, answer: Evaluated
) -> Row:
    """Return an answer's SINRs and its `declared` arrays, but for any that is the best one."""
    solution = answer.solution
    is_exact = attempt.is_ours and not attempt.is_bare  # such a solver gives the best of those
    arrays: dict[str, AnyArray] = {
        array.name: np.asarray(held, array.dtype)
        for array in declared
        if not (array.best and (is_exact or _is_implied(instance.problem, answer, array.name)))
        if (held := array_in(solution, array.name)) is not None
    }
    row: Row = {"user_sinr": instance.widen(answer.user_sinr), ARRAYS: instance.widened(arrays)}
    if proof := solution.multipliers:
        row["multipliers"] = np.concatenate([instance.widen(proof.users), proof.aps])
    return row


def _is_implied(problem: BaseProblem, answer: Evaluated, name: str) -> bool:
    """Tell whether an answer gives the same SINRs without its array `name`."""
    if name not in names_in(answer.solution):
        return True
    declared = type_of(problem)
    without = with_arrays(answer.solution, {name: None})
    implied = declared.evaluate(declared.posed_by(problem, without), without, SEARCH_BUDGET)
    return np.allclose(implied.user_sinr, answer.user_sinr, SINR_TOLERANCE, 0)


def _verdict(problem: BaseProblem, attempt: Attempt, standard: _Standard, row: Row) -> Row:
    """Hold the solver's statements against the certificate's columns in `row`."""
    assert attempt.solution
    assert attempt.answer
    objective = objective_of(problem)
    stated = _as_number(attempt.solution.sinr)
    is_claimed = attempt.status == "optimal"
    sinr = row["sinr"]
    value = row["value"]
    tolerance = row["tolerance"]
    excess = attempt.answer.excess  # scaling back costs up to this factor
    agreement = type_of(problem).agreement
    is_sinr = objective.kind == Kind.LOWEST_SINR
    found: Row = {}
    if is_claimed:
        claims = [value, stated] if is_sinr else [value]
        found["sinr_error"] = max(abs(objective.loss(c, row["reference_value"])) for c in claims)
        if row["gap"] > tolerance:
            found |= {"status": "feasible", "message": UNCONFIRMED}
        elif standard.reference and row["reference_gap"] <= tolerance:
            found |= agreement(problem, _evaluated(attempt.answer), _evaluated(standard.reference))
    understated = is_claimed and stated < sinr * (1 - SINR_TOLERANCE)
    claim = f"it claims that {'an SINR' if is_sinr else 'a value'} of {value:.8g} is optimal"
    if understated or not stated * (1 - SINR_TOLERANCE) <= sinr * excess:
        fault = f"it states an SINR of {stated:.8g}, but its answer achieves {sinr:.8g}"
    elif is_claimed and value in (objective.worst, math.inf):
        fault = f"{claim}, which no optimum is"
    elif is_claimed and objective.ratio(value, standard.best) * excess < 1 - tolerance:
        fault = f"{claim}, but {standard.best:.8g} is reachable"
    else:
        return found
    return found | {"status": "wrong", "message": fault, "disagrees": True}


def _as_number(stated: Any) -> float:
    try:
        return stated if isinstance(stated, float) else float(numbers(stated, "sinr").item())
    except ValueError:
        return math.nan
