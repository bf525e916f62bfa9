"""The reproduced figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import counted
from ...core.terms import SCHEMES
from ..canvas import COLOURS, MARKERS, cdf, drawing, legend_below, look, marker
from .experiments import FURTHER_CANDIDATES, curve

_SHARES = np.arange(0.05, 1, 0.1)
_NAMES = {"fixed": "Fixed", "add-ap": "Add AP", "exhaustive": "Exhaustive"}


def figure_1(rows: Any, paths: Sequence[Path]) -> None:
    with drawing(paths, _title("9 APs, 6 users, 3 candidates", rows)) as axes:
        lines = []
        marks = []
        for index, scheme in enumerate(SCHEMES):
            lines.append(cdf(axes, curve(rows, scheme=scheme, solver="spectral"), **look(index)))
            points = curve(rows, scheme=scheme, solver="fixed-point").quantile(
                _SHARES, interpolation="nearest"
            )
            marks += axes.plot(points, _SHARES, ls="", mfc="none", **marker(index))
        _zoom(axes, rows)
        methods = ("Proposition 3", "Algorithm 1")
        labels = [f"{_NAMES[scheme]}, {method}" for method in methods for scheme in SCHEMES]
        legend_below(axes, lines + marks, labels)


def figure_2(rows: Any, paths: Sequence[Path]) -> None:
    """Draw the paper's Figure 2, with one panel for each scheme.

    In one panel, the curves of fixed and add-ap would lie on top of each other. The last panel
    repeats the fixed scheme's best curve, which the paper's claim is about.
    """
    with drawing(paths, _title("36 APs, 58 users", rows), height=4.2) as whole:
        whole.set_axis_off()
        panels = [whole.inset_axes((0, 0.68 - 0.34 * k, 1, 0.31)) for k in range(len(SCHEMES))]
        lines = {}
        for axes, scheme in zip(panels, SCHEMES, strict=True):
            for index, candidates in enumerate((1, 3, 5, 36)):
                own = "fixed" if candidates == 1 else scheme
                values = curve(rows, scheme=own, candidates=candidates)
                if len(values):
                    power_dbm = 30 if candidates == 36 else 20
                    label = f"{counted(candidates, 'candidate')}, {power_dbm} dBm"
                    lines[label] = cdf(axes, values, **look(index))
            _zoom(axes, rows)
            axes.text(0.02, 0.9, _NAMES[scheme], transform=axes.transAxes, va="top")
            if axes is not panels[-1]:
                axes.set(xlabel="", xticklabels=[])
        rival = curve(rows, scheme="fixed", candidates=36)
        lines["Fixed with 36, 30 dBm"] = cdf(panels[-1], rival, color="black", linewidth=0.8)
        _zoom(panels[-1], rows)
        for axes in panels[::2]:
            axes.set_ylabel("")
        legend_below(whole, list(lines.values()), list(lines))


def figure_3(rows: Any, paths: Sequence[Path]) -> None:
    curves: dict[str, Any] = {
        "Setup I, any scheme": (curve(rows, scheme="fixed", scenario="setup-1"), None, "-")
    }
    for scheme in SCHEMES:
        for scenario, name, dashes in (("setup-2", "II", "--"), ("setup-3", "III", "-")):
            values = curve(rows, scheme=scheme, scenario=scenario)
            curves[f"Setup {name}, {_NAMES[scheme]}"] = (values, scheme, dashes)
    _by_scheme(rows, paths, "144 antennas on 9, 36 or 72 APs", curves)


def figure_4(rows: Any, paths: Sequence[Path]) -> None:
    with drawing(paths, _title("36 APs, 58 users: median and quartiles", rows)) as axes:
        lines = []
        for index, scheme in enumerate(SCHEMES):
            curves = [curve(rows, scheme=scheme, candidates=count) for count in FURTHER_CANDIDATES]
            low, middle, high = np.array([each.quantile([0.25, 0.5, 0.75]) for each in curves]).T
            axes.fill_between(FURTHER_CANDIDATES, low, high, color=COLOURS[index], alpha=0.15, lw=0)
            lines += axes.plot(FURTHER_CANDIDATES, middle, ms=3, **look(index) | marker(index))
        axes.set(xlabel="Candidate APs per user", ylabel="Max-min SINR (dB)")
        axes.set_xticks([1, 5, 12, 20, 28, 36])
        legend_below(axes, lines, list(_NAMES.values()))


def _by_scheme(rows: Any, paths: Sequence[Path], title: str, curves: dict[str, Any]) -> None:
    """Draw distributions of the SINR, with a colour and a marker for each scheme.

    `curves` maps a label to its SINRs, its scheme or None, and its dashes.
    """
    with drawing(paths, _title(title, rows), height=2.6) as axes:
        lines = []
        for position, (values, scheme, dashes) in enumerate(curves.values()):
            style: dict[str, Any] = {"color": "black", "linewidth": 1}
            if scheme:
                index = SCHEMES.index(scheme)
                style |= {"color": COLOURS[index], "marker": MARKERS[index], "ms": 3}
                style["markevery"] = (0.04 * position, 0.25)
            lines.append(cdf(axes, values, linestyle=dashes, **style))
        _zoom(axes, rows)
        legend_below(axes, lines, list(curves))


def _title(what: str, rows: Any) -> str:
    return f"{what}\n{rows['drop'].nunique():,} drops"


def _zoom(axes: Axes, rows: Any) -> None:
    """Limit the SINR axis to all but the most extreme drops.

    A few drops in deep fades would squeeze all the curves into a corner.
    """
    low, high = rows.sinr_db.quantile([0.003, 0.9997])
    axes.set_xlim(low - 0.3, high + 0.3)


PLOTS = {1: figure_1, 2: figure_2, 3: figure_3, 4: figure_4}
