"""The report of a stored run: its figures, and one page that holds them and needs no network."""

import base64
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..core.errors import InputError
from ..io.writing import atomic
from ..runs.rows import SCALARS, SCHEMA, Group
from ..runs.storage import manifest as manifests
from ..runs.storage.store import load_columns
from . import comparison, figures, formats, statistics
from .canvas import both_formats
from .escaping import web
from .formats import Column, numbers, words
from .summary import Summary

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white; }
h2 { margin-top: 2.2rem; }
p { max-width: 48rem; overflow-wrap: anywhere; }
img { width: 440px; max-width: 100%; vertical-align: top; margin: 0 1rem 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; }
th { vertical-align: bottom; }
td { white-space: nowrap; }
.number { text-align: right; }
.wide, pre { overflow-x: auto; }
pre { background: #f4f4f4; padding: 0.6rem; }
"""
_ABOUT_TABLE = (
    "SINR, loss, spectral efficiency and time are medians over the drops. Errors are the worst, "
    "relative to the certified optimum. A wrong or unfinished answer counts as infinitely slow, "
    "and a drop without an answer as the worst."
)
_ABOUT_PROFILE = (
    "The performance profile (Dolan and Moré) gives the share of problems that a solver brings to "
    "a certified optimum within a factor of the fastest solver's time. Against accuracy, small "
    "marks are drops and large ones are medians."
)
_ABOUT_DIFFERENCES = (
    "Each difference is taken drop by drop, on the same network. The interval is Student's, at "
    "95%, and needs at least two drops."
)


def report(folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write a stored run's figures as PNG and PDF, and a page with them; return the page's path.

    They go to `out`, which by default is the run's subfolder `report`.
    """
    return write_report(Path(folder), None if out is None else Path(out))[0]


def summarise(folder: Path) -> tuple[Any, Summary, list[str]]:
    """A run's rows on the drops that they share, their summary, and the verdict on all of them."""
    every, manifest = load_columns(folder, SCALARS), manifests.read(folder)
    if every.empty:
        raise InputError(f"{folder} holds no rows yet")

    def summary_of(frame: Any) -> Summary:
        summary = Summary([*manifests.shown_as(manifest).values()], list(manifest["solvers"]))
        table = pa.Table.from_pandas(frame, pa.schema(map(SCHEMA.field, SCALARS)), False)
        for batch in table.to_batches(2**14):
            summary.add(batch)
        return summary

    rows = statistics.on_common_drops(every)
    summary, left_out = summary_of(rows), len(every) - len(rows)
    note = (
        f"Solvers and settings are compared on the drops that all of them were run on, which "
        f"leaves out {left_out:,} of the {len(every):,} rows."
    )
    verdict = comparison.verdict(summary_of(every) if left_out else summary)
    return rows, summary, [note, *verdict] if left_out else verdict


def write_report(folder: Path, out: Path | None) -> tuple[Path, Summary, list[str]]:
    (rows, summary, verdict), manifest = summarise(folder), manifests.read(folder)
    target = out or folder / "report"
    target.mkdir(parents=True, exist_ok=True)
    title = web(f"cfbench report: {folder.resolve().name}")
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{title}</title>\n<style>{_STYLE}</style>',
        f"<h1>{title}</h1>\n<p><strong>{web(verdict[-1])}</strong></p>",
        *(
            f"<pre>{web(p.strip())}</pre>" if p[0] == " " else f"<p>{web(p)}</p>"
            for p in verdict[:-1]
        ),
        f"<h2>Comparison</h2>\n<p>{_ABOUT_TABLE}</p>",
        comparison.table(summary, "html"),
        *_figures(rows, target),
        "<h2>Settings and machine</h2>",
        f"<pre>{_as_html({k: manifest[k] for k in ('settings', 'environments')})}</pre>\n</html>\n",
    ]
    with atomic(target / "index.html") as file:
        file.write("\n".join(parts).encode())
    return target / "index.html", summary, verdict


def _figures(rows: Any, target: Path) -> Iterator[str]:
    def image(stem: str, description: str, draw: Callable[..., None]) -> str:
        paths = both_formats(target, stem)
        draw(paths=paths)
        data = base64.b64encode(paths[0].read_bytes()).decode()
        return f'<img alt="{web(description)}" src="data:image/png;base64,{data}">'

    solvers, usable = list(rows.solver.unique()), statistics.usable(rows)
    if usable.empty:
        yield "<p>No answer is feasible, so there is nothing to draw.</p>"
        return
    yield "<h2>SINR</h2>\n<p>The best answer on each drop, then any solvers that fall short.</p>"
    for number, (scenario, own) in enumerate(rows.groupby("scenario", sort=False), 1):
        draw = partial(figures.setting_cdfs, own, scenario=scenario)
        yield image(f"sinr-cdf-{number}", f"SINR distributions of {scenario}", draw)
    for number, (key, own) in enumerate(rows.groupby(list(Group._fields), sort=False), 1):
        own = own[own.groupby("solver").sinr.transform("count") > 0]
        if own.solver.nunique() > 1 and (own.status != "optimal").any():
            draw = partial(figures.solver_cdfs, own, group=Group(*key), solvers=solvers)
            yield image(f"sinr-cdf-solvers-{number}", f"SINR by solver: {Group(*key)}", draw)

    yield f"<h2>Speed</h2>\n<p>{_ABOUT_PROFILE}</p>"
    for stem, description, function in (
        ("performance-profile", "Performance profiles", figures.performance_profile),
        ("time-accuracy", "Time against accuracy", figures.time_against_accuracy),
    ):
        yield image(stem, description, partial(function, rows, solvers=solvers))

    yield f"<h2>Paired differences</h2>\n<p>{_ABOUT_DIFFERENCES}</p>"
    kinds = {
        "settings": statistics.setting_differences(rows),
        "solvers": statistics.solver_differences(rows),
    }
    for kind, found in kinds.items():
        if found:
            draw = partial(figures.differences, found)
            yield image(f"differences-{kind}", f"Paired differences between {kind}", draw)
    columns: list[Column] = [words("difference", "label"), numbers("drops", "drops", "d")]
    columns += [numbers("unanswered", "unanswered", "d")]
    columns += [numbers("mean dB", "mean_db", "z.3f"), numbers("± dB (95%)", "margin_db", ".3f")]
    yield formats.render("html", [d._asdict() for found in kinds.values() for d in found], columns)


def _as_html(value: Any) -> str:
    return "\n".join(map(web, json.dumps(value, indent=2, ensure_ascii=False).splitlines()))
