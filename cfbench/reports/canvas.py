"""The look of every figure: one column of a paper wide, and safe for colour-blind readers."""

import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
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


@contextmanager
def drawing(paths: Sequence[Path], title: str = "", height: float = 2.5) -> Iterator[Axes]:
    """Axes to draw on, which are then saved to each of `paths`."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_COLUMN_INCHES, height), layout="constrained")
        axes = figure.add_subplot()
        axes.set_title("\n".join(caption(line, 50) for line in title.split("\n")))
        yield axes
        for path in paths:
            with atomic(path) as file:
                figure.savefig(file, format=path.suffix[1:].lower(), dpi=250)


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
    """Draw the empirical distribution of SINRs, and return its line."""
    values = np.sort(np.asarray(values_db, dtype=float))
    shares = np.arange(1, len(values) + 1) / len(values)
    unanswered = int((values == -np.inf).sum())  # they lift the curve's start
    kept = np.unique(np.linspace(unanswered, len(values) - 1, _CDF_POINTS).round().astype(int))
    kept = kept[(unanswered <= kept) & (kept < len(values))]
    axes.set(xlabel=SINR_LABEL, ylabel="Share of drops (CDF)", ylim=(0, 1))
    x = np.append(values[kept[:1]], values[kept])
    y = np.append(shares[kept[:1]] - shares[0], shares[kept])
    return axes.plot(x, y, drawstyle="steps-post", **style)[0]


def legend_below(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """The figure grows by the legend's height, so that the legend hides no data."""
    figure = axes.get_figure(root=True)
    if not handles or figure is None:
        return
    texts = [caption(label, 52) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    columns = 3 if longest <= 12 else 2 if longest <= 24 else 1
    lines = sum(text.count("\n") + 1 for text in texts)
    figure.set_figheight(figure.get_figheight() + 0.15 * -(-lines // columns))
    legend = figure.legend(
        handles, [" "] * len(texts), loc="outside lower center", ncols=columns, columnspacing=1
    )
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)  # given at the start, a name that begins with _ would be dropped
