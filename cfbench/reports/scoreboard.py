"""What `score` prints."""

import itertools
from collections.abc import Iterable, Sequence
from functools import partial

from ..core.arrays import counted
from ..objectives import objective_named
from ..studies.standard import PART, TRACKS, tracks_named
from . import formats
from .comparison import BATCHED_NOTE, given_powers_note
from .formats import Column, Record, is_missing, words
from .grid import WIDTH, wrap

_NAME_WIDTH = 20  # a name that would reach its numbers gets a line of its own


def table(records: Sequence[Record], style: str, chosen: str | Iterable[str] | None = None) -> str:
    has_percent = any(not _in_db(record) for record in records)
    is_partial = any(record.get("missing_share") for record in records)
    unit = "" if has_percent else " dB"
    mean = Column(
        f"{'answered' if is_partial else 'mean'} loss{unit}",
        partial(_loss, "mean", 3, has_percent),
        keys=(f"mean loss{unit}",),
    )
    worst = Column(f"worst{unit}", partial(_loss, "worst", 2, has_percent))
    outage = _share("outage", "outage_share")
    missing = _share("missing", "missing_share")
    shares = [
        _share("optimal", "optimal_share"),
        _share("false", "false_claim_share"),
        _share("failed", "failure_share"),
    ]
    if any(record.get("outage_share") for record in records):
        shares.append(outage)
    margin = Column("±95%", partial(_loss, "margin", 3, False))
    time = Column("time", _time)
    naming = [words("track", "track"), words("solver", "solver")]
    columns = [mean, margin, worst, *shares, time]
    if style == "latex":  # a solver that was skipped would be a row of dashes
        records = [record for record in records if not record["skipped"]] or records
    if chosen is not None:
        picked = formats.chosen_columns(records, [*naming, *columns, outage, missing], chosen)
        if is_partial and {mean, worst} & {*picked} and missing not in picked:
            picked.append(missing)
            chosen = [*formats.names_in(chosen), "missing"]
        if style in ("json", "csv"):
            records = formats.chosen_fields(records, picked, chosen)
        is_mixed = naming[0] not in picked and len({r.get("track") for r in records}) > 1
        return formats.render(style, records, picked, _track if is_mixed else None)
    if style == "latex":
        shown = [naming[1], mean, margin, missing if is_partial else time]
        return formats.render(style, records, shown, _track, closing(records))
    if style != "table":
        return formats.render(style, records, [*naming, *columns, *[missing] * is_partial])
    head, *body = formats.render(style, records, columns).split("\n")
    room = min(_NAME_WIDTH + 2, WIDTH - len(head))
    lines = ["solver".ljust(room) + head]
    for _, own in itertools.groupby(zip(records, body, strict=True), lambda r: r[0]["track"]):
        rows = list(own)
        lines.append(_track(rows[0][0]))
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


def _track(record: Record) -> str:
    against = "" if _is_proven(record["track"]) else ", against the best found"
    return f"{record['track']}, {counted(record['drops'], 'drop')}{against}"


def closing(records: Sequence[Record]) -> list[str]:
    lines = ["Time is the median ratio to the default solver's on the same drop."]
    if any(record["track"].startswith(PART) for record in records):
        lines.append("A part of a track gives a quick look, and no score to publish.")
    if any(record.get("batched") for record in records):
        lines.append(BATCHED_NOTE)
    if any(not _is_proven(record["track"]) for record in records):
        lines.append(
            "Where a track has only a best found value, a better one has a negative loss, and the "
            "default solver is timed on a few drops."
        )
    if given := [record["solver"] for record in records if record.get("given_powers")]:
        lines.append(given_powers_note(given))
    for record in (record for record in records if record.get("missing_share")):
        lines.append(
            f"{record['solver']} has no valid answer on {record['missing_share']:.1%} of "
            f"{record['track']}."
        )
    if any(record.get("missing_share") for record in records):
        lines.append(
            "The loss is the mean over the answered drops alone. cfbench compare TRACK gives the "
            "reasons for the others."
        )
    return lines


def _is_proven(track: str) -> bool:
    return TRACKS[tracks_named(track.removeprefix(PART))[0]].is_proven


def _in_db(record: Record) -> bool:
    objective = record.get("objective")
    return is_missing(objective) or objective_named(str(objective)).loss_unit == "dB"


def _loss(statistic: str, digits: int, with_unit: bool, record: Record) -> str:
    value = None if record["skipped"] else _losses(record)[statistic]
    if is_missing(value):
        return "-"
    return f"{value:.{digits}f}{(' dB' if _in_db(record) else ' %') if with_unit else ''}"


def _losses(record: Record) -> dict[str, float]:
    """Return the mean loss, its margin and the worst loss on the answered drops.

    They are in the objective's unit.
    """
    if record.get("missing_share") or not _in_db(record):
        names = {"mean": "answered_loss", "margin": "answered_margin", "worst": "answered_worst"}
        return {statistic: record[name] for statistic, name in names.items()}
    mean = record["mean_loss_db"]
    margin = record["mean_loss_high_db"] - mean
    return {"mean": mean, "margin": margin, "worst": record["worst_loss_db"]}


def _time(record: Record) -> str:
    ratio = record["time_ratio"]
    if is_missing(ratio):
        return "-"
    return f"{ratio:.{0 if ratio >= 100 else 2}f}{'*' if record.get('batched') else ''}"


def _share(heading: str, key: str) -> Column:
    """Return a column of percentages, which are never rounded to 0% or to 100%."""

    def text(record: Record) -> str:
        share = record[key]
        if is_missing(share):
            return "-"
        return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"

    return Column(heading, text)
