"""The numbers behind the report's figures. Each function takes result rows as a DataFrame."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, decibels
from ..problems.variant import is_default
from ..runs.rows import FAILURES, Group
from ..runs.score import margin

PROBLEM = [*Group._fields, "drop"]


class Difference(NamedTuple):
    """A mean over paired drops, in dB, and the half-width of its 95% confidence interval."""

    label: str
    drops: int
    mean_db: float
    margin_db: float
    unanswered: int = 0  # with any, there is no mean: those drops may be the hard ones


def on_common_drops(rows: Any) -> Any:
    """Only the drops that every solver and setting of a scenario was run on.

    Where there are none, those that every solver of a setting was run on, or else all.
    """
    kept = np.zeros(len(rows), dtype=bool)
    for keys in (["scenario"], list(Group._fields)):
        cell = rows.groupby([*Group._fields, "solver"], sort=False).ngroup()
        whole = [rows[key] for key in keys]
        common = cell.groupby([*whole, rows["drop"]]).transform("size")
        common = common == cell.groupby(whole).transform("nunique")
        undecided = ~rows.assign(kept=kept).groupby(keys).kept.transform("any")
        kept |= (common & undecided).to_numpy()
    undecided = ~rows.assign(kept=kept).groupby(list(Group._fields)).kept.transform("any")
    return rows[kept | undecided]


def with_the_worst(rows: Any) -> Any:
    """A drop without an answer counts as the worst."""
    return rows.assign(loss_db=rows.loss_db.fillna(math.inf))


def best_per_problem(rows: Any) -> dict[Group, Any]:
    """For each group, the reference's value in dB, as a Series over the drops."""
    rows = rows.assign(
        best=np.nan_to_num(decibels(rows.reference_value), nan=-math.inf, neginf=-math.inf)
    )
    groups = rows.groupby(list(Group._fields), sort=False)
    return {Group(*key): own.groupby("drop").best.max() for key, own in groups}


def is_solved(rows: Any) -> Any:
    """Whether the certificate finds an honest answer optimal, whatever its solver calls it."""
    return (rows.gap <= rows.tolerance) & ~rows.status.isin(FAILURES) & ~rows.disagrees


def performance_ratios(rows: Any) -> dict[str, Floats]:
    """Dolan and Moré's: a solver's time over the fastest, on each problem that it was given.

    Only a certified optimum counts as solved; anything else has the ratio inf.
    """
    rows = rows[
        (rows.status != "skipped")
        | rows.groupby([*Group._fields, "solver"]).gap.transform("count").gt(0)
    ]
    solved = is_solved(rows) & rows.seconds.notna()
    rows = rows.assign(seconds=rows.seconds.where(solved, math.inf))
    ratios = (rows.seconds / rows.groupby(PROBLEM).seconds.transform("min")).fillna(math.inf)
    return {name: np.sort(own.to_numpy()) for name, own in ratios.groupby(rows.solver, sort=False)}


def paired(label: str, first: Any, second: Any) -> Difference | None:
    """`first` − `second`, both Series over drops, with Student's interval."""
    differences = (first - second).dropna().to_numpy()
    count = len(differences)
    if not count:
        return None
    if unanswered := int(np.isinf(differences).sum()):
        return Difference(label, count, math.nan, math.nan, unanswered)
    return Difference(label, count, float(differences.mean()), margin(differences))


def setting_differences(rows: Any) -> list[Difference]:
    """Each setting against the first of its scenario, which has the same drops."""
    best, found = best_per_problem(rows), []
    objectives = rows.groupby(list(Group._fields)).objective.first()
    for group, values in best.items():
        alike = (other for other in best if objectives[other] == objectives[group])
        base = next(other for other in alike if other.scenario == group.scenario)
        if group != base:
            label = f"{group} − {', '.join(part for part in (base.scheme, base.setting) if part)}"
            found.append(paired(label, values, best[base]))
    return [difference for difference in found if difference]


def solver_differences(rows: Any) -> list[Difference]:
    """Each solver against the reference, in each group where it is not the reference's equal."""
    found = []
    for key, own in with_the_worst(rows).groupby(["solver", *Group._fields], sort=False):
        solver, *group = key
        if not (own.status.isin(["optimal", "skipped"]).all() or is_default(solver)):
            best = "best found" if (own.reference_gap > own.tolerance).any() else "optimum"
            found.append(paired(f"{solver} − {best} ({Group(*group)})", -own.loss_db, 0))
    return [difference for difference in found if difference]
