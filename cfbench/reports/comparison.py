"""The comparison table and its verdict."""

import itertools
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from ..objectives import OBJECTIVES
from ..runs.rows import Group, Row
from . import escaping, formats
from .formats import WIDTH, Column, Record, duration, numbers, percent, ratios, words, wrap
from .summary import STATUSES, Summary

_NAME_WIDTH = 18  # a longer name gets a line of its own
_MOST_FAULTS = 5


def table(summary: Summary, style: str, chosen: str | Iterable[str] | None = None) -> str:
    records = summary.records()
    if style == "table" and chosen is None:
        return _for_terminal(summary, records)
    naming = [words(name, name) for name in ("scenario", "scheme", "setting", "solver")]
    answered = Column("answered", lambda record: f"{record['answered']}/{record['drops']}")
    fronthaul = [
        numbers("bit/s/Hz", "median_spectral_efficiency", ".2f"),
        numbers("APs per user", "mean_cluster_size", ".2f"),
        numbers("busiest AP", "mean_max_ap_load", ".1f"),
    ]
    if style == "latex":  # a solver that was skipped throughout would be a row of dashes
        records = [record for record in records if record["answered"]] or records
    optimal, value, loss, *errors, time = _measures(records, with_loss=True)
    if chosen is not None:
        offered = [*naming, optimal, answered, value, loss, *errors, time, *fronthaul]
        return formats.render_chosen(style, records, offered, chosen)
    if style == "latex":
        last = answered if any(r["answered"] < r["drops"] for r in records) else time
        return formats.render(
            style, records, [naming[-1], value, loss, last], lambda r: f"{_group(r)}{_unproven(r)}"
        )
    naming = [column for column in naming if any(map(column.text, records))]
    _, *measures = _measures(records)
    if any(record["unproven"] for record in records):
        measures.append(
            Column("reference", lambda r: _unproven(r).removeprefix(": ") or "optimum", False)
        )
    return formats.render(style, records, [*naming, optimal, answered, *measures, *fronthaul])


def _unproven(record: Record) -> str:
    return (
        f": best found, gap up to {percent(record['max_reference_gap'])}"
        if record["unproven"]
        else ""
    )


def verdict(summary: Summary) -> list[str]:
    """Paragraphs, of which the last begins with "Verdict". An indented one is a command."""
    lines = [line for row in summary.faults()[:_MOST_FAULTS] for line in describe_fault(row)]
    faults, optimal = summary.count("faults"), summary.count("optimal")
    if faults > _MOST_FAULTS:
        lines.append(f"... and {faults - _MOST_FAULTS:,} more.")
    rest = [
        f"{summary.count(name):,} {phrase}"
        for name, phrase in (
            ("feasible", "without a claim to be optimal"),
            ("limit", "stopped at a limit"),
            ("skipped", "skipped"),
        )
        if summary.count(name)
    ]
    others = f" Besides: {', '.join(rest)}." if rest else ""
    if summary.count("batched"):
        lines.append("* A batched solver's time is that of a call, shared over the drops in it.")
    if better := summary.count("better"):
        lines.append(
            f"The best answer found is not proven optimal, and {better:,} of the others beat it."
        )
    if faults:
        kinds = {
            "wrong": summary.count("wrong"),
            "with other powers or clusters": faults
            - sum(map(summary.count, ("wrong", "error", "timeout"))),
            "ended in an error": summary.count("error"),
            "timed out": summary.count("timeout"),
        }
        word = "DISAGREEMENT" if kinds["wrong"] or summary.count("disagreements") else "FAILURE"
        listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
        total = sum(map(summary.count, STATUSES))
        return [*lines, f"Verdict: {word}. Of {total:,} answers, {listed}."]
    if unconfirmed := summary.count("unconfirmed"):
        found = f"no fault was found, but {unconfirmed:,} claims to be optimal are not confirmed"
    elif optimal > 1:
        found = f"all {optimal:,} optimal answers are certified, and they agree"
    else:
        found = (
            "the one optimal answer is certified" if optimal else "no answer claims to be optimal"
        )
    return [f"Verdict: {found}.{others}"]


def describe_fault(row: Row) -> list[str]:
    kind = "disagrees" if row["status"] == "optimal" else row["status"]
    where = Group(row["scenario"], row["setting"], row["scheme"])
    line = f"{row['solver']} on {where}, drop {row['drop']}: {kind}: {row['message']}"
    return [line, f"  {row['repeat']}"] if row["repeat"] else [line]


def for_terminal(paragraphs: Sequence[str]) -> str:
    """A command stays on one line, so that it can be copied."""
    return "\n".join(escaping.terminal(p) if p.startswith(" ") else wrap(p) for p in paragraphs)


def _measures(records: Sequence[Record], with_loss: bool = False) -> list[Column]:
    def value(record: Record) -> str:
        objective = OBJECTIVES[record["objective"]]
        if record["median_value"] is None:
            return "-"
        return f"{objective.shown(record['median_value']):z.2f} {objective.unit}"

    def loss(record: Record) -> str:
        objective = OBJECTIVES[record["objective"]]
        if record["median_loss_db"] is None:
            return "-"
        return f"{objective.shown_loss(record['median_loss_db']):z.2f} {objective.loss_unit}"

    if all(record["objective"] == "max-min" for record in records):
        values = [
            numbers("SINR dB", "median_sinr_db", "z.2f"),
            numbers("loss dB", "median_loss_db", "z.2f"),
        ]
        errors = [
            ratios("SINR err", "max_sinr_error"),
            ratios("power err", "max_power_error"),
            Column("clusters", _clusters),
        ]
    else:
        values, errors = [Column("value", value), Column("loss", loss)], [ratios("gap", "max_gap")]
    falls_short = (r["feasible"] or r["limit"] or 0 < r["answered"] < r["drops"] for r in records)
    time = Column("time", lambda r: duration(r["median_seconds"]) + ("*" if r["batched"] else ""))
    return [
        Column("optimal", _optimal),
        *values[: 2 if with_loss or any(falls_short) else 1],
        *errors,
        time,
    ]


def _optimal(record: Record) -> str:
    if record["skipped"] == record["drops"]:
        return "skipped"
    heuristic = record["feasible"] and record["feasible"] == record["answered"]
    return f"{'-' if heuristic else record['optimal']}/{record['drops']}"


def _clusters(record: Record) -> str:
    if record["clusters_differ"]:
        return f"{record['clusters_differ']} differ"
    if record["clusters_tied"]:
        return f"{record['clusters_tied']} tied"
    return "same" if record["clusters_same"] else "-"


def _for_terminal(summary: Summary, records: Sequence[Record]) -> str:
    columns = _measures(records)
    cells = [[column.heading for column in columns]]
    cells += [[column.text(record) for column in columns] for record in records]
    widths = [max(map(len, texts)) for texts in zip(*cells, strict=True)]
    gap = " " * (2 if _NAME_WIDTH + sum(widths) + 2 * len(widths) <= WIDTH else 1)
    room = WIDTH - sum(widths) - len(gap) * len(widths)
    room = min(room, max(_NAME_WIDTH, *(cell_len(str(r["solver"])) + 2 for r in records)))

    def line(name: str, texts: list[str]) -> str:
        name = escaping.terminal(name)
        start = name + " " * (room - cell_len(name))
        if cell_len(name) > room:
            start = f"{wrap(name.strip(), '  ')}\n{' ' * room}"
        return start + "".join(gap + t.rjust(w) for t, w in zip(texts, widths, strict=True))

    lines = [line("solver", cells[0])]
    paired = zip(records, cells[1:], strict=True)
    for group, members in itertools.groupby(paired, lambda pair: _group(pair[0])):
        rows = list(members)
        own = [record for record, _ in rows]
        objective = own[0]["objective"]
        named = "" if objective == "max-min" or objective in group.setting else f", {objective}"
        lines.append(wrap(f"{group}{named}{_of_optimum(own)}"))
        for record, texts in rows:
            name, reason = f"  {record['solver']}", summary.skip_reason(record)
            if record["skipped"] == record["drops"]:
                lines.append(
                    wrap(
                        f"{record['solver']:{room - 2}}{gap}skipped: {reason}",
                        "  ",
                        " " * (room + len(gap)),
                    )
                )
                continue
            lines.append(line(name, texts))
            odd = [f"{record[status]} {status}" for status in STATUSES[2:] if record[status]]
            if record["answered"] not in (0, record["drops"]):
                odd.insert(0, f"{record['answered']} answered, and the rest count as the worst")
            if odd:
                lines.append(wrap(f"({', '.join(odd)}{f': {reason}' if reason else ''})", "    "))
    return "\n".join(lines)


def _group(record: Record) -> Group:
    return Group(record["scenario"], record["setting"], record["scheme"])


def _of_optimum(records: Sequence[Record]) -> str:
    for r in records:
        if r["unproven"]:
            return _unproven(r)
        if r["optimal"] == r["drops"] and not r["disagreements"]:
            return (
                f": {r['median_spectral_efficiency']:.2f} bit/s/Hz, "
                f"{r['mean_cluster_size']:.1f} APs a user, "
                f"busiest AP {r['mean_max_ap_load']:.1f} users"
            )
    return ""
