"""The figures of a stored run. Each function takes result rows and the paths to save to."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import counted
from ..runs.rows import Group
from .canvas import COLOURS, caption, cdf, drawing, legend_below, look, marker
from .statistics import Difference, best_per_problem, performance_ratios, with_the_worst

_GAP_FLOOR = 1e-16
_MOST_POINTS = 500  # for one solver in a scatter plot


def setting_cdfs(rows: Any, paths: Sequence[Path], scenario: str) -> None:
    best = best_per_problem(rows)
    with drawing(paths, scenario) as axes:
        lines = [cdf(axes, values, **look(i)) for i, values in enumerate(best.values())]
        names = [_counted(str(group._replace(scenario="")), each) for group, each in best.items()]
        legend_below(axes, lines, names)


def solver_cdfs(rows: Any, paths: Sequence[Path], group: Group, solvers: list[str]) -> None:
    own = dict(iter(with_the_worst(rows).groupby("solver", sort=False).sinr_db))
    with drawing(paths, str(group)) as axes:
        lines = [cdf(axes, each, **look(solvers.index(name))) for name, each in own.items()]
        legend_below(axes, lines, [_counted(name, each) for name, each in own.items()])


def _counted(name: str, sinr_db: Any) -> str:
    return f"{name} ({np.isfinite(sinr_db).sum():,}/{len(sinr_db):,} answered)"


def performance_profile(rows: Any, paths: Sequence[Path], solvers: list[str]) -> None:
    ratios = performance_ratios(rows)
    end = 2 * max(each[np.isfinite(each)].max(initial=5.0) for each in ratios.values())
    grid = np.geomspace(1, end, 600)
    with drawing(paths) as axes:
        lines = []
        for name, own in ratios.items():
            shares = np.searchsorted(own, grid, side="right") / len(own)
            lines += axes.plot(grid, shares, drawstyle="steps-post", **look(solvers.index(name)))
        axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
        axes.set(xlabel="Time / fastest solver's time (ratio)", ylabel="Share of problems solved")
        names = [f"{k} ({np.isfinite(v).sum():,}/{len(v):,} solved)" for k, v in ratios.items()]
        legend_below(axes, lines, names)


def time_against_accuracy(rows: Any, paths: Sequence[Path], solvers: list[str]) -> None:
    own = dict(iter(rows.groupby("solver", sort=False)))
    with drawing(paths) as axes:
        handles = []
        for name, each in own.items():
            # A drop without an answer has the widest gap there is, and has taken for ever.
            seconds = each.seconds.where(each.gap.notna(), np.inf).to_numpy()
            gaps = np.maximum(each.gap.fillna(1.0).to_numpy(), _GAP_FLOOR)
            style, shown = (
                marker(solvers.index(name)),
                slice(None, None, len(each) // _MOST_POINTS + 1),
            )
            axes.plot(seconds[shown], gaps[shown], ls="", ms=2.5, mew=0, alpha=0.35, **style)
            handles += axes.plot(
                np.median(seconds), np.median(gaps), ls="", ms=6, mec="black", zorder=3, **style
            )
        axes.set(xscale="log", yscale="log", xlabel="Time (s)", ylabel="Certified gap (relative)")
        legend_below(axes, handles, [_counted(name, each.sinr_db) for name, each in own.items()])


def differences(found: Sequence[Difference], paths: Sequence[Path]) -> None:
    """Each label stands above its interval, where it has the whole width."""
    labels = [caption(_with_counts(difference), 58) for difference in found]
    heights = np.array([1.1 + 0.9 * (label.count("\n") + 1) for label in labels])
    places = -heights.cumsum()
    with drawing(paths, height=0.7 + 0.14 * heights.sum()) as axes:
        axes.axvline(0, color="0.5", linewidth=0.8)
        means, margins = [d.mean_db for d in found], np.nan_to_num([d.margin_db for d in found])
        axes.errorbar(means, places, xerr=margins, fmt="o", capsize=2, color=COLOURS[0])
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        for label, place in zip(labels, places, strict=True):
            where = axes.get_yaxis_transform()
            axes.text(0.02, place + 0.5, label, transform=where, size=7, va="bottom", bbox=backing)
        low, high = axes.get_xlim()
        axes.set(xlim=(min(low, -0.01), max(high, 0.01)), ylim=(places[-1] - 0.8, 0))
        axes.set_yticks(places, [""] * len(places))
        axes.set_xlabel("Mean SINR difference, with 95% interval (dB)")


def _with_counts(found: Difference) -> str:
    if found.unanswered:
        return (
            f"{found.label}: no mean, since {found.unanswered:,} of {found.drops:,} lack an answer"
        )
    return f"{found.label}, {counted(found.drops, 'drop')}"
