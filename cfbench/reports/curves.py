"""From result rows to the curves of a figure: the reference first, and then each solver."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..core import registry
from ..core.arrays import decibels
from ..core.errors import InputError
from ..core.keywords import unknown
from ..objectives import objective_named
from ..objectives.objective import ROUNDING, Kind
from ..problems.default_solvers import is_default
from ..runs.missing import LOSSES, Sample, sample_of
from ..runs.rows import Group, swept_values
from ..runs.storage.store import load_results
from . import escaping
from .canvas import legend_below, look, marker
from .columns import QUANTITIES
from .comparison import solver_name
from .formats import percent
from .headings import phrase, source_of
from .summary import BEST_FOUND, OF_REFERENCE, OPTIMUM

FEASIBLE = "Feasible drops"
_FRACTIONS = {"outage": "Fraction of drops in outage", "missing": "Fraction of missing answers"}


def with_missing(label: str, rows: Any) -> str:
    """Return a legend's entry, with the fraction of these `rows` whose answer is missing."""
    is_missing = rows.value[rows.answerable].isna()
    return f"{label} ({percent(is_missing.mean())} missing)" if is_missing.any() else label


def checked_rows(rows: Any, *columns: str) -> Any:
    """Return result rows, after checking that they can be drawn and have these `columns`.

    `rows` may also be a stored run's folder.
    """
    if isinstance(rows, str | os.PathLike):
        rows = load_results(rows)
    for name in (*Group._fields, "solver", "drop", "value", *columns):
        if name not in getattr(rows, "columns", ()):
            raise InputError(
                f"this takes the rows of compare or load_results, with a column {name}"
            )
    if rows.value.isna().all() and rows.reference_value.isna().all():
        raise InputError("the rows hold no answer, so there is nothing to draw")
    check_one_problem_each(rows)
    return rows


def check_one_problem_each(rows: Any) -> None:
    """Refuse rows in which runs of different problems were joined under one setting."""
    groups = list(Group._fields)
    drops = rows.groupby([*groups, "drop"], sort=False)
    least, most = drops.reference_value.min(), drops.reference_value.max()
    spread = (most - least) / np.maximum(most.abs(), least.abs())
    is_mixed = (spread > 2 * drops.tolerance.max().clip(ROUNDING)) | (
        drops.answerable.nunique() > 1
    )
    kinds = rows.groupby(groups, sort=False)[["objective", "problem", "model"]].nunique()
    mixed = [*(key[:-1] for key in is_mixed.index[is_mixed]), *kinds.index[(kinds > 1).any(axis=1)]]
    if mixed:
        raise InputError(
            f"the rows of {Group(*mixed[0])} come from runs of different problems, which have no "
            "one optimum; before you join them, give each run its own name in the column setting, "
            'as in rows.assign(setting="lsfd")'
        )


def reference_name(rows: Any) -> str:
    """Name the reference: the optimum if that is proven on every drop, and else the best found."""
    return BEST_FOUND if (rows.reference_gap > rows.tolerance).any() else OPTIMUM


def with_reference(rows: Any) -> Any:
    """Return the rows to draw: the reference as a solver, and the solvers that differ from it."""
    problem = [*Group._fields, "drop"]
    rows = rows[rows.answerable]
    known = rows[rows.reference_value.notna()]
    # In a run of an older format, only an optimal row knows the reference's users.
    known = known.iloc[np.argsort(known.reference_user_se.map(len).to_numpy() == 0, kind="stable")]
    best = known.drop_duplicates(problem).sort_index()
    best = best.assign(solver=reference_name(rows), value=best.reference_value, loss=0.0)
    best = best.assign(**{name: best[f"reference_{name}"] for name in ("user_se", *OF_REFERENCE)})
    best = best.assign(status="optimal", floors_met=1.0)
    best["mean_cluster_size"] = best.links / best.users
    best["spectral_efficiency"] = [min(each, default=math.nan) for each in best.user_se]
    best["loss_db"] = [objective_named(name).loss_db(1.0, 1.0) for name in best.objective]
    is_max_min = best.objective.map(lambda name: objective_named(name).kind == Kind.LOWEST_SINR)
    best = best.assign(
        sinr=best.value.where(is_max_min), sinr_db=decibels(best.value.where(is_max_min))
    )
    return pd.concat([best, _others(rows)], ignore_index=True)


def taking_part(rows: Any) -> Any:
    """Leave out a solver's rows in each setting where it was skipped on every drop."""
    cells = [rows[key] for key in (*Group._fields, "solver")]
    return rows[(rows.status != "skipped").groupby(cells).transform("any")]


def _others(rows: Any) -> Any:
    """Return the rows of the solvers that do not just repeat the reference."""
    asked = taking_part(rows)
    is_ours = asked.solver.map(lambda label: registry.is_built_in("solver", label))
    repeats = is_ours & ((asked.status == "optimal") | asked.solver.map(is_default))
    repeats = (repeats & asked.value.notna()) | ~asked.answerable
    asked = asked[~repeats.groupby(asked.solver).transform("all")]
    return asked.assign(solver=asked.solver.map(solver_name))


def shown_values(rows: Any, column: str = "value") -> Any:
    """Return a column's values in the objective's unit. A missing answer has the worst value."""
    pairs = zip(rows.objective, rows[column], rows.prelog.fillna(1.0), strict=True)
    return [
        objective_named(name).shown(
            objective_named(name).worst if math.isnan(value) else value, prelog
        )
        for name, value, prelog in pairs
    ]


class Measured(NamedTuple):
    """The rows to draw, with a quantity as their column `y`."""

    rows: Any
    name: str  # the quantity's, for the rule on missing answers
    label: str
    is_fraction: bool = False

    def sample(self, own: Any) -> Sample:
        """Return the quantity in the rows `own` as a sample."""
        return sample_in(own, self.name, own.y)

    @property
    def mean_label(self) -> str:
        is_partial = self.name in LOSSES and self.rows.value.isna().any()
        return f"{self.label} on answered drops" if is_partial else self.label


def sample_in(rows: Any, name: str, values: Any) -> Sample:
    """Return the `values` of one solver's `rows` as a sample, under the rule on missing answers."""
    objective = objective_named(rows.objective.iloc[0])
    return sample_of(name, objective, values, rows.value.isna(), rows.status == "outage")


def measured(rows: Any, name: str) -> Measured:
    if name in ("feasible", "feasible_share", "answerable"):
        drops = rows.drop_duplicates([*Group._fields, "drop"])
        drops = drops.assign(solver=FEASIBLE, value=1.0, y=drops.answerable.astype(float))
        others = _others(rows)
        drawn = pd.concat([drops, others.assign(y=others.value.notna().astype(float))])
        return Measured(drawn, "feasible", "Fraction of feasible drops", True)
    has_reference = (*QUANTITIES.keys() - {"seconds"}, "value", "sinr", "loss", *_FRACTIONS)
    drawn = with_reference(rows) if name in has_reference else taking_part(rows[rows.answerable])
    label = QUANTITIES.get(name, str(name).replace("_", " ").capitalize())
    if name == "value":
        if drawn.objective.nunique() > 1:
            raise InputError("the rows have several objectives; draw one at a time, or a column")
        objective = objective_named(drawn.objective.iloc[0])
        label = objective.heading()
        return Measured(drawn.assign(y=shown_values(drawn)), "shown_value", label)
    if name in _FRACTIONS and name not in drawn:
        has_failed = drawn.status == "outage" if name == "outage" else drawn.value.isna()
        return Measured(drawn.assign(y=has_failed.astype(float)), name, _FRACTIONS[name], True)
    if name in ("sum_se", "mean_se") and name not in drawn:
        total = drawn.user_se.map(np.sum).where(drawn.user_se.map(len) > 0)
        y = total if name == "sum_se" else total / drawn.users
    elif name in drawn.select_dtypes(["number", "bool"]):
        y = drawn[name].astype(float)
    else:
        derived = "sum_se", "mean_se", "feasible", *_FRACTIONS
        raise unknown("column", name, [*derived, *drawn.select_dtypes("number")])
    return Measured(drawn.assign(y=y), name, label, name == "floors_met")


def setting_names(rows: Any, without: str = "") -> dict[Group, str]:
    """Say for each group of the rows what tells it from the others."""
    parts = {}
    for key in rows[list(Group._fields)].drop_duplicates().itertuples(index=False):
        group = Group(*key)
        swept = {"scheme": group.scheme} | swept_values(group)
        phrases = {k: phrase(k, v) if k != "objective" else str(v) for k, v in swept.items()}
        parts[group] = {"scenario": source_of(group.scenario)} | phrases
    names = dict.fromkeys(name for own in parts.values() for name in own if name != without)
    varied = [name for name in names if len({own.get(name) for own in parts.values()}) > 1]
    return {g: ", ".join(filter(None, map(own.get, varied))) for g, own in parts.items()}


class Curves:
    """The curves of one figure, with their styles and their legend.

    Colours tell the solvers apart, and dashes the settings, if there are several of both.
    """

    def __init__(self, rows: Any, names: Mapping[Group, str]) -> None:
        keys = zip(rows.scenario, rows.setting, rows.scheme, strict=True)
        self.rows = rows.assign(shown=[names[Group(*key)] for key in keys])
        self.solvers = list(rows.solver.unique())
        self.settings = list(self.rows.shown.unique())
        self._legend: dict[str, Any] = {}

    def __iter__(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Yield each curve's rows, and the keywords of its line."""
        for (solver, setting), own in self.rows.groupby(["solver", "shown"], sort=False):
            first = self.solvers.index(solver)
            second = self.settings.index(setting)
            label = solver
            counted = own
            if len(self.solvers) == 1 and len(self.settings) > 1:
                style = look(second) | marker(second)
                label = setting
                if solver == BEST_FOUND and reference_name(own) == BEST_FOUND:
                    label = f"{setting} (best found)"
            else:
                style = look(first - 1) | marker(first - 1)
                if first == 0 and solver in (OPTIMUM, BEST_FOUND, FEASIBLE):
                    style = {"color": "black", "linestyle": "-", "marker": "*"}
                elif style["linestyle"] == "-":
                    style["linestyle"] = (0, (6, 1.5))
                if len(self.settings) > 1:
                    style["linestyle"] = look(second)["linestyle"]
                    counted = self.rows[self.rows.solver == solver]
            label = with_missing(label, counted)
            is_new = label not in self._legend
            self._legend.setdefault(label, Line2D([], [], **style))
            yield own, style | {"label": escaping.plot(label) if is_new else None}

    def add_legend(self, ax: Axes) -> None:
        if len(self.solvers) > 1 and len(self.settings) > 1:
            for index, setting in enumerate(self.settings):
                grey: dict[str, Any] = look(index) | {"color": "0.5"}
                self._legend[setting] = Line2D([], [], **grey)
        legend_below(ax, list(self._legend.values()), list(self._legend))
