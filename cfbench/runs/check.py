"""Certify answers that were computed elsewhere."""

import logging
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import AnyArray, decibels
from ..io.answers import Answers, Naming, read_answers
from ..options.signatures import takes_options
from ..plugins.calling import solve
from ..problems.catalogue import examine, type_of
from ..problems.solution import Solution
from ..studies.instances import Instance
from ..studies.loading import single_study
from ..studies.source_names import AnySource
from ..studies.study import Study
from .rows import Row

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("cfbench")


@takes_options
def check(
    source: AnySource,
    answers: Any,
    *,
    clusters: Any = None,
    powers_var: str | None = None,
    clusters_var: str | None = None,
    powers_dbm: bool = False,
    powers_mw: bool = False,
    powers_w: bool = False,
    drops_first: bool = False,
    drops_last: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """One row per drop: whether the powers in `answers` are feasible, and their loss.

    `answers` is a file, an array of powers, a dictionary of arrays, or Solutions. Powers are
    (drop, user), or (drop, AP, user) on the downlink, and `clusters` (drop, AP, user). Without
    clusters, each user gets its best one. Further keywords are the command line's options.
    """
    import pandas as pd

    unit = _one({"dBm": powers_dbm, "mW": powers_mw, "W": powers_w}, "unit for the powers")
    place = _one({"first": drops_first, "last": drops_last}, "place for the drops")
    if clusters is not None:
        if not isinstance(answers, np.ndarray | list | tuple):
            raise ValueError("clusters goes with an array of powers; a file holds its own")
        answers = {"p": answers, "clusters": clusters}
    study = single_study(source, options)
    instance = study.first()
    kind, lengths = (
        type_of(instance.problem),
        {"ap": instance.problem.aps, "user": len(instance.heard)},
    )
    chosen = options.get("drops") is not None or options.get("drop") is not None
    naming = Naming(powers_var, clusters_var, unit, place or options.get("drop_axis"))
    sizes = {axis: lengths[axis] for axis in kind.power_axes}
    drops = study.drops if chosen or study.source.count else None
    given = read_answers(drops, chosen, answers, naming, sizes, lengths["ap"])
    if not given.has_unit:
        _question_unit(given.powers_mw.array, float(kind.limits_mw(instance.problem).max()))
    return pd.DataFrame(_rows(replace(study, drops=given.drops), given))


def _one(flags: dict[str, bool], what: str) -> str | None:
    given = [name for name, flag in flags.items() if flag]
    if len(given) > 1:
        raise ValueError(f"give one {what}, not {' and '.join(given)}")
    return given[0] if given else None


def _question_unit(powers: AnyArray, limit_mw: float) -> None:
    """Some power of a good answer is near its limit."""
    most = powers[np.isfinite(powers)].max(initial=0) / (1 + 1e-6)
    if (0 < most <= 1 and limit_mw > 2) or 0 < most <= limit_mw / 1000:
        watts = "watts (give --powers-w), or like " if most <= limit_mw / 1000 else ""
        log.warning(
            f"Warning: the powers have no unit and are read as mW, but the highest is {most:.3g} "
            f"and the limit {limit_mw:.4g} mW. They look like {watts}fractions of the limit "
            "(multiply them by it). If they are in mW, --powers-mw says so."
        )


def _rows(study: Study, given: Answers) -> list[Row]:
    rows, turned_is_better = [], []
    for drop, _, instance in study:
        clusters = given.clusters.at(drop) if given.clusters else None
        best = examine(instance.problem, solve(instance.problem)).certificate
        sinr, message = _achieved(instance, given.powers_mw.at(drop), clusters)
        if given.turned:
            other = _achieved(instance, given.turned.at(drop), clusters)[0]
            turned_is_better.append(np.nan_to_num(other) > np.nan_to_num(sinr))
        optimum = max(best.achieved, sinr)  # NaN never wins as the second argument
        sinr_db, optimum_db = decibels([sinr, optimum]).tolist()
        rows.append(
            {
                "drop": drop,
                "feasible": not message,
                "sinr": sinr,
                "sinr_db": sinr_db,
                "optimum": optimum,
                "optimum_db": optimum_db,
                "loss_db": optimum_db - sinr_db,
                "optimum_gap": max(0.0, 1 - optimum / best.upper),
                "message": message,
            }
        )
    if given.turned:
        doubt = "the shape of the answers does not show which axis is the drop"
        if np.mean(turned_is_better) > 0.75:
            raise ValueError(
                f"{doubt}, and they do better with it last; give --drops-first or --drops-last"
            )
        log.warning(f"Warning: {doubt}; it is read as the first. Otherwise, give --drops-last.")
    return rows


def _achieved(instance: Instance, powers: AnyArray, clusters: Any) -> tuple[float, str]:
    """The lowest SINR, or NaN and why the answer is infeasible."""
    clusters = None if clusters is None else clusters[:, instance.heard]
    answer = Solution(math.nan, powers[..., instance.heard], clusters, "feasible")
    try:
        return examine(instance.problem, answer).certificate.achieved, ""
    except ValueError as error:
        return math.nan, str(error)
