"""What a run has found, in sentences."""

from collections.abc import Sequence

from ..core.arrays import counted
from ..runs.rows import FAILURES, Group, Row
from .escaping import terminal
from .grid import wrap
from .summary import Summary

_MOST_FAULTS = 5
_OTHER_STATUSES = {
    "feasible": "feasible without a claim to be optimal",
    "limit": "stopped at a limit",
    "outage": "in outage",
    "skipped": "skipped",
}


def verdict(summary: Summary) -> list[str]:
    """Return paragraphs on a run's faults, and a last one that sums the run up.

    An indented paragraph is a command.
    """
    lines = [line for row in summary.faults()[:_MOST_FAULTS] for line in describe_fault(row)]
    faults = summary.count("faults")
    if faults > _MOST_FAULTS:
        lines.append(f"... and {faults - _MOST_FAULTS:,} more.")
    return [*lines, _of_faults(summary) if faults else _of_answers(summary)]


def _of_faults(summary: Summary) -> str:
    named = sum(map(summary.count, (*FAILURES, "refuted")))
    kinds = {
        "wrong": summary.count("wrong"),
        "with other powers or clusters": summary.count("faults") - named,
        "on a drop where a bound of cfbench's own is wrong": summary.count("refuted"),
        "ended in an error": summary.count("error"),
        "timed out": summary.count("timeout"),
    }
    word = "DISAGREEMENT" if kinds["wrong"] or summary.count("disagreements") else "FAILURE"
    listed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    return f"Verdict: {word}. Of {summary.count('drops'):,} answers, {listed}."


def _of_answers(summary: Summary) -> str:
    counts = {status: summary.judged(status) for status in _OTHER_STATUSES}
    listed = ", ".join(
        f"{count:,} {'is' if count == 1 else 'are'} {_OTHER_STATUSES[status]}"
        for status, count in counts.items()
        if count
    )
    others = f" Of the other answers, {listed}." if listed else ""
    optimal = summary.count("optimal")
    if unconfirmed := summary.count("unconfirmed"):
        found = f"no fault was found, but {unconfirmed:,} claims to be optimal are not confirmed"
        return f"Verdict: {found}.{others}"
    if optimal > 1:
        return f"Verdict: all {optimal:,} optimal answers are certified, and they agree.{others}"
    if optimal:
        return f"Verdict: the one optimal answer is certified.{others}"
    total = sum(counts.values())
    if not total:
        return "No drop has an answer, so no solver is judged."
    reference = "best answer found" if summary.count("unproven") else "optimum"
    losses = f" Losses are against the {reference}." if summary.count("answered") else ""
    if counts["feasible"] < total:
        return f"Of {counted(total, 'answer')}, {listed}.{losses}"
    return (
        f"{'The one answer is' if total == 1 else f'All {total:,} answers are'} feasible.{losses}"
    )


def describe_fault(row: Row) -> list[str]:
    kind = row["status"] if row["status"] in FAILURES else "disagrees"
    where = Group(row["scenario"], row["setting"], row["scheme"])
    line = f"{row['solver']} on {where}, drop {row['drop']}: {kind}: {row['message']}"
    return [line, f"  {row['repeat']}"] if row["repeat"] else [line]


def for_terminal(paragraphs: Sequence[str]) -> str:
    """Wrap paragraphs for the terminal. A command stays on one line, so that it can be copied."""
    return "\n".join(terminal(p) if p.startswith(" ") else wrap(p) for p in paragraphs)
