"""What `solve`, `check` and `inspect` print."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..core.arrays import decibels
from ..runs.rows import Group
from ..runs.score import capped, margin
from ..studies.inspection import Inspection
from ..studies.standard import NO_ANSWER_DB
from . import formats
from .formats import Column, Record, duration, is_missing, numbers, ratios, words, wrap

_DETAILED = 3  # up to so many answers are shown user by user
_MOST_REASONS = 5


def records_of(frame: Any) -> list[dict[str, Any]]:
    """A DataFrame's rows in plain Python types."""
    import pyarrow as pa

    return list(pa.Table.from_pandas(frame, preserve_index=False).to_pylist())


def solutions(rows: Sequence[Record], style: str) -> str:
    if style == "table" and len(rows) <= _DETAILED:
        return "\n\n".join(map(_in_detail, rows))
    columns = [
        numbers("drop", "drop", "d"),
        words("status", "status"),
        numbers("SINR dB", "sinr_db", ".3f"),
        ratios("gap", "gap"),
        numbers("bit/s/Hz", "spectral_efficiency", ".3f"),
        numbers("APs a user", "mean_cluster_size", ".2f"),
        numbers("busiest AP", "max_ap_load", ".0f"),
        Column("time", lambda row: duration(row["seconds"])),
    ]
    if style != "table":
        return formats.render(style, rows, [Column("problem", _title, numeric=False), *columns])
    sections = []
    for title in dict.fromkeys(map(_title, rows)):
        own = [row for row in rows if _title(row) == title]
        reasons = [wrap(f"drop {row['drop']}: {row['message']}") for row in own if row["message"]]
        lines = [wrap(title), formats.render(style, own, columns), *reasons[:_MOST_REASONS]]
        sections.append("\n".join(lines))
    return "\n\n".join(sections) + "\n\nFor powers and clusters, add --drop K or --format json."


def _title(row: Record) -> str:
    return str(Group(row["scenario"], row["setting"], row["scheme"]))


def _in_detail(row: Record) -> str:
    lines = [wrap(f"{_title(row)}, drop {row['drop']}: {row['status']} ({row['solver']})")]
    if row["message"]:
        lines.append(wrap(row["message"], "  "))
    if is_missing(row["sinr"]):
        return "\n".join(lines)
    loss = f", {row['loss_db']:.2f} dB below the optimum" if row["status"] != "optimal" else ""
    lines += [
        f"  SINR         {row['sinr_db']:.4f} dB ({row['sinr']:.9g}){loss}",
        f"  certificate  nothing exceeds {row['upper']:.9g}; gap {row['gap']:.1e}",
        f"  efficiency   {row['spectral_efficiency']:.3f} bit/s/Hz for the worst user",
        f"  fronthaul    {row['mean_cluster_size']:.2f} APs a user; "
        f"the busiest AP serves {row['max_ap_load']:.0f}",
        f"  time         {duration(row['seconds'])}",
        "",
        "  user    power mW  power dBm  SINR dB  APs",
    ]
    totals = np.atleast_2d(row["powers_mw"]).sum(axis=0)  # over the APs, on the downlink
    for user, (power, sinr, aps) in enumerate(
        zip(totals, decibels(row["user_sinr"]), row["clusters"], strict=True)
    ):
        start = f"  {user:4}  {power:10.5g}  {decibels(power):9.2f}  {sinr:7.2f}  "
        lines.append(wrap(" ".join(map(str, aps)) or "left out", start, " " * len(start)))
    if np.ndim(row["powers_mw"]) > 1:
        lines += ["", "  Powers are summed over the APs; --format json gives each link's."]
    return "\n".join(lines)


def checks(rows: Sequence[Record], style: str) -> str:
    columns = [
        numbers("drop", "drop", "d"),
        Column("feasible", lambda row: "yes" if row["feasible"] else "NO", numeric=False),
        numbers("SINR dB", "sinr_db", ".3f"),
        numbers("optimum dB", "optimum_db", ".3f"),
        numbers("loss dB", "loss_db", ".3f"),
    ]
    return formats.render(style, rows, columns)


def overall(rows: Sequence[Record]) -> list[str]:
    """The paragraphs that end `check`."""
    infeasible = [row for row in rows if not row["feasible"]]
    lines = [f"Drop {r['drop']} is infeasible: {r['message']}" for r in infeasible[:_MOST_REASONS]]
    gap = max(row["optimum_gap"] for row in rows)
    if gap > 1e-6:
        more = -10 * math.log10(1 - gap)
        lines.append(f"Some optima are not proven, so a loss may be up to {more:.3f} dB larger.")
    summary = f"Overall: {len(rows) - len(infeasible)} of {len(rows)} drops are feasible."
    if losses := [row["loss_db"] for row in rows if row["feasible"]]:
        summary += (
            f" Their loss against the optimum: median {statistics.median(losses):.3f} dB, "
            f"mean {statistics.fmean(losses):.3f} dB, worst {max(losses):.3f} dB."
        )
    if len(rows) > 1:
        scored = capped([row["loss_db"] if row["feasible"] else math.nan for row in rows])
        counted = f", with each infeasible drop at {NO_ANSWER_DB:g} dB" if infeasible else ""
        summary += f" Score: {scored.mean():.3f} ± {margin(scored):.3f} dB (95%){counted}."
    return [*lines, summary]


def inspection(found: Inspection, style: str) -> tuple[str, list[str]]:
    """The variables, and paragraphs on how the file is read."""

    def shape(variable: Record) -> str:
        names = variable["dimensions"] or [""] * len(variable["shape"])
        return " × ".join(
            f"{n} {name}".strip() for n, name in zip(variable["shape"], names, strict=True)
        )

    def span(variable: Record) -> str:
        if variable["min"] is None:
            return ""
        size = "size " if variable["type"].startswith("complex") else ""
        nan = f", {variable['nan']:,} NaN" if variable["nan"] else ""
        return f"{size}{variable['min']:.4g} to {variable['max']:.4g}{nan}"

    if style == "json":
        return formats.as_json([asdict(found)])[2:-2], []
    columns = [words("variable", "name"), Column("shape", shape, False), words("type", "type")]
    table = formats.render(style, found.variables, [*columns, Column("range", span, False)])
    closing = [f"It cannot be read as it is: {found.obstacle}"] if found.obstacle else []
    if found.command and found.obstacle:
        closing += ["", "With the guessed options below:"]
    closing += found.reading
    if found.rivals:
        closing += ["", "The file may also mean:", *(f"  {each}" for each in found.rivals)]
    if found.command:
        lead = (
            "This is a guess; check it before you use it:" if found.is_guess else "This reads it:"
        )
        closing += ["", lead, f"  {found.command}"]
    return table, closing
