"""The report of a stored run: its figures, and one page that holds them and needs no network."""

import base64
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.errors import InputError
from ..io.writing import atomic
from ..runs.rows import SCALARS, Group
from ..runs.score import scores_of
from ..runs.storage import manifest as manifests
from ..runs.storage.store import load_columns
from . import comparison, figures, formats, scoreboard, statistics
from .canvas import COLOURS, both_formats, save
from .columns import missing_columns
from .curves import check_one_problem_each, setting_names, with_reference
from .descriptions import machine_in_words, networks_in_words
from .escaping import web
from .formats import Column, numbers, words
from .headings import axis_label
from .summary import SUMMED_COLUMNS, Summary, summed_names
from .verdict import verdict

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white; }
h2 { margin-top: 2.2rem; }
p { max-width: 48rem; overflow-wrap: anywhere; }
img { width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; }
th { vertical-align: bottom; }
td:first-child { max-width: 26rem; overflow-wrap: break-word; }
th.section { background: #f4f4f4; font-weight: 600; }
h3 { margin-bottom: 0.4rem; overflow-wrap: break-word; }
table { font-size: 0.9rem; }
.number { text-align: right; }
td.number { white-space: nowrap; }
figure { display: inline-block; width: 360px; max-width: 100%; margin: 0 1rem 1rem 0;
         vertical-align: top; }
figcaption { font-size: 0.9rem; overflow-wrap: anywhere; }
.wide, pre { overflow-x: auto; }
pre { background: #f4f4f4; padding: 0.6rem; }
"""
_ABOUT_TABLE = (
    "Errors are the worst of any drop, relative to the {}. A wrong or unfinished answer counts as "
    "infinitely slow."
)
_MOST_DASHES = 3  # settings in one figure of a sweep with several solvers
_MOST_FIGURES = 36  # of one kind
_ABOUT_DIFFERENCES = (
    "Each difference is taken drop by drop, on the same network. The interval is Student's, at "
    "95%, and needs at least two drops."
)


def report(
    folder: Any, out: str | os.PathLike[str] | None = None, statistic: str = "median"
) -> Path:
    """Write a run's figures as PNG and PDF, and one page with them and its tables.

    Args:
        folder: A stored run, or the rows that `compare` has returned.
        out: The folder to write to. By default it is `report`, within a stored run's folder or
            else the current one.
        statistic: What the tables show: "median", or "mean" with its 95% interval.

    Returns:
        The page's path.

    Examples:
        >>> cfbench.report(cfbench.compare("small", "fractional", scheme="fixed")).as_posix()
        'report/index.html'
    """
    path, _, _ = write_report(folder, None if out is None else Path(out), statistic)
    return path


def summarise(
    run: Any, statistic: str = "median", columns: Sequence[str] | None = None
) -> tuple[Any, Summary, list[str]]:
    """Return a run's rows on the drops that they share, their summary, and the verdict.

    The verdict is on all the rows.
    """
    every = run
    if isinstance(run, str | os.PathLike):
        every = load_columns(Path(run), SUMMED_COLUMNS)
    if not hasattr(every, "columns") or not {*SCALARS} <= {*every.columns}:
        raise InputError("a report needs a stored run, or rows with all the columns of compare")
    if every.empty:
        raise InputError("the run holds no rows yet")
    check_one_problem_each(every)
    rows = statistics.on_common_drops(every.reset_index(drop=True))
    summary = Summary.of(rows, statistic, summed_names(columns or (), rows))
    left_out = len(every) - len(rows)
    if not left_out:
        return rows, summary, verdict(summary)
    note = (
        f"Solvers and settings are compared on the drops that all of them were run on, which "
        f"leaves out {left_out:,} of the {len(every):,} rows."
    )
    return rows, summary, [note, *verdict(Summary.of(every))]


def write_report(
    run: Any, out: Path | None, statistic: str, columns: Sequence[str] | None = None
) -> tuple[Path, Summary, list[str]]:
    rows, summary, closing = summarise(run, statistic, columns)
    folder = Path(run) if isinstance(run, str | os.PathLike) else None
    target = out or (folder or Path()) / "report"
    target.mkdir(parents=True, exist_ok=True)
    title = web(f"cfbench report: {folder.resolve().name}" if folder else "cfbench report")
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{_STYLE}</style>',
        f"<h1>{title}</h1>",
        comparison.table(summary, "html", _findings(summary)),
        f"<p><strong>{web(closing[-1])}</strong></p>",
        *(
            f"<pre>{web(p.strip())}</pre>" if p[0] == " " else f"<p>{web(p)}</p>"
            for p in closing[:-1]
        ),
        *(f"<p>{web(sentence)}</p>" for sentence in networks_in_words(rows)),
    ]
    if scores := scores_of(rows):
        parts += ["<h2>Score</h2>", scoreboard.table(scores, "html")]
        parts += [f"<p>{web(' '.join(scoreboard.closing(scores)))}</p>"]
    parts += ["<h2>Figures</h2>", *_figures(rows, summary, target)]
    about = _ABOUT_TABLE.format(
        "best answer found" if summary.count("unproven") else "certified optimum"
    )
    parts += [f"<h2>Comparison</h2>\n<p>{about}</p>", comparison.table(summary, "html")]
    parts += _differences(rows)
    if folder:
        machines = dict.fromkeys(map(machine_in_words, manifests.read(folder)["environments"]))
        parts += ["<h2>Machine</h2>", *(f"<p>{web(each)}</p>" for each in machines)]
    with atomic(target / "index.html") as file:
        file.write("\n".join([*parts, "</html>\n"]).encode())
    return target / "index.html", summary, closing


def _findings(summary: Summary) -> list[str]:
    """List the columns of the table that opens the page."""
    records = summary.records()
    missing = [column.heading for column in missing_columns(records)]
    time = ["time"] * any(record["median_seconds"] for record in records)
    return ["solver", "value", "loss", *missing, *time]


def _figures(rows: Any, summary: Summary, target: Path) -> Iterator[str]:
    def figure(stem: str, text: str, draw: Callable[..., Axes], own: Any) -> str:
        png, pdf = both_formats(target, stem)
        axes: Any = draw(own, path=png)
        axes.figure.set_layout_engine("none")  # it has been laid out for the first file
        save(axes, pdf)
        data = base64.b64encode(png.read_bytes()).decode()
        return (
            f'<figure><img alt="{web(text)}" src="data:image/png;base64,{data}">\n'
            f'<figcaption>{web(text)} <a href="{pdf.name}">PDF</a></figcaption></figure>'
        )

    if rows.value.isna().all():
        yield "<p>No answer is feasible, so there is nothing to draw.</p>"
        return
    for name in figures.swept_names(rows):
        if name == "objective":
            continue
        draw = partial(figures.plot_sweep, by=name)
        axis = axis_label(name)
        axis = axis if axis[:2].isupper() else axis[0].lower() + axis[1:]
        panels = list(_panels(rows, name))
        for number, (about, own) in enumerate(panels[:_MOST_FIGURES], 1):
            if name not in figures.swept_names(own):
                continue
            text = f"The mean with its 95% interval against the {axis}{about}."
            yield figure(f"sweep-{name}-{number}", text, draw, own)
            if own.value[own.status != "skipped"].isna().any() or not own.answerable.all():
                text = f"The fraction of drops with a feasible answer against the {axis}{about}."
                yield figure(f"feasible-{name}-{number}", text, partial(draw, y="feasible"), own)
        yield _left_out(len(panels), f"figures against the {axis}")
    solving = [
        k for k, v in statistics.performance_ratios(rows).items() if np.isfinite(v).mean() > 0.5
    ]
    if len(solving) > 1:
        text = "The share of problems solved to optimality within a factor of the fastest time."
        yield figure(
            "performance-profile", text, figures.plot_profile, rows[rows.solver.isin(solving)]
        )
    settings = list(rows.groupby(list(Group._fields), sort=False))
    for number, (key, own) in enumerate(settings[:_MOST_FIGURES], 1):
        if len(settings) > 1:
            yield f"<h3>{web(comparison.heading_of(summary, Group(*key), 'html'))}</h3>"
        if own.value.isna().all():
            yield "<p>This setting has no answer to draw.</p>"
            continue
        yield figure(f"cdf-{number}", "The objective over the drops.", figures.plot_cdf, own)
        text = "Every user's spectral efficiency."
        yield figure(f"se-cdf-{number}", text, figures.plot_se_cdf, own)
        timed = own[own.seconds.notna() & own.answerable]
        if timed.solver.nunique() > 1 and (timed.loss > timed.tolerance).any():
            stem = f"tradeoff-{number}" if number > 1 else "tradeoff"
            text = "The median loss against the median time."
            yield figure(stem, text, figures.plot_tradeoff, own)
    yield _left_out(len(settings), "settings")


def _left_out(count: int, what: str) -> str:
    if count <= _MOST_FIGURES:
        return ""
    return f"<p>Only the first {_MOST_FIGURES} of the {count:,} {web(what)} are drawn.</p>"


def _panels(rows: Any, along: str) -> Iterator[tuple[str, Any]]:
    """Yield a suffix for the title, and the rows, of each figure of a sweep.

    A figure's settings differ only `along` the swept value, or are few.
    """
    names = setting_names(rows, without=along)
    keys = zip(rows.scenario, rows.setting, rows.scheme, strict=True)
    labels = [names[Group(*key)] for key in keys]
    room = _MOST_DASHES if with_reference(rows).solver.nunique() > 1 else len(COLOURS)
    if len(set(labels)) <= room and rows.objective.nunique() == 1:
        yield "", rows
        return
    for label, own in rows.groupby(np.array(labels), sort=False):
        if own.value.notna().any():
            yield f" ({label})", own


def _differences(rows: Any) -> Iterator[str]:
    if found := statistics.setting_differences(rows) + statistics.solver_differences(rows):
        columns: list[Column] = [words("difference", "label"), numbers("drops", "drops", "d")]
        if any(each.unanswered for each in found):
            columns.append(numbers("unanswered", "unanswered", "d"))
        columns += [
            numbers("mean", "mean", "z.3f"),
            numbers("± (95%)", "margin", ".3f"),
            words("unit", "unit"),
        ]
        yield f"<h2>Paired differences</h2>\n<p>{_ABOUT_DIFFERENCES}</p>"
        yield formats.render("html", [each._asdict() for each in found], columns)
