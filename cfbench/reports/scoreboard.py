"""What `score` prints."""

import itertools
from collections.abc import Sequence

from ..studies.standard import NO_ANSWER_DB
from . import formats
from .formats import Column, Record, is_missing, numbers, words, wrap

_NAME_WIDTH = 20  # a name that would reach its numbers gets a line of its own


def table(records: Sequence[Record], style: str) -> str:
    columns = [
        numbers("mean loss dB", "mean_loss_db", ".3f"),
        Column("±95%", _margin),
        numbers("worst dB", "worst_loss_db", ".2f"),
        _share("optimal", "optimal_share"),
        _share("false", "false_claim_share"),
        _share("failed", "failure_share"),
        Column("time", _time),
    ]
    if style != "table":
        return formats.render(
            style, records, [words("track", "track"), words("solver", "solver"), *columns]
        )
    head, *body = formats.render(style, records, columns).split("\n")
    room = min(_NAME_WIDTH + 2, formats.WIDTH - len(head))
    lines = ["solver".ljust(room) + head]
    for track, own in itertools.groupby(zip(records, body, strict=True), lambda r: r[0]["track"]):
        rows = list(own)
        lines.append(f"{track}, {rows[0][0]['drops']:,} drops")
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
    if any(map(has_faults, records)):
        lines.append(
            f"A drop without a feasible answer counts as a loss of {NO_ANSWER_DB:g} dB. "
            "cfbench compare TRACK gives the reasons."
        )
    return lines


def has_faults(record: Record) -> bool:
    return bool(record["false_claim_share"] or record["failure_share"])


def _margin(record: Record) -> str:
    return (
        "-" if record["skipped"] else f"{record['mean_loss_high_db'] - record['mean_loss_db']:.3f}"
    )


def _time(record: Record) -> str:
    ratio = record["time_ratio"]
    return "-" if is_missing(ratio) else f"{ratio:.0f}" if ratio >= 100 else f"{ratio:.2f}"


def _share(heading: str, key: str) -> Column:
    """Only none is 0%, and only all is 100%."""

    def text(record: Record) -> str:
        share = record[key]
        if share is None:
            return "-"
        return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"

    return Column(heading, text)
