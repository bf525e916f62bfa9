"""The result row: one solver's answer to one problem. docs/campaigns.md describes each column."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..basics.arrays import AnyArray
from ..kinds import KINDS
from ..sources.study import Setting, Study

Row = dict[str, Any]
UNFINISHED = ("error", "timeout")
FAILURES = ("wrong", *UNFINISHED)

_NOTHING = np.empty(0)
_TEXT, _COUNT, _NUMBER = pa.string(), pa.int64(), pa.float64()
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
    }
)
# The columns that format 1 lacks, with what they hold for its rows.
ADDED: Row = {"link": "uplink", "multipliers": []}
SCALARS = [field.name for field in SCHEMA if not pa.types.is_list(field.type)]


class Group(NamedTuple):
    """The rows of one setting of one scenario."""

    scenario: str
    setting: str
    scheme: str

    def __str__(self) -> str:
        return ", ".join(part for part in (self.scenario, self.scheme, self.setting) if part)


def group_of(study: Study, setting: Setting) -> Group:
    return Group(study.scenario, setting.label, setting.scheme)


def groups_in(table: pa.Table) -> list[Group]:
    return list(map(Group, *(table[name].to_pylist() for name in Group._fields)))


def relabelled(table: pa.Table, labels: Mapping[Group, Group]) -> pa.Table:
    """The rows of the groups in `labels`, under the labels that it gives them."""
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
    """A missing value becomes null. `clusters` comes as a boolean (AP, user) array."""
    columns = {
        name: pa.array([row.get(name) for row in rows], SCHEMA.field(name).type) for name in SCALARS
    }
    answered = [row for row in rows if "clusters" in row]
    users = [row["clusters"].shape[1] if "clusters" in row else 0 for row in rows]

    def joined(arrays: list[AnyArray], kind: type) -> AnyArray:
        return np.concatenate([np.empty(0, kind), *arrays]).astype(kind)

    def lists(lengths: Any, values: Any) -> Any:
        return pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)).astype(np.int32), values)

    for name in ("user_sinr", "powers_mw", "multipliers"):
        flat = [row.get(name, _NOTHING).ravel() for row in rows]
        columns[name] = lists([len(each) for each in flat], joined(flat, np.float64))
    alike = itertools.groupby((row["clusters"] for row in answered), len)
    served = [np.concatenate(list(clusters), axis=1).T for _, clusters in alike]
    sizes = joined([each.sum(axis=1) for each in served], np.int32)
    aps = joined([each.nonzero()[1] for each in served], np.int32)
    columns["clusters"] = lists(users, lists(sizes, aps))
    return pa.Table.from_pydict(columns, schema=SCHEMA)


def to_frame(table: pa.Table, groups: Sequence[Group], solvers: Sequence[str]) -> Any:
    """A DataFrame in the order of group, drop and solver, whatever order the rows came in."""
    frame = table.to_pandas()
    if "powers_mw" in frame and any(len(KINDS[k].power_axes) > 1 for k in frame.link.unique()):
        columns = zip(frame.link, frame.powers_mw, frame.user_sinr, strict=True)
        shaped = np.empty(len(frame), object)
        for index, (link, powers, user_sinr) in enumerate(columns):
            shaped[index] = shaped_powers(link, powers, len(user_sinr))
        frame["powers_mw"] = shaped
    group_rank = {group: rank for rank, group in enumerate(groups)}
    ranks = (
        [solvers.index(solver) for solver in table["solver"].to_pylist()],
        table["drop"].to_numpy(),
        [group_rank[group] for group in groups_in(table)],
    )
    return frame.iloc[np.lexsort(ranks)].reset_index(drop=True)


def shaped_powers(link: str, powers: Any, users: int) -> AnyArray:
    """A row's powers are stored flat. This gives them their kind's axes."""
    axes = len(KINDS[link].power_axes)
    return np.reshape(powers, (-1, users)[-axes:]) if users else np.asarray(powers)


def cluster_matrix(clusters: Sequence[Any], aps: int) -> AnyArray:
    """A row's `clusters` as a boolean (AP, user) array."""
    matrix = np.zeros((aps, len(clusters)), dtype=bool)
    for user, serving in enumerate(clusters):
        matrix[np.asarray(serving, dtype=np.int64), user] = True
    return matrix
