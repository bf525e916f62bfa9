"""What `solve`, `check` and `inspect` print."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..certificates.certificate import REFUTED
from ..core.arrays import counted, decibels
from ..objectives import objective_named
from ..objectives.objective import Kind
from ..runs.missing import margin, sample_of
from ..runs.rows import Group, is_clustered, premise_in
from ..runs.score import capped
from ..studies.inspection import Inspection
from ..studies.standard import NO_ANSWER_DB
from . import formats
from .formats import Column, Record, duration, is_missing, numbers, ratios, words
from .grid import wrap
from .headings import ABOUT_TIGHT_BOUNDS, USELESS_GAP, gap_in_words
from .summary import ABOUT_NO_PRELOG, has_no_prelog

_DETAILED = 3  # up to so many answers are shown user by user
_MOST_REASONS = 5
_MOST_VARIABLES = 15
_FEASIBLE = {"feasible": "yes", "outage": "outage", "infeasible": "-", "skipped": "-"}


def records_of(frame: Any) -> list[dict[str, Any]]:
    """Return a DataFrame's rows as dictionaries of plain Python types."""
    import pyarrow as pa

    return list(pa.Table.from_pandas(frame, preserve_index=False).to_pylist())


def solutions(rows: Sequence[Record], style: str) -> str:
    if style == "table" and len(rows) <= _DETAILED:
        return "\n\n".join([*map(_in_detail, rows), *_assumed(rows)])
    columns = [
        numbers("drop", "drop", "d"),
        words("status", "status"),
        numbers("SINR dB", "sinr_db", ".3f") if _are_max_min(rows) else _shown("value", "value"),
        Column("gap", _gap),
        numbers("bit/s/Hz", "spectral_efficiency", ".3f"),
        numbers("APs a user", "mean_cluster_size", ".2f"),
        numbers("busiest AP", "max_ap_load", ".0f"),
        Column("time", lambda row: duration(row["seconds"])),
    ]
    if style == "table" and not _are_max_min(rows):  # the value's unit takes the room
        columns[4:7] = columns[4]._replace(heading="worst SE"), columns[5]
    if not any(map(is_clustered, rows)):
        columns = [each for each in columns if "AP" not in each.heading]
    if style != "table":
        return formats.render(style, rows, [Column("problem", _title, numeric=False), *columns])
    sections = []
    for title in dict.fromkeys(map(_title, rows)):
        own = [row for row in rows if _title(row) == title]
        reasons = [wrap(f"drop {row['drop']}: {row['message']}") for row in own if row["message"]]
        if any(map(_has_no_bound, own)):
            reasons.insert(0, "Where the gap is none, there is no useful bound.")
        if premise := premise_in(own[0]):
            reasons.insert(0, wrap(premise))
        lines = [wrap(title), formats.render(style, own, columns), *reasons[:_MOST_REASONS]]
        sections.append("\n".join(lines))
    advice = "For powers and clusters, add --drop K or --format json."
    return "\n\n".join([*sections, *_assumed(rows), advice])


def _assumed(rows: Sequence[Record]) -> list[str]:
    return [wrap(ABOUT_NO_PRELOG)] * any(map(has_no_prelog, rows))


def _gap(row: Record) -> str:
    return "none" if _has_no_bound(row) else ratios("gap", "gap").text(row)


def _has_no_bound(row: Record) -> bool:
    return bool((row["reference_gap"] or 0) > USELESS_GAP)


def _title(row: Record) -> str:
    group = Group(row["scenario"], row["setting"], row["scheme"])
    is_plain = _are_max_min([row]) or row["objective"] in group.setting
    return f"{group}" if is_plain else f"{group}, {row['objective']}"


def _are_max_min(rows: Sequence[Record]) -> bool:
    return all(objective_named(row["objective"]).kind == Kind.LOWEST_SINR for row in rows)


def _shown(heading: str, key: str) -> Column:
    """Return the column that shows the field `key` as a value of the objective, with its unit."""

    def text(row: Record) -> str:
        objective = objective_named(row["objective"])
        if is_missing(row[key]):
            return "-"
        value = objective.shown(row[key], row["prelog"])
        is_small = 0 < abs(value) < 0.1 and objective.unit != "dB"
        return f"{value:{'.3g' if is_small else '.3f'}} {objective.unit}".rstrip()

    return Column(heading, text)


def _loss(row: Record) -> str:
    objective = objective_named(row["objective"])
    loss = row[objective.loss_column]
    if is_missing(loss):
        return "-"
    return f"{objective.shown_loss(loss):z.3f} {objective.loss_unit}".rstrip()


def _standing(row: Record) -> str:
    """Say how far an answer is from the reference, unless it is called optimal or has no loss."""
    if row["status"] == "optimal" or not row["loss"]:
        return ""
    reference = "best found" if row["reference_gap"] > row["tolerance"] else "optimum"
    loss = _loss(row)
    is_above = (row["loss"] < 0) != objective_named(row["objective"]).is_minimised
    return f", {loss.lstrip('-')} {'above' if is_above else 'below'} the {reference}"


def _in_detail(row: Record) -> str:
    lines = [wrap(f"{_title(row)}, drop {row['drop']}: {row['status']} ({row['solver']})")]
    if row["message"]:
        lines.append(wrap(row["message"], "  "))
    if is_missing(row["sinr"]):
        return "\n".join(lines)
    value = f"SINR         {row['sinr_db']:.4f} dB ({row['sinr']:.9g})"
    bound = f"nothing exceeds {row['bound']:.9g}"
    if not _are_max_min([row]):
        value = f"value        {_shown('', 'value').text(row)}"
        bound = f"nothing is better than {_shown('', 'bound').text(row)}"
    bound = "no useful bound" if _has_no_bound(row) else f"{bound}; gap {row['gap']:.1e}"
    lines += [
        f"  {value}{_standing(row)}",
        f"  certificate  {bound}",
        *(wrap(premise, " " * 15) for premise in filter(None, [premise_in(row)])),
        f"  efficiency   {row['spectral_efficiency']:.3f} bit/s/Hz for the worst user",
    ]
    if is_clustered(row):
        lines += [
            f"  fronthaul    {row['mean_cluster_size']:.2f} APs a user; "
            f"the busiest AP serves {row['max_ap_load']:.0f}",
            f"  awake        {row['awake_aps']} of {counted(row['aps'], 'AP')}, with "
            f"{counted(row['links'], 'link')}",
        ]
    lines += [f"  time         {duration(row['seconds'])}", "", *_by_user(row)]
    if row["variables"]:
        lines += [
            "",
            wrap(f"--format json gives the answer's {', '.join(row['variables'])}.", "  "),
        ]
    return "\n".join(lines)


def _by_user(row: Record) -> list[str]:
    """Tabulate each user's SINR, with its power and its APs where the answer has those."""
    powers = np.atleast_2d(row["powers_mw"])
    has_aps = is_clustered(row)
    lines = [
        "  user" + "    power mW  power dBm" * bool(powers.size) + "  SINR dB" + "  APs" * has_aps
    ]
    totals = powers.sum(axis=0)  # over the APs, on the downlink
    for user, sinr in enumerate(decibels(row["user_sinr"])):
        power = f"  {totals[user]:10.5g}  {decibels(totals[user]):9.2f}" if powers.size else ""
        start = f"  {user:4}{power}  {sinr:7.2f}"
        if has_aps:
            served = " ".join(map(str, row["clusters"][user])) or "left out"
            start = wrap(served, f"{start}  ", " " * (len(start) + 2))
        lines.append(start)
    if np.ndim(row["powers_mw"]) > 1:
        lines += ["", "  Powers are summed over the APs; --format json gives each link's."]
    return lines


def checks(rows: Sequence[Record], style: str) -> str:
    columns = [
        numbers("drop", "drop", "d"),
        Column("feasible", lambda row: _FEASIBLE.get(row["status"], "NO"), numeric=False),
        numbers("SINR dB", "sinr_db", ".3f"),
        numbers("optimum dB", "optimum_db", ".3f"),
        numbers("loss dB", "loss_db", ".3f"),
    ]
    reference = "best found" if _unproven_gap(rows) else "optimum"
    columns[3] = columns[3]._replace(heading=f"{reference} dB")
    if not _are_max_min(rows):
        loss = Column("loss", _loss)
        columns[2:] = _shown("value", "value"), _shown(reference, "optimum"), loss
    return formats.render(style, rows, columns)


def _unproven_gap(rows: Sequence[Record]) -> float:
    """Return the widest gap of a reference that is not proven optimal, or 0."""
    gaps = (row["optimum_gap"] for row in rows if (row["optimum_gap"] or 0) > row["tolerance"])
    return float(max(gaps, default=0.0))


def overall(rows: Sequence[Record]) -> list[str]:
    """Return the paragraphs that end `check`: the infeasible drops, the loss and the score."""
    objective = objective_named(rows[0]["objective"])
    lines = [f"Drop {r['drop']}: {r['message']}." for r in rows if r["message"].startswith(REFUTED)]
    if unanswerable := [row for row in rows if not row["answerable"]]:
        lines.append(
            f"{len(unanswerable):,} of the {counted(len(rows), 'drop')} cannot be answered at all, "
            f"and count against nobody. Drop {unanswerable[0]['drop']}: "
            f"{unanswerable[0]['message']}."
        )
    if differing := sum(row["simulator_agrees"] is False for row in rows):
        lines.append(
            f"Your own SINRs or SEs differ from ours on {counted(differing, 'drop')}, so these "
            "may not be the losses on your problem."
        )
    rows = [row for row in rows if row["answerable"]]
    infeasible = [row for row in rows if not row["feasible"]]
    for row in infeasible[:_MOST_REASONS]:
        state = "in outage" if row["status"] == "outage" else "infeasible"
        lines.append(f"Drop {row['drop']} is {state}: {row['message']}")
    if gap := _unproven_gap(rows):
        lines.append(
            f"The reference is the best answer found; {gap_in_words(objective, gap)}. The true "
            "loss may be larger, and a negative one means that your answer is better."
        )
    if any(row["can_tighten"] for row in rows):
        lines.append(ABOUT_TIGHT_BOUNDS)
    summary = f"Overall: {len(rows) - len(infeasible)} of {len(rows)} drops are feasible."
    unit = objective.loss_unit and f" {objective.loss_unit}"
    if len(infeasible) < len(rows):
        shown = objective.shown_loss(np.array([row[objective.loss_column] for row in rows], float))
        losses = sample_of("shown_loss", objective, shown, [not r["feasible"] for r in rows], False)
        where = " on the feasible ones" if infeasible else ""
        summary += (
            f" The loss against the {'best found' if gap else 'optimum'}: median "
            f"{losses.median:z.3f}{unit};{where} mean {losses.averaged.mean():z.3f}{unit}, "
            f"worst {losses.averaged.max():z.3f}{unit}."
        )
    if len(rows) > 1 and objective.is_relative:
        scored = objective.shown_loss(
            capped([r["loss_db"] if r["feasible"] else math.nan for r in rows])
        )
        worst = f"{objective.shown_loss(NO_ANSWER_DB):g}{unit}"
        counting = f", with each infeasible drop at {worst}" if infeasible else ""
        summary += f" Score: {scored.mean():.3f} ± {margin(scored):.3f}{unit} (95%){counting}."
    return [*lines, summary]


def inspection(found: Inspection, style: str) -> tuple[str, list[str]]:
    """Return what `inspect` prints: the variables, and paragraphs on how the file is read."""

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
    shown = _likely_variables(found) if style == "table" else found.variables
    table = formats.render(style, shown, [*columns, Column("range", span, False)])
    if hidden := len(found.variables) - len(shown):
        table += f"\n... and {hidden:,} more, which --format csv lists."
    closing = [f"It cannot be read as it is: {found.obstacle}"] if found.obstacle else []
    if found.command and found.obstacle:
        closing += ["", "With the options below:"]
    closing += found.reading
    if found.rivals:
        lead = "The file may also mean:" if found.command else "Choose what you mean; it may be:"
        closing += ["", lead, *(f"  {each}" for each in found.rivals)]
    if found.command:
        lead = "Check the above before you use this:" if found.is_guess else "This reads it:"
        closing += ["", lead, f"  {found.command}"]
    return table, closing


def _likely_variables(found: Inspection) -> list[Record]:
    """Choose the variables to show: those that the reading names, and then the largest arrays."""
    said = set(re.findall(r"[\w./]*\w", " ".join([*found.reading, *found.rivals, found.command])))

    read = " ".join(line for line in found.reading if line.startswith("Read "))

    def rank(variable: Record) -> tuple[bool, bool, bool, int]:
        name = variable["name"]
        is_table = sum(length > 1 for length in variable["shape"]) > 1
        return repr(name) in read, name in said, is_table, math.prod(variable["shape"])

    kept = sorted(found.variables, key=rank, reverse=True)[:_MOST_VARIABLES]
    return [variable for variable in found.variables if variable in kept]
