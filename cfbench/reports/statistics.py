"""The numbers behind the report's figures. Each function takes result rows as a DataFrame."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..basics.arrays import Floats
from ..runs.rows import Group

PROBLEM = [*Group._fields, "drop"]


class Difference(NamedTuple):
    """A mean over paired drops, in dB, and the half-width of its 95% confidence interval."""

    label: str
    drops: int
    mean_db: float
    margin_db: float


def usable(rows: Any) -> Any:
    """The rows whose answers are feasible and honest."""
    return rows[rows.status.isin(["optimal", "feasible", "limit"]) & rows.sinr_db.notna()]


def best_per_problem(rows: Any) -> dict[Group, Any]:
    """For each group, the highest SINR in dB that any solver found, as a Series over the drops."""
    groups = usable(rows).groupby(list(Group._fields), sort=False)
    return {Group(*key): own.groupby("drop").sinr_db.max() for key, own in groups}


def performance_ratios(rows: Any) -> dict[str, Floats]:
    """Dolan and Moré's: a solver's time over the fastest, on each problem that it was given.

    Only a certified optimum counts as solved; anything else has the ratio inf.
    """
    solved = (rows.status == "optimal") & ~rows.disagrees
    rows = rows.assign(seconds=rows.seconds.where(solved, math.inf))
    ratios = (rows.seconds / rows.groupby(PROBLEM).seconds.transform("min")).fillna(math.inf)
    return {name: np.sort(own.to_numpy()) for name, own in ratios.groupby(rows.solver, sort=False)}


def paired(label: str, first: Any, second: Any) -> Difference | None:
    """`first` − `second`, both Series over drops, with Student's interval."""
    differences = (first - second).to_numpy()
    differences = differences[np.isfinite(differences)]
    count = len(differences)
    if not count:
        return None
    margin = math.nan
    if count > 1:
        margin = stats.t.ppf(0.975, count - 1) * differences.std(ddof=1) / math.sqrt(count)
    return Difference(label, count, float(differences.mean()), float(margin))


def setting_differences(rows: Any) -> list[Difference]:
    """Each setting against the first of its scenario, which has the same drops."""
    best, found = best_per_problem(rows), []
    for group, values in best.items():
        base = next(other for other in best if other.scenario == group.scenario)
        if group != base:
            label = f"{group} − {', '.join(part for part in (base.scheme, base.setting) if part)}"
            found.append(paired(label, values, best[base]))
    return [difference for difference in found if difference]


def solver_differences(rows: Any) -> list[Difference]:
    """Each solver against the optimum: in each group where it falls short, or else in all."""
    found = []
    for solver, own in usable(rows).groupby("solver", sort=False):
        if (own.status == "optimal").all():
            found.append(paired(f"{solver} − optimum", -own.loss_db, 0))
            continue
        for key, part in own.groupby(list(Group._fields), sort=False):
            found.append(paired(f"{solver} − optimum ({Group(*key)})", -part.loss_db, 0))
    return [difference for difference in found if difference]
