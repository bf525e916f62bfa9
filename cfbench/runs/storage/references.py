"""A run that was extended may hold several references for one drop.

A later version, or a search that has rounded otherwise, may have found a better "best found". A
later solver may have met floors that the default one had left undecided.
"""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...objectives import objective_named
from ..rows import SCHEMA, Group, Row
from .manifest import Manifest

_OF_REFERENCE = [name for name in SCHEMA.names if name.startswith("reference_")]


def versions_in(manifest: Manifest) -> set[Any]:
    return {(each.get("code"), each.get("compiled")) for each in manifest["environments"]}


def has_one_reference(table: pa.Table) -> bool:
    """Tell whether all the rows of each drop have the same reference."""
    every = pc.CountOptions("all")
    drops = table.group_by([*Group._fields, "drop"], use_threads=False)
    counts = drops.aggregate([("reference_value", "count_distinct", every)])
    return (pc.max(counts["reference_value_count_distinct"]).as_py() or 1) == 1


def with_one_reference(table: pa.Table) -> pa.Table:
    """Measure each drop's rows against the best of their references. It needs every column."""
    rows = table.to_pylist()
    judged = [row for row in rows if row["reference_value"] is not None]
    best: dict[tuple[Any, ...], Row] = {}
    for row in judged:
        objective = objective_named(row["objective"])
        held = best.setdefault(_drop_of(row), row)
        if objective.beats(row["reference_value"], held["reference_value"]):
            best[_drop_of(row)] = row
    for row in (row for row in rows if _drop_of(row) in best):
        objective = objective_named(row["objective"])
        held = best[_drop_of(row)]
        own = row["reference_value"]
        if own is not None and not objective.beats(held["reference_value"], own):
            continue
        row |= {name: held[name] for name in _OF_REFERENCE} | {"answerable": True}
        if row["value"] is not None:
            row["loss"] = objective.loss(row["value"], row["reference_value"])
            row["loss_db"] = objective.loss_db(row["value"], row["reference_value"])
    return pa.Table.from_pylist(rows, SCHEMA)


def _drop_of(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in (*Group._fields, "drop"))
