"""The numbers behind the report's figures. Each function takes result rows as a DataFrame."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..objectives import objective_named
from ..problems.default_solvers import is_default
from ..runs.missing import margin
from ..runs.rows import FAILURES, Group
from .curves import shown_values
from .headings import setting_in_words, source_of

PROBLEM = [*Group._fields, "drop"]


class Difference(NamedTuple):
    """A mean over paired drops, and the half-width of its 95% confidence interval."""

    label: str
    drops: int
    unit: str
    mean: float
    margin: float
    unanswered: int = 0  # with any, there is no mean: those drops may be the hard ones


def on_common_drops(rows: Any) -> Any:
    """Keep only the drops that every solver and setting of a scenario was run on.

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


def is_solved(rows: Any) -> Any:
    """Mark the honest answers that the certificate finds optimal, whatever their solver says."""
    return (rows.gap <= rows.tolerance) & ~rows.status.isin(FAILURES) & ~rows.disagrees


def performance_ratios(rows: Any) -> dict[str, Floats]:
    """Return each solver's times over the fastest solver's, sorted: Dolan and Moré's ratios.

    A solver has a ratio for each problem that it was given. Only a certified optimum counts as
    solved; anything else has the ratio inf.
    """
    rows = rows[rows.answerable]
    rows = rows[
        (rows.status != "skipped")
        | rows.groupby([*Group._fields, "solver"]).gap.transform("count").gt(0)
    ]
    solved = is_solved(rows) & rows.seconds.notna()
    rows = rows.assign(seconds=rows.seconds.where(solved, math.inf))
    ratios = (rows.seconds / rows.groupby(PROBLEM).seconds.transform("min")).fillna(math.inf)
    return {name: np.sort(own.to_numpy()) for name, own in ratios.groupby(rows.solver, sort=False)}


def paired(label: str, unit: str, first: Any, second: Any) -> Difference | None:
    """Return the mean of `first` − `second`, both Series over drops, with Student's interval."""
    both = first.index.intersection(second.index)
    differences = (first[both] - second[both]).to_numpy()
    count = len(differences)
    if not count:
        return None
    if unanswered := int((~np.isfinite(differences)).sum()):
        return Difference(label, count, unit, math.nan, math.nan, unanswered)
    return Difference(label, count, unit, float(differences.mean()), margin(differences))


def _in_words(group: Group) -> str:
    return ", ".join([source_of(group.scenario), *setting_in_words(group)])


def _by_drop(rows: Any, column: str) -> Any:
    """Return a column's value on each drop, as tables show it, with NaN for no answer."""
    shown = rows.assign(shown=shown_values(rows, column)).shown.where(rows[column].notna())
    return shown.groupby(rows["drop"]).first()


def setting_differences(rows: Any) -> list[Difference]:
    """Compare each setting's reference with that of its scenario's first setting, drop by drop.

    Only settings with the same objective are compared.
    """
    groups = {
        Group(*key): own
        for key, own in rows[rows.answerable].groupby(list(Group._fields), sort=False)
    }
    objectives = {group: own.objective.iloc[0] for group, own in groups.items()}
    found = []
    for group in groups:
        alike = (other for other in groups if objectives[other] == objectives[group])
        base = next(other for other in alike if other.scenario == group.scenario)
        if group != base:
            label = f"{_in_words(group)} − {', '.join(setting_in_words(base))}"
            values = (_by_drop(groups[each], "reference_value") for each in (group, base))
            found.append(paired(label, objective_named(objectives[group]).unit, *values))
    return [difference for difference in found if difference]


def solver_differences(rows: Any) -> list[Difference]:
    """Compare each solver with the reference, in each group where the two may differ."""
    found = []
    for key, own in rows[rows.answerable].groupby(["solver", *Group._fields], sort=False):
        solver, *group = key
        if not (own.status.isin(["optimal", "skipped"]).all() or is_default(solver)):
            best = "best found" if (own.reference_gap > own.tolerance).any() else "optimum"
            unit = objective_named(own.objective.iloc[0]).unit
            values = _by_drop(own, "value"), _by_drop(own, "reference_value")
            found.append(paired(f"{solver} − {best} ({_in_words(Group(*group))})", unit, *values))
    return [difference for difference in found if difference]
