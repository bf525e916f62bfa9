"""Certify answers that were computed elsewhere."""

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..basics.arrays import AnyArray, decibels
from ..kinds import certify
from ..solving.calling import solve
from ..sources.answer_file import read_answers
from ..sources.loading import single_study
from ..sources.planning import SourceName
from ..sources.posing import Posed

if TYPE_CHECKING:
    import pandas as pd

_SINGLE_PRECISION = 1 + 1e-6  # a limit that was rounded to single precision can be this far over


def check(
    source: SourceName,
    answers: str | os.PathLike[str],
    *,
    powers_var: str | None = None,
    clusters_var: str | None = None,
    powers_dbm: bool = False,
    drops_last: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """One row per drop: whether the powers in the file `answers` are feasible, and their loss.

    Powers are (drop, user) and clusters (drop, AP, user), or with `drops_last` the drop comes last.
    Without clusters, each user gets its best one. Further keywords are the command line's options.
    """
    import pandas as pd

    study = single_study(source, options)
    chosen = options.get("drops") is not None or options.get("drop") is not None
    study, powers, clusters = read_answers(
        study, chosen, answers, powers_var, clusters_var, powers_dbm, drops_last
    )
    rows = []
    for drop, _, posed in study:
        given = clusters.at(drop) if clusters else None
        rows.append({"drop": drop} | _judge(posed, powers.at(drop), given))
    return pd.DataFrame(rows)


def _judge(posed: Posed, powers: AnyArray, clusters: AnyArray | None) -> dict[str, Any]:
    problem, powers = posed.problem, powers[posed.heard].astype(np.float64)
    rounded = (powers > problem.pmax_mw) & (powers <= problem.pmax_mw * _SINGLE_PRECISION)
    powers = np.where(rounded, problem.pmax_mw, powers)
    solution = solve(problem)
    best = certify(problem, solution.powers_mw, solution.clusters)
    sinr, message = math.nan, ""
    try:
        if powers.min() < 0:
            raise ValueError(f"user {powers.argmin()}'s power of {powers.min():g} mW is negative")
        sinr = certify(
            problem, powers, None if clusters is None else clusters[:, posed.heard]
        ).achieved
    except ValueError as error:
        message = str(error)
    optimum = max(best.achieved, sinr)  # NaN never wins as the second argument
    sinr_db, optimum_db = decibels([sinr, optimum]).tolist()
    return {
        "feasible": not message,
        "sinr": sinr,
        "sinr_db": sinr_db,
        "optimum": optimum,
        "optimum_db": optimum_db,
        "loss_db": optimum_db - sinr_db,
        "optimum_gap": max(0.0, 1 - optimum / best.upper),
        "message": message,
    }
