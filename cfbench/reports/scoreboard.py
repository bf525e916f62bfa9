"""What `score` prints."""

import itertools
from collections.abc import Iterable, Sequence
from functools import partial

from ..objectives import OBJECTIVES
from ..studies.standard import NO_ANSWER_DB, TRACKS
from . import formats
from .comparison import BATCHED_NOTE
from .formats import Column, Record, is_missing, words, wrap

_NAME_WIDTH = 20  # a name that would reach its numbers gets a line of its own


def table(records: Sequence[Record], style: str, chosen: str | Iterable[str] | None = None) -> str:
    has_percent = any(not _in_db(record) for record in records)
    mean = Column(
        "mean loss" if has_percent else "mean loss dB",
        partial(_loss, "mean_loss_db", 3, has_percent),
    )
    worst = Column(
        "worst" if has_percent else "worst dB", partial(_loss, "worst_loss_db", 2, has_percent)
    )
    shares = [
        _share("optimal", "optimal_share"),
        _share("false", "false_claim_share"),
        _share("failed", "failure_share"),
    ]
    margin = Column("±95%", _margin)
    time = Column("time", _time)
    naming = [words("track", "track"), words("solver", "solver")]
    columns = [mean, margin, worst, *shares, time]
    if style == "latex":  # a solver that was skipped would be a row of dashes
        records = [record for record in records if not record["skipped"]] or records
    if chosen is not None:
        picked = formats.chosen_columns(records, [*naming, *columns], chosen)
        if style in ("json", "csv"):
            records = formats.chosen_fields(records, picked, chosen)
        return formats.render(style, records, picked)
    if style == "latex":
        shown = [naming[1], mean, margin, time]
        return formats.render(style, records, shown, lambda r: r["track"], closing(records))
    if style != "table":
        return formats.render(style, records, [*naming, *columns])
    head, *body = formats.render(style, records, columns).split("\n")
    room = min(_NAME_WIDTH + 2, formats.WIDTH - len(head))
    lines = ["solver".ljust(room) + head]
    for track, own in itertools.groupby(zip(records, body, strict=True), lambda r: r[0]["track"]):
        rows = list(own)
        against = "" if TRACKS[track].is_proven else ", against the best found"
        lines.append(f"{track}, {rows[0][0]['drops']:,} drops{against}")
        for record, cells in rows:
            name = wrap(record["solver"], "  ")
            if record["skipped"]:
                lines.append(
                    wrap(f"{name[2:]:{room - 3}} skipped: {record['skipped']}", "  ", " " * room)
                )
            else:
                line = " " * room + cells
                fits = line[: len(name) + 1].isspace()
                lines += [name + line[len(name) :]] if fits else [name, line]
    return "\n".join(lines)


def closing(records: Sequence[Record]) -> list[str]:
    lines = ["Time is the median ratio to the default solver's on the same drop."]
    if any(record.get("batched") for record in records):
        lines.append(BATCHED_NOTE)
    if any(not TRACKS[record["track"]].is_proven for record in records):
        lines.append("Where a track has only a best found value, a better one has a negative loss.")
    for record in (record for record in records if record.get("outage_share")):
        lines.append(
            f"{record['solver']} misses a floor on {record['outage_share']:.1%} of "
            f"{record['track']}, which counts as no answer."
        )
    if any(has_faults(record) or record.get("outage_share") for record in records):
        lines.append(
            f"A missing or infeasible answer scores a loss of {NO_ANSWER_DB:g} dB, or 100%. "
            "cfbench compare TRACK gives the reasons."
        )
    return lines


def has_faults(record: Record) -> bool:
    return bool(record["false_claim_share"] or record["failure_share"])


def _in_db(record: Record) -> bool:
    objective = record.get("objective")
    return is_missing(objective) or OBJECTIVES[str(objective)].loss_unit == "dB"


def _loss(key: str, digits: int, with_unit: bool, record: Record) -> str:
    if record["skipped"]:
        return "-"
    if _in_db(record):
        return f"{record[key]:.{digits}f}{' dB' if with_unit else ''}"
    share = record["mean_loss"] if key == "mean_loss_db" else 1 - 10 ** (-record[key] / 10)
    return f"{100 * share:.{digits}f} %"


def _margin(record: Record) -> str:
    if record["skipped"]:
        return "-"
    if _in_db(record):
        return f"{record['mean_loss_high_db'] - record['mean_loss_db']:.3f}"
    return f"{100 * record['mean_loss_margin']:.3f}"


def _time(record: Record) -> str:
    ratio = record["time_ratio"]
    if is_missing(ratio):
        return "-"
    return f"{ratio:.{0 if ratio >= 100 else 2}f}{'*' if record.get('batched') else ''}"


def _share(heading: str, key: str) -> Column:
    """Only none is 0%, and only all is 100%."""

    def text(record: Record) -> str:
        share = record[key]
        if is_missing(share):
            return "-"
        return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"

    return Column(heading, text)
