"""A run that several versions have added to may hold several "best found" values for one drop."""

from typing import Any

import pyarrow as pa

from ...objectives import OBJECTIVES
from ..rows import SCHEMA, Group, Row
from .manifest import Manifest

_OF_REFERENCE = [name for name in SCHEMA.names if name.startswith("reference_")]


def versions_in(manifest: Manifest) -> set[Any]:
    return {each.get("code") for each in manifest["environments"]}


def with_one_reference(table: pa.Table) -> pa.Table:
    """Each drop's rows, measured against the best of their references. It takes every column."""
    rows = table.to_pylist()
    judged = [row for row in rows if row["reference_value"] is not None]
    best: dict[tuple[Any, ...], Row] = {}
    for row in judged:
        objective = OBJECTIVES[row["objective"]]
        held = best.setdefault(_drop_of(row), row)
        if objective.beats(row["reference_value"], held["reference_value"]):
            best[_drop_of(row)] = row
    for row in judged:
        objective = OBJECTIVES[row["objective"]]
        held = best[_drop_of(row)]
        if not objective.beats(held["reference_value"], row["reference_value"]):
            continue
        row |= {name: held[name] for name in _OF_REFERENCE}
        if row["value"] is not None:
            row["loss"] = objective.loss(row["value"], row["reference_value"])
            row["loss_db"] = objective.loss_db(row["value"], row["reference_value"])
    return pa.Table.from_pylist(rows, SCHEMA)


def _drop_of(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in (*Group._fields, "drop"))
