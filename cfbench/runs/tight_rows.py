"""Read a drop's rows against its tight bound, be they new or stored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyarrow as pa

from ..answers.tightening import TIGHT_BOUND
from ..certificates.certificate import surviving
from ..objectives import objective_named
from ..objectives.objective import Objective
from ..problems.default_solvers import is_default
from .judging import UNCONFIRMED
from .rows import FAILURES, SCALARS, Group, Row, groups_in

Drop = tuple[Group, int]


def drops_in(table: pa.Table) -> list[Drop]:
    return list(zip(groups_in(table), table["drop"].to_pylist(), strict=True))


def with_bounds(table: pa.Table, bounds: Mapping[Drop, float]) -> pa.Table:
    """Return the rows, read against the `bounds` of their drops. It needs all scalar columns."""
    if not bounds:
        return table
    rows = table.select(SCALARS).to_pylist()
    of_drops = defaultdict[Drop, list[Row]](list)
    for drop, row in zip(drops_in(table), rows, strict=True):
        of_drops[drop].append(row)
    for drop in of_drops.keys() & bounds.keys():
        read_against(of_drops[drop], bounds[drop])
    for name in SCALARS:
        field = table.schema.field(name)
        column = pa.array([row[name] for row in rows], field.type)
        table = table.set_column(table.schema.get_field_index(name), field, column)
    return table


def read_against(rows: Sequence[Row], tight_bound: float) -> None:
    """Give one drop's rows that bound, in place, unless one of their answers refutes it."""
    rows = [row for row in rows if row.get("reference_value") is not None]
    if not rows:
        return
    objective = objective_named(rows[0]["objective"])
    values = (row.get(name) for row in rows for name in ("value", "reference_value"))
    best = objective.best(value for value in values if value is not None)
    bound, fault = surviving(objective, best, {TIGHT_BOUND: tight_bound})
    for row in rows:
        row |= {"tight_bound": tight_bound, "can_tighten": False}
        gap = objective.loss(row["reference_value"], bound)
        row["reference_gap"] = min(row["reference_gap"], gap)
        if row.get("value") is not None:
            row |= _at_bound(objective, row, objective.tightest([row["bound"], bound]))
        if fault and row["status"] not in FAILURES:
            row |= {"disagrees": True, "message": fault}


def _at_bound(objective: Objective, row: Row, bound: float) -> Row:
    """Return an answer's gap. If that closes, it proves the reference and confirms a claim."""
    gap = objective.loss(row["value"], bound)
    columns = {"bound": bound, "upper": None if objective.is_minimised else bound, "gap": gap}
    is_reference = is_default(row["solver"]) and row["value"] == row["reference_value"]
    is_claimed = row["message"] == UNCONFIRMED
    has_closed = gap <= row["tolerance"] < row["gap"]
    if has_closed and row["status"] in ("feasible", "limit") and (is_reference or is_claimed):
        return columns | {"status": "optimal", "message": ""}
    return columns
