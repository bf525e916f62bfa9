"""The look of every figure: one column of a paper wide, and safe for colour-blind readers."""

import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..io.writing import atomic
from . import escaping

# Okabe and Ito's palette, less its yellow. Dashes and markers repeat what the colour says.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "os^Dv<>Ph"
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
SINR_LABEL = "Max-min SINR (dB)"
_COLUMN_INCHES = 3.5
_CDF_POINTS = 1000
_OURS = "cfbench"
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
}


Target = str | os.PathLike[str] | None


@contextmanager
def drawing(
    paths: Sequence[Path], title: str = "", height: float = 2.5, ax: Axes | None = None
) -> Iterator[Axes]:
    """Yield axes to draw on, and then save them to each of `paths`.

    The caller's `ax` keeps its style.
    """
    with matplotlib.rc_context(_STYLE if ax is None else {"pdf.fonttype": 42}):
        if ax is None:
            # Without a file to go to, pyplot has to know of it, so that a notebook shows it.
            new: Any = Figure if paths else import_module("matplotlib.pyplot").figure
            ax = new(figsize=(_COLUMN_INCHES, height), layout="constrained").add_subplot(gid=_OURS)
        if title:
            ax.set_title("\n".join(caption(line, 50) for line in title.split("\n")))
        yield ax
        for path in paths:
            save(ax, path)


def save(ax: Axes, path: Path) -> None:
    with matplotlib.rc_context({"pdf.fonttype": 42}), atomic(path) as file:
        cast(Figure, ax.get_figure(root=True)).savefig(
            file, format=path.suffix[1:].lower(), dpi=250
        )


def paths_of(path: Target) -> list[Path]:
    return [] if path is None else [plot_path(path)]


def plot_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot draw {path}: its name must end in {', '.join(PLOT_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot draw {path}: there is no folder {path.parent}")
    return path


def both_formats(folder: Path, stem: str) -> list[Path]:
    return [folder / f"{stem}.png", folder / f"{stem}.pdf"]


def caption(text: str, width: int) -> str:
    return "\n".join(map(escaping.plot, textwrap.wrap(escaping.terminal(text), width)))


def look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def marker(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def cdf(axes: Axes, values_db: ArrayLike, **style: Any) -> Any:
    """Draw an empirical distribution, labelled as one of SINRs, and return its line."""
    values = np.sort(np.asarray(values_db, dtype=float))
    shares = np.arange(1, len(values) + 1) / len(values)
    unanswered = int((values == -np.inf).sum())  # they lift the curve's start
    kept = np.unique(np.linspace(unanswered, len(values) - 1, _CDF_POINTS).round().astype(int))
    kept = kept[(unanswered <= kept) & (kept < len(values))]
    kept = kept[np.isfinite(values[kept])]
    axes.set(xlabel=SINR_LABEL, ylabel="Share of drops (CDF)", ylim=(0, 1))
    x = np.append(values[kept[:1]], values[kept])
    y = np.append(shares[kept[:1]] - shares[0], shares[kept])
    return axes.plot(x, y, drawstyle="steps-post", **style)[0]


def legend_below(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Add a legend: below a figure of ours, or within the caller's own axes.

    A figure of ours grows by the legend's height, so that the legend hides no data.
    """
    figure = axes.get_figure(root=True)
    if not handles or figure is None:
        return
    texts = [caption(label, 52) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    columns = 3 if longest <= 12 else 2 if longest <= 24 else 1
    blank = [" "] * len(texts)
    if axes.get_gid() == _OURS:
        lines = sum(text.count("\n") + 1 for text in texts)
        figure.set_figheight(figure.get_figheight() + 0.15 * -(-lines // columns))
        below = axes.transAxes + ScaledTranslation(0, -0.42, figure.dpi_scale_trans)
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.46, 0), "bbox_transform": below}
        legend = axes.legend(
            handles, blank, ncols=columns, columnspacing=1, borderaxespad=0, **place
        )
    else:  # the caller's own layout is left alone
        legend = axes.legend(handles, blank)
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)  # given at the start, a name that begins with _ would be dropped
