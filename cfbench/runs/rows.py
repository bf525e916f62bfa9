"""The result row: one solver's answer to one problem. docs/results.md describes each column."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..core.errors import InputError
from ..core.keywords import parse_value
from ..models.model import STATED
from ..studies.study import Setting, Study
from .stored_arrays import VARIABLES, answer_columns, answer_record, flat_lists, shape_answers

Row = dict[str, Any]
UNFINISHED = ("error", "timeout")
FAILURES = ("wrong", *UNFINISHED)
MODELS_WITHOUT_APS = ("coefficients", "function", "standard function", "sinr design", "se design")

PACKED = "packed"  # the column of what `Study.pack` makes; it is never stored
RETURNED = "returned"  # the column of a user's first answers, pickled; it is never stored
_NOTHING = np.empty(0)

_TEXT = pa.string()
_COUNT = pa.int64()
_NUMBER = pa.float64()
SCHEMA = pa.schema(
    {
        "scenario": _TEXT,
        "setting": _TEXT,
        "scheme": _TEXT,
        "candidates": _COUNT,
        "mean_candidates": _NUMBER,
        "pmax_dbm": _NUMBER,
        "users": _COUNT,
        "drop": _COUNT,
        "solver": _TEXT,
        "status": _TEXT,
        "sinr": _NUMBER,
        "sinr_db": _NUMBER,
        "gap": _NUMBER,
        "seconds": _NUMBER,
        "iterations": _COUNT,
        "upper": _NUMBER,
        "loss_db": _NUMBER,
        "sinr_error": _NUMBER,
        "power_error": _NUMBER,
        "cluster_match": _TEXT,
        "disagrees": pa.bool_(),
        "spectral_efficiency": _NUMBER,
        "mean_cluster_size": _NUMBER,
        "max_ap_load": _COUNT,
        "message": _TEXT,
        "repeat": _TEXT,
        "user_sinr": pa.list_(_NUMBER),
        "powers_mw": pa.list_(_NUMBER),
        "clusters": pa.list_(pa.list_(pa.int32())),
        "link": _TEXT,
        "multipliers": pa.list_(_NUMBER),
        "problem": _TEXT,
        "objective": _TEXT,
        "value": _NUMBER,
        "loss": _NUMBER,
        "tolerance": _NUMBER,
        "reference_value": _NUMBER,
        "reference_gap": _NUMBER,
        "batched": pa.bool_(),
        "aps": _COUNT,
        "antennas": _COUNT,
        "noise_dbm": _NUMBER,
        "model": _TEXT,
        "user_se": pa.list_(_NUMBER),
        "reference_user_se": pa.list_(_NUMBER),
        "precoders": pa.list_(_NUMBER),  # real and imaginary parts in turn
        "bound": _NUMBER,
        "prelog": _NUMBER,
        "answerable": pa.bool_(),
        "radiated_mw": _NUMBER,
        "consumed_w": _NUMBER,
        "mbit_per_joule": _NUMBER,
        "floors_met": _NUMBER,
        "reference_radiated_mw": _NUMBER,
        "reference_consumed_w": _NUMBER,
        "reference_mbit_per_joule": _NUMBER,
        "pilots": pa.list_(_COUNT),
        "given_powers": pa.bool_(),
        "awake_aps": _COUNT,
        "links": _COUNT,
        "reference_awake_aps": _COUNT,
        "reference_links": _COUNT,
        "reference_max_ap_load": _COUNT,
        "options": _TEXT,
        "variables": VARIABLES,
        "reference_variables": VARIABLES,
        "tight_bound": _NUMBER,
        "can_tighten": pa.bool_(),
        "simulator_error_db": _NUMBER,
    }
)
_FLAT = ("user_sinr", "multipliers", "user_se", "reference_user_se")
SCALARS = [field.name for field in SCHEMA if not pa.types.is_list(field.type)]


class Group(NamedTuple):
    """The rows of one setting of one scenario."""

    scenario: str
    setting: str
    scheme: str

    def __str__(self) -> str:
        return ", ".join(part for part in (self.scenario, self.scheme, self.setting) if part)


def group_of(study: Study, setting: Setting) -> Group:
    return Group(study.scenario, setting.label, setting.shown_scheme)


def groups_in(table: pa.Table) -> list[Group]:
    return list(map(Group, *(table[name].to_pylist() for name in Group._fields)))


def relabelled(table: pa.Table, labels: Mapping[Group, Group]) -> pa.Table:
    """Return the rows of the groups in `labels`, under the labels that it gives them."""
    old = groups_in(table)
    new = [labels.get(group) for group in old]
    if new == old:
        return table
    table = table.filter([group is not None for group in new])
    for index, name in enumerate(Group._fields):
        column = pa.array([group[index] for group in new if group], _TEXT)
        table = table.set_column(table.schema.get_field_index(name), name, column)
    return table


def to_table(rows: Sequence[Row]) -> pa.Table:
    """Put rows into the stored columns. A missing value becomes null, or an empty list."""
    columns = {
        name: pa.array([row.get(name) for row in rows], SCHEMA.field(name).type) for name in SCALARS
    }
    columns |= {name: flat_lists([row.get(name) for row in rows], np.float64) for name in _FLAT}
    columns |= answer_columns(rows)
    return pa.Table.from_pydict(columns, schema=SCHEMA)


def as_record(row: Row) -> Row:
    """Return what `to_table` would store of a row, in plain Python types."""
    record = {name: row.get(name) for name in SCHEMA.names}
    record |= {k: v.item() for k, v in record.items() if isinstance(v, np.generic)}
    record |= {name: np.ravel(row.get(name, _NOTHING)).tolist() for name in _FLAT}
    return record | answer_record(row)


def to_frame(table: pa.Table, groups: Sequence[Group], solvers: Sequence[str]) -> Any:
    """Return a DataFrame by group, drop and solver, with a column for each swept value."""
    frame = table.to_pandas()
    if "variables" in frame:
        shape_answers(frame, table)
    group_rank = {group: rank for rank, group in enumerate(groups)}
    places = np.array([group_rank[group] for group in groups_in(table)], int)
    solver_ranks = [solvers.index(solver) for solver in table["solver"].to_pylist()]
    swept = [swept_values(group) for group in groups]
    for name in dict.fromkeys(name for k in np.unique(places) for name in swept[k]):
        if name not in frame or frame[name].isna().all():
            frame[name] = [swept[k].get(name) for k in places]
    order = np.lexsort(np.array([solver_ranks, table["drop"].to_numpy(), places], int))
    return frame.iloc[order].reset_index(drop=True)


def swept_values(group: Group) -> dict[str, Any]:
    """Return the values that a group's labels name, as "large users=20" does."""
    return values_in(f"{group.scenario.partition(' ')[2]} {group.setting}")


def values_in(label: str) -> dict[str, Any]:
    """Read the words of the form name=value in a label."""
    values = {}
    for name, text in re.findall(r"(?:^| )(\w+)=(\S+)", label):
        try:
            value = parse_value(text.rstrip("'"))
        except InputError:
            value = text
        values[name] = text if isinstance(value, list | None) else value
    return values


def premise_in(row: Mapping[str, Any]) -> str:
    """Say what a row's bound takes on trust, if anything."""
    return STATED if row["model"] == "standard function" else ""


def is_clustered(row: Mapping[str, Any]) -> bool:
    """Tell whether a row's problem has APs and clusters."""
    return row["candidates"] is not None and row["model"] not in MODELS_WITHOUT_APS
