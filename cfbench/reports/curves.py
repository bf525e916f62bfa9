"""From result rows to the curves of a figure: the reference first, and then each solver."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..core import registry
from ..core.arrays import decibels
from ..core.errors import InputError
from ..options.values import as_text
from ..problems.variant import is_default
from ..runs.rows import Group, swept_values
from ..runs.storage.store import load_results
from . import escaping
from .canvas import legend_below, look, marker

OPTIMUM, BEST_FOUND = "Optimum", "Best found"


def checked_rows(rows: Any, *columns: str) -> Any:
    """`rows` may also be a stored run's folder."""
    if isinstance(rows, str | os.PathLike):
        rows = load_results(rows)
    for name in (*Group._fields, "solver", "drop", "value", *columns):
        if name not in getattr(rows, "columns", ()):
            raise InputError(
                f"this takes the rows of compare or load_results, with a column {name}"
            )
    if rows.value.isna().all():
        raise InputError("the rows hold no answer, so there is nothing to draw")
    return rows


def reference_name(rows: Any) -> str:
    """Only what is proven on every drop is called the optimum."""
    return BEST_FOUND if (rows.reference_gap > rows.tolerance).any() else OPTIMUM


def with_reference(rows: Any) -> Any:
    """The rows to draw: the reference as a solver, and those who have anything to add to it."""
    problem = [*Group._fields, "drop"]
    known = rows[rows.reference_value.notna()]
    # In a run of an older format, only an optimal row knows the reference's users.
    known = known.iloc[np.argsort(known.reference_user_se.map(len).to_numpy() == 0, kind="stable")]
    best = known.drop_duplicates(problem).sort_index()
    best = best.assign(
        solver=reference_name(rows), value=best.reference_value, loss=0.0, loss_db=0.0
    )
    best = best.assign(user_se=best.reference_user_se, status="optimal")
    best["spectral_efficiency"] = [min(each, default=math.nan) for each in best.user_se]
    is_max_min = best.objective == "max-min"
    best = best.assign(
        sinr=best.value.where(is_max_min), sinr_db=decibels(best.value.where(is_max_min))
    )
    cell = [*Group._fields, "solver"]
    asked = rows[rows.value.notna().groupby([rows[key] for key in cell]).transform("any")]
    is_ours = asked.solver.map(lambda label: registry.is_built_in("solver", label))
    repeats = is_ours & ((asked.status == "optimal") | asked.solver.map(is_default))
    asked = asked[~repeats.groupby(asked.solver).transform("all")]
    return pd.concat([best, asked], ignore_index=True)


def setting_names(rows: Any, without: str = "") -> dict[Group, str]:
    """For each group of the rows, what tells it from the others."""
    parts = {}
    for key in rows[list(Group._fields)].drop_duplicates().itertuples(index=False):
        group = Group(*key)
        source = re.sub(r"( \w+=\S+)+$", "", group.scenario)
        swept = {k: f"{k}={as_text(v)}" for k, v in swept_values(group).items()}
        swept["objective"] = swept.get("objective", "").removeprefix("objective=")
        parts[group] = {"scenario": source, "scheme": group.scheme} | swept
    names = dict.fromkeys(name for own in parts.values() for name in own if name != without)
    varied = [name for name in names if len({own.get(name) for own in parts.values()}) > 1]
    return {g: ", ".join(filter(None, map(own.get, varied))) for g, own in parts.items()}


class Curves:
    """Colours tell the solvers apart, and dashes the settings, if there are several of both."""

    def __init__(self, rows: Any, names: Mapping[Group, str]) -> None:
        keys = zip(rows.scenario, rows.setting, rows.scheme, strict=True)
        self.rows = rows.assign(shown=[names[Group(*key)] for key in keys])
        self.solvers, self.settings = list(rows.solver.unique()), list(self.rows.shown.unique())
        self._legend: dict[str, Any] = {}

    def __iter__(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Each curve's rows, and the keywords of its line."""
        for (solver, setting), own in self.rows.groupby(["solver", "shown"], sort=False):
            first, second = self.solvers.index(solver), self.settings.index(setting)
            label, missing = solver, int(own.value.isna().sum())
            if len(self.solvers) == 1 and len(self.settings) > 1:
                style, label = look(second) | marker(second), setting
                if solver == BEST_FOUND and reference_name(own) == BEST_FOUND:
                    label = f"{setting} (best found)"
            else:
                style = look(first - 1) | marker(first - 1)
                if first == 0:
                    style = {"color": "black", "linestyle": "-", "marker": "*"}
                elif style["linestyle"] == "-":
                    style["linestyle"] = (0, (6, 1.5))
                if len(self.settings) > 1:
                    style["linestyle"] = look(second)["linestyle"]
                    missing = int(self.rows.value[self.rows.solver == solver].isna().sum())
            label += f" ({missing:,} unanswered)" if missing else ""
            is_new = label not in self._legend
            self._legend.setdefault(label, Line2D([], [], **style))
            yield own, style | {"label": escaping.plot(label) if is_new else None}

    def add_legend(self, ax: Axes) -> None:
        if len(self.solvers) > 1 and len(self.settings) > 1:
            for index, setting in enumerate(self.settings):
                grey: dict[str, Any] = look(index) | {"color": "0.5"}
                self._legend[setting] = Line2D([], [], **grey)
        legend_below(ax, list(self._legend.values()), list(self._legend))
