"""The comparison table: for each setting the reference, and then each solver."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from rich.cells import cell_len

from ..core.arrays import counted
from ..models.model import STATED
from ..objectives import objective_named
from ..objectives.objective import Kind
from ..runs.missing import LOSSES
from ..runs.rows import FAILURES, Group
from . import escaping, formats
from .columns import (
    AGREEMENT,
    ANSWERED,
    FRONTHAUL,
    GAP,
    MISSING,
    OPTIMAL,
    OUTAGE,
    QUANTITIES,
    TIME,
    missing_columns,
    on_answered_drops,
    summed,
    value_and_loss,
)
from .formats import Column, Record, percent, ratios, words
from .grid import WIDTH, wrap
from .headings import ABOUT_TIGHT_BOUNDS, gap_in_words, setting_in_words, source_of, title
from .summary import ABOUT_NO_PRELOG, BEST_FOUND, OPTIMUM, Summary

BATCHED_NOTE = "* A batched solver's time is that of a call, shared over the drops in it."
_ABOUT_MISSING = {
    "median": "A missing answer, such as an outage, counts as the worst.",
    "mean": "A missing answer, such as an outage, counts as 0 where more is better, and leaves no "
    "mean in dB or where less is better. A mean loss is over the answered drops alone.",
}
_NAME_WIDTH = 18  # a longer name gets a line of its own
_NAMING = [words(name, name) for name in ("scenario", "scheme", "setting", "solver")]


def table(summary: Summary, style: str, chosen: str | Iterable[str] | None = None) -> str:
    """Write the comparison table in a `style`, with the `chosen` columns or the default ones.

    JSON and CSV have a record for each solver, and none for the reference.
    """
    records: Sequence[Record] = summary.records()
    if style not in ("json", "csv"):
        if style == "latex":  # a solver that was skipped throughout would be a row of dashes
            records = [r for r in records if r["skipped"] < r["drops"]] or records
        records = list(_with_references(summary, records))
    if chosen is not None:
        columns = formats.chosen_columns(records, _offered(summary, records), chosen)
        if any(column.is_statistic for column in columns) and not {ANSWERED, MISSING} & {*columns}:
            added = [column for column in missing_columns(records) if column not in columns]
            columns += added
            chosen = [*formats.names_in(chosen), *(column.heading for column in added)]
        if style in ("json", "csv"):
            return formats.render(style, formats.chosen_fields(records, columns, chosen), columns)
    elif style in ("json", "csv"):
        return formats.render(style, records, [])
    else:
        columns = _default_columns(records, style)
    notes = list(_notes(summary, records, columns))
    advice = [ABOUT_TIGHT_BOUNDS] * bool(summary.count("can_tighten"))
    if style == "latex":  # the advice is for a paper's author, and not for its readers
        rendered = formats.render(style, records, columns, partial(_title, summary, style), notes)
        return "\n% ".join([rendered, *advice])
    notes += advice
    if style == "table" and chosen is None:
        return "\n".join([_for_terminal(summary, records, columns), "", *map(wrap, notes)])
    naming = [column for column in columns if column in _NAMING[:-1]]
    groups = {_group(record): tuple(c.text(record) for c in naming) for record in records}
    are_told_apart = len({*groups.values()}) == len(groups)
    if style == "html" or not are_told_apart:
        return formats.render(style, records, columns, partial(_title, summary, style), notes)
    titles = dict.fromkeys(_title(summary, style, r) for r in records if _remarks(summary, r))
    return formats.render(style, records, columns, None, [*notes, *(f"{t}." for t in titles)])


def _with_references(summary: Summary, records: Sequence[Record]) -> Iterator[Record]:
    for group, own in itertools.groupby(records, _group):
        if reference := summary.reference(group):
            yield reference
        yield from (
            {**record, "solver": solver_name(record["solver"]), "label": record["solver"]}
            for record in own
        )


def solver_name(label: str) -> str:
    """Return a solver's label, with "(solver)" added if it could be taken for the reference."""
    return f"{label} (solver)" if label in (OPTIMUM, BEST_FOUND) else label


def _offered(summary: Summary, records: Sequence[Record]) -> list[Column]:
    further = [
        summed(
            QUANTITIES.get(name, str(name).replace("_", " ")),
            name,
            digits="z.2f" if name in QUANTITIES else "z.4g",
        )
        for name in ("sum_se", *summary.columns)
        if name not in records[0]
    ]
    further = [
        c._replace(keys=(*c.keys, "95_likely_se")) if "likely_se" in c.keys else c for c in further
    ]
    further = [on_answered_drops(c, records) if c.keys[0] in LOSSES else c for c in further]
    own = *value_and_loss(records, is_narrow=False), OPTIMAL, ANSWERED, OUTAGE, MISSING, TIME
    return [*further, *_NAMING, *own, ratios("gap", "max_gap"), *AGREEMENT, *FRONTHAUL]


def _default_columns(records: Sequence[Record], style: str) -> list[Column]:
    value, loss = value_and_loss(records, is_narrow=style == "table")
    missing = missing_columns(records)
    is_partial = bool(missing)
    if style == "latex":
        last = OUTAGE if OUTAGE in missing else ANSWERED if is_partial else TIME
        columns = [_NAMING[-1], value, loss, last]
    else:
        falls_short = is_partial or any(r["feasible"] or r["limit"] for r in records)
        is_max_min = all(objective_named(r["objective"]).kind == Kind.LOWEST_SINR for r in records)
        checks = AGREEMENT if is_max_min else (GAP,)
        columns = [OPTIMAL, value, *[loss] * falls_short, *missing, *checks, TIME]
        if style != "table":
            naming = _NAMING[-1:] if style == "html" else _NAMING
            columns = [*naming, *columns[:1], *[ANSWERED] * is_partial, *columns[1:], *FRONTHAUL]
    return [c for c in columns if any(c.text(r) not in ("", "-", "skipped") for r in records)]


def _notes(summary: Summary, records: Sequence[Record], columns: Sequence[Column]) -> Iterator[str]:
    keys = {key for column in columns for key in column.keys}
    if summary.statistic == "mean":
        note = "Values are means over the drops, with their 95% intervals."
        note += " Times are medians." if TIME in columns else ""
    else:
        note = "Values are medians over the drops."
        if {"shown_value", "shown_loss"} <= keys:
            note += " A loss is taken drop by drop, so it is not the difference of two medians."
    if "likely_se" in keys:
        note += " The 95%-likely SE is taken over all users of all drops."
    if any(record["missing"] for record in records):
        note += f" {_ABOUT_MISSING[summary.statistic]}"
    yield note
    if TIME in columns and any(record["batched"] for record in records):
        yield BATCHED_NOTE
    if summary.count("no_prelog"):
        yield ABOUT_NO_PRELOG
    if summary.count("stated"):
        yield STATED
    if given := [record["solver"] for record in records if record["given_powers"]]:
        yield given_powers_note(given)
    for record in (record for record in records if record["better"]):
        reference = (
            "the best answer found" if record["unproven"] else "the optimum, within its gap,"
        )
        drops = f"{record['better']:,} of {counted(record['answerable'], 'drop')}"
        where = ", ".join([source_of(record["scenario"]), *setting_in_words(_group(record))])
        yield f"{record['solver']} beats {reference} on {drops} of {where}."


def given_powers_note(solvers: Iterable[str]) -> str:
    names = list(dict.fromkeys(solvers))
    verb, whose = ("was", "its") if len(names) == 1 else ("were", "their")
    return (
        f"{', '.join(names)} {verb} given the powers for {whose} choices, which {whose} time "
        "leaves out."
    )


def _group(record: Record) -> Group:
    return Group(record["scenario"], record["setting"], record["scheme"])


def _remarks(summary: Summary, record: Record) -> list[str]:
    """List the remarks on a whole setting: an unproven reference, and infeasible drops."""
    reference = summary.reference(_group(record)) or record
    remarks = []
    if reference["unproven"]:
        gap = gap_in_words(objective_named(record["objective"]), reference["max_reference_gap"])
        remarks.append(f"best found; {gap}")
    if reference["answerable"] < reference["drops"]:
        fraction = percent(reference["answerable"] / reference["drops"])
        drops = counted(reference["drops"], "drop")
        remarks.append(
            f"{reference['answerable']:,} of {drops} feasible ({fraction}), and only those count"
        )
    return remarks


def _title(summary: Summary, style: str, record: Record, *more: str) -> str:
    remarks = "; ".join([*_remarks(summary, record), *more])
    return heading_of(summary, _group(record), style) + f": {remarks}" * bool(remarks)


def heading_of(summary: Summary, group: Group, style: str) -> str:
    posed = summary.posed[group]
    return title(group, objective_named(posed.objective), posed.options, posed.has_aps).written(
        style
    )


def _for_terminal(summary: Summary, records: Sequence[Record], columns: list[Column]) -> str:
    def width_of(column: Column) -> int:
        return max(len(column.heading), *(len(column.text(record)) for record in records))

    for spare in (*AGREEMENT[::-1], GAP):  # the verdict says whether the solvers agree
        if _NAME_WIDTH + sum(width_of(column) + 1 for column in columns) > WIDTH:
            columns = [column for column in columns if column is not spare]
    widths = list(map(width_of, columns))
    gap = " " * (2 if _NAME_WIDTH + sum(widths) + 2 * len(widths) <= WIDTH else 1)
    room = WIDTH - sum(widths) - len(gap) * len(widths)
    room = min(room, max(_NAME_WIDTH, *(cell_len(str(r["solver"])) + 2 for r in records)))

    def line(name: str, texts: Iterable[str]) -> str:
        name = escaping.terminal(name)
        start = name + " " * (room - cell_len(name))
        if cell_len(name) > room:
            start = f"{wrap(name.strip(), '  ')}\n{' ' * room}"
        return start + "".join(gap + t.rjust(w) for t, w in zip(texts, widths, strict=True))

    lines = [line("solver", (column.heading for column in columns))]
    for _, members in itertools.groupby(records, _group):
        own = list(members)
        lines.append(wrap(_title(summary, "table", own[0], *_of_reference(own))))
        for record in own:
            name = record["solver"]
            reason = (
                summary.skip_reason({**record, "solver": record["label"]})
                if "label" in record
                else ""
            )
            if record["skipped"] == record["drops"]:
                text = f"{name:{max(room - 2, 1)}}{gap}skipped: {reason}"
                lines.append(wrap(text, "  ", " " * (room + len(gap))))
                continue
            lines.append(line(f"  {name}", (column.text(record) for column in columns)))
            odd = [f"{record[s]} {s}" for s in ("limit", "skipped", *FAILURES) if record[s]]
            if odd:
                lines.append(wrap(f"({', '.join(odd)}{f': {reason}' if reason else ''})", "    "))
    return "\n".join(lines)


def _of_reference(records: Sequence[Record]) -> list[str]:
    """Describe the reference's answer. In an older run, only an optimal solver's rows hold it."""
    for record in records:
        is_optimal = record["optimal"] == record["answerable"] > 0 and not record["disagreements"]
        if record["mean_max_ap_load"] is not None and ("is_reference" in record or is_optimal):
            se = record[f"{record['statistic']}_of_spectral_efficiency"]
            return [
                f"worst user {se:.2f} bit/s/Hz, {record['mean_cluster_size']:.1f} APs a user, "
                f"busiest AP {record['mean_max_ap_load']:.1f} users"
            ]
    return []
