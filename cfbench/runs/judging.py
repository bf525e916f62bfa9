"""Cross-validate the answers to one problem.

Each is measured against the *reference*: the default solver's answer, which the certificate has
confirmed. So a row does not depend on which other solvers ran, and one solver can be judged alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..kinds import AnyProblem, kind_of
from ..kinds.kind import Answer
from ..problems.solution import SINR_TOLERANCE
from ..sources.posing import Posed
from .attempts import Attempt
from .rows import Row

UNCONFIRMED = "its claim to be optimal could be neither confirmed nor refuted"


def judge(posed: Posed, attempts: Sequence[Attempt], default: Attempt) -> list[Row]:
    """The columns that describe each attempt. `default` is that of the default solver."""
    answers = [attempt.answer for attempt in (default, *attempts) if attempt.answer]
    reference = answers[0] if answers else None
    upper = min((answer.certificate.upper for answer in answers), default=math.inf)
    if reference and reference.certificate.gap > kind_of(posed.problem).tolerance:
        reference = max(answers, key=lambda answer: answer.certificate.achieved)
    rows = []
    for attempt in attempts:
        row: Row = {"status": attempt.status, "message": attempt.message, "disagrees": False}
        row |= {"seconds": attempt.seconds, "iterations": attempt.iterations}
        if attempt.answer and reference:
            row |= _describe(posed, attempt.answer, reference, upper)
            row |= _verdict(posed.problem, attempt, attempt.answer, reference, upper)
        rows.append(row)
    return rows


def _describe(posed: Posed, answer: Answer, reference: Answer, upper: float) -> Row:
    achieved, user_sinr = answer.certificate.achieved, answer.certificate.user_sinr
    upper, best = max(upper, achieved), max(reference.certificate.achieved, achieved)
    loads = np.add.reduce(answer.clusters, 1).tolist()
    proof = {}
    if answer.multipliers is not None:
        users, aps = np.split(answer.multipliers, [len(user_sinr)])
        proof["multipliers"] = np.concatenate([posed.widen(users), aps])
    return proof | {
        "sinr": achieved,
        "sinr_db": 10 * math.log10(achieved) if achieved else -math.inf,
        "upper": upper,
        "gap": 1 - achieved / upper,
        "loss_db": 10 * math.log10(best / achieved) if achieved else math.inf,
        "spectral_efficiency": posed.spectral_efficiency(min(user_sinr.tolist())),
        "mean_cluster_size": sum(loads) / len(user_sinr),
        "max_ap_load": max(loads),
        "user_sinr": posed.widen(user_sinr),
        "powers_mw": posed.widen(answer.powers_mw),
        "clusters": posed.widen(answer.clusters),
    }


def _verdict(
    problem: AnyProblem, attempt: Attempt, answer: Answer, reference: Answer, upper: float
) -> Row:
    kind, claim = kind_of(problem), attempt.status
    stated, achieved = attempt.stated_sinr, answer.certificate.achieved
    best = reference.certificate.achieved
    row: Row = {}
    if claim == "optimal" and best > 0:
        row = {"sinr_error": max(abs(stated / best - 1), abs(achieved / best - 1))}
        if reference.certificate.gap <= kind.tolerance:
            row |= kind.agreement(problem, answer, reference)
        elif 1 - achieved / upper > kind.tolerance:
            row["message"] = UNCONFIRMED

    understated = claim == "optimal" and stated < achieved * (1 - SINR_TOLERANCE)
    if understated or not stated * (1 - SINR_TOLERANCE) <= achieved:
        fault = f"it states an SINR of {stated:.8g}, but its answer achieves {achieved:.8g}"
    elif claim == "optimal" and not 0 < achieved < math.inf:
        fault = f"it claims that an SINR of {achieved:.8g} is optimal, which no optimum is"
    elif claim == "optimal" and achieved < best * (1 - kind.tolerance):
        fault = f"it claims that an SINR of {achieved:.8g} is optimal, but {best:.8g} is reachable"
    else:
        return row
    return row | {"status": "wrong", "message": fault, "disagrees": True}
