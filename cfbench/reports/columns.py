"""The columns of the comparison table, and the names of the quantities in tables and figures."""

import math
from collections.abc import Sequence

from ..objectives import objective_named
from ..objectives.objective import Kind
from .formats import Column, Record, duration, is_missing, numbers, percent, ratios

QUANTITIES = {
    "spectral_efficiency": "Worst user's SE (bit/s/Hz)",
    "sum_se": "Sum SE (bit/s/Hz)",
    "mean_se": "Mean SE of a user (bit/s/Hz)",
    "likely_se": "95%-likely SE (bit/s/Hz)",
    "sinr_db": "Lowest SINR (dB)",
    "loss_db": "Loss (dB)",
    "seconds": "Time (s)",
    "radiated_mw": "Radiated power (mW)",
    "consumed_w": "Consumed power (W)",
    "mbit_per_joule": "Energy efficiency (Mbit/J)",
    "awake_aps": "Awake APs",
    "links": "Links",
    "mean_cluster_size": "APs per user",
    "max_ap_load": "Users at the busiest AP",
    "floors_met": "Fraction of floors met",
}


def summed(heading: str, name: str, *keys: str, digits: str = "z.2f") -> Column:
    """Return the column of a quantity's median, or of its mean with the 95% interval."""

    def text(record: Record) -> str:
        found = record[f"{record['statistic']}_of_{name}"]
        spread = record[f"margin_of_{name}"]
        if is_missing(found) or not math.isfinite(found):
            return "-"
        has_scale = name == "shown_loss" and objective_named(record["objective"]).loss_unit
        is_small = 0 < abs(found) < 0.1 and not has_scale
        value = format(found, "z.3g" if is_small else digits)
        if is_missing(spread):
            return value
        is_noise = is_small and spread < 1e-4 * abs(found)
        return f"{value} ± {0 if is_noise else spread:{'.2g' if is_small else digits}}"

    return Column(heading, text, keys=(name, *keys), is_statistic=True)


def on_answered_drops(column: Column, records: Sequence[Record]) -> Column:
    """Put "answered" before a column's heading if its mean leaves out missing answers."""
    if not any(record["statistic"] == "mean" and record["missing"] for record in records):
        return column
    heading = f"answered {column.heading[0].lower()}{column.heading[1:]}"
    return column._replace(heading=heading, keys=(*column.keys, column.heading))


def value_and_loss(records: Sequence[Record], is_narrow: bool) -> tuple[Column, Column]:
    """Return the columns of the objective's value and of the loss.

    With several objectives, each cell has its own unit.
    """
    value = summed("value", "shown_value", "value")
    loss = summed("loss", "shown_loss", "loss")
    names = {record["objective"] for record in records}
    if len(names) > 1:
        return _with_unit(value, "unit"), on_answered_drops(_with_unit(loss, "loss_unit"), records)
    objective = objective_named(names.pop())
    value = value._replace(heading=objective.heading())
    loss = loss._replace(heading=objective.heading("loss", objective.loss_unit))
    if is_narrow and objective.kind == Kind.LOWEST_SINR:
        value = value._replace(heading="SINR dB")
        loss = loss._replace(heading="loss dB")
    return value, on_answered_drops(loss, records)


def _with_unit(column: Column, unit: str) -> Column:
    def text(record: Record) -> str:
        found = column.text(record)
        own = getattr(objective_named(record["objective"]), unit)
        return f"{found} {own}" if own and found != "-" else found

    return column._replace(text=text)


def _of_solvers(column: Column) -> Column:
    return column._replace(text=lambda r: "-" if "is_reference" in r else column.text(r))


def _optimal(record: Record) -> str:
    if record["skipped"] == record["drops"]:
        return "skipped"
    has_no_claim = record["feasible"] == record["answered"] and (
        record["feasible"] or record["outage"]
    )
    return "-" if has_no_claim else f"{record['optimal']}/{record['answerable']}"


def _clusters(record: Record) -> str:
    if record["clusters_differ"]:
        return f"{record['clusters_differ']} differ"
    if record["clusters_tied"]:
        return f"{record['clusters_tied']} tied"
    return "same" if record["clusters_same"] else "-"


def _fraction(heading: str) -> Column:
    """Return the column of the count `heading`, as a percentage of the answerable drops."""

    def text(record: Record) -> str:
        if not record[heading] or not record["answerable"]:
            return "-"
        return percent(record[heading] / record["answerable"])

    return Column(heading, text)


def _gap(record: Record) -> str:
    """Write a solver's largest certified gap, or "-" if it claims none.

    An unproven reference's gap is every solver's, so it is said once for the setting.
    """
    is_claimed = record["optimal"] or record["limit"]
    return ratios("gap", "max_gap").text(record) if is_claimed and not record["unproven"] else "-"


OPTIMAL = _of_solvers(Column("optimal", _optimal))
ANSWERED = Column("answered", lambda record: f"{record['answered']}/{record['answerable']}")
OUTAGE = _fraction("outage")
MISSING = _fraction("missing")
GAP = Column("gap", _gap)
TIME = Column(
    "time",
    lambda r: duration(r["median_seconds"]) + ("*" if r["batched"] else ""),
    is_statistic=True,
)
AGREEMENT = (
    ratios("SINR err", "max_sinr_error"),
    ratios("power err", "max_power_error"),
    Column("clusters", _clusters),
)
FRONTHAUL = (
    summed(QUANTITIES["spectral_efficiency"], "spectral_efficiency", "bit_s_hz"),
    numbers("APs per user", "mean_cluster_size", ".2f"),
    numbers("busiest AP", "mean_max_ap_load", ".1f"),
)


def missing_columns(records: Sequence[Record]) -> list[Column]:
    """List the column of the fraction of missing answers, if any are missing.

    It has to stand beside any statistic.
    """
    if not any(record["missing"] for record in records):
        return []
    are_outages = all(record["missing"] == record["outage"] for record in records)
    return [OUTAGE if are_outages else MISSING]
