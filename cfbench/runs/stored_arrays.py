"""An answer's arrays in a row, and back.

On the uplink and the downlinks, four arrays have a column each, which holds no shape. Any other
array is an entry of the column `variables`, with its name, its shape and its type, so that it is
read without its problem.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..core.arrays import AnyArray
from ..problems.solution import Solution
from ..problems.types.catalogue import PROBLEM_TYPES, answer_holding, type_of
from ..problems.types.design import FORMULA
from ..studies.instances import Instance

Arrays = dict[str, AnyArray]
Stored = Mapping[str, Any]  # a stored row, in plain Python types

VARIABLES = pa.list_(
    pa.struct(
        {
            "name": pa.string(),
            "shape": pa.list_(pa.int64()),
            "dtype": pa.string(),  # bool, int64, float64 or complex128
            "values": pa.list_(pa.float64()),  # flat, with real and imaginary parts in turn
        }
    )
)
_FLAT = {"powers_mw": np.float64, "precoders": np.float64, "pilots": np.int64}
_IN_COLUMNS = (*_FLAT, "clusters")
ARRAYS = "arrays"  # of a row that is not yet stored: its answer's arrays, by name
OF_REFERENCE = "reference_variables"  # the column with the reference's values of a design
# What `stored_arrays` reads of a row.
ANSWER_COLUMNS = ("problem", "user_sinr", *_IN_COLUMNS, "variables")


def flat_lists(arrays: Sequence[AnyArray | None], dtype: type) -> pa.ListArray:
    """Return a column with each array as one flat list. None becomes an empty one."""
    flat = [() if array is None else _flattened(array) for array in arrays]
    return _lists([len(each) for each in flat], _joined(flat, dtype))


def answer_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, pa.Array]:
    """Return the columns that hold the answers of these rows, which are not yet stored."""
    parts = list(map(_split, rows))
    answers = [in_columns for in_columns, _ in parts]
    columns = {
        name: flat_lists([arrays.get(name) for arrays in answers], dtype)
        for name, dtype in _FLAT.items()
    }
    columns["clusters"] = _cluster_lists([arrays.get("clusters") for arrays in answers])
    columns["variables"] = pa.array([_entries(further) for _, further in parts], VARIABLES)
    columns[OF_REFERENCE] = pa.array(
        [_entries(row.get(OF_REFERENCE, {})) for row in rows], VARIABLES
    )
    return columns


def answer_record(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `answer_columns` would store of one row, in plain Python types."""
    arrays, further = _split(row)
    record: dict[str, Any] = {
        name: _flattened(arrays[name]).tolist() if name in arrays else [] for name in _FLAT
    }
    by_user = arrays["clusters"].T if "clusters" in arrays else ()
    clusters = [np.flatnonzero(serving).tolist() for serving in by_user]
    record[OF_REFERENCE] = _entries(row.get(OF_REFERENCE, {}))
    return record | {"clusters": clusters, "variables": _entries(further)}


def stored_arrays(row: Stored, aps: int = 0) -> Arrays:
    """Return the arrays that a row holds, with their axes. Its clusters need the count of `aps`."""
    arrays = {name: array for name, array in _shaped(row).items() if array.size}
    if aps and len(row["clusters"]):
        arrays["clusters"] = cluster_matrix(row["clusters"], aps)
    if len(row["pilots"]):
        arrays["pilots"] = np.asarray(row["pilots"])
    return arrays | (variables_of(row["variables"]) or {})


def solution_of(row: Stored, instance: Instance) -> Solution:
    """Return the answer in a row, for the problem that it answers."""
    aps = type_of(instance.problem).problem_columns(instance.problem).get("aps", 0)
    arrays = stored_arrays(row, aps)
    return answer_holding(instance.problem, instance.narrowed(arrays))


def shape_answers(frame: Any, table: pa.Table) -> None:
    """Give the arrays in a DataFrame their axes. The frame was made from `table`."""
    if any(map(_has_link_powers, table["problem"].unique().to_pylist())):
        rows = [_shaped(row) for row in frame[list(ANSWER_COLUMNS)].to_dict("records")]
        for name in rows[0]:
            frame[name] = np.fromiter((row[name] for row in rows), object)
    if table["variables"].null_count < len(table):
        frame["variables"] = np.fromiter(
            map(_frame_variables, frame["variables"], frame["problem"]), object
        )
    if table[OF_REFERENCE].null_count < len(table):
        frame[OF_REFERENCE] = np.fromiter(map(variables_of, frame[OF_REFERENCE]), object)


def nested_answer(row: Stored) -> dict[str, Any]:
    """Return a row's arrays as nested lists, for JSON. A complex number is a pair."""
    nested = {name: _nested(array) for name, array in _shaped(row).items()}
    for column in ("variables", OF_REFERENCE):
        variables = variables_of(row[column])
        nested[column] = variables and {name: _nested(array) for name, array in variables.items()}
    return nested


def cluster_matrix(clusters: Sequence[Any], aps: int) -> AnyArray:
    """Return a row's `clusters` as a boolean (AP, user) array."""
    matrix = np.zeros((aps, len(clusters)), dtype=bool)
    for user, serving in enumerate(clusters):
        matrix[np.asarray(serving, dtype=np.int64), user] = True
    return matrix


def _split(row: Mapping[str, Any]) -> tuple[Arrays, Arrays]:
    """Return a row's arrays that have a column each, and the further ones."""
    if ARRAYS not in row:
        return {}, {}
    names = _IN_COLUMNS if PROBLEM_TYPES[row["problem"]].has_array_columns else ()
    further = dict(row[ARRAYS])
    return {name: further.pop(name) for name in names if name in further}, further


def _entries(arrays: Arrays) -> list[dict[str, Any]] | None:
    """Return an answer's cell in the column `variables`."""
    entries = [
        {
            "name": name,
            "shape": list(array.shape),
            "dtype": array.dtype.name,
            "values": _flattened(array).astype(np.float64).tolist(),
        }
        for name, array in arrays.items()
    ]
    return entries or None


def variables_of(entries: Sequence[Stored] | None) -> Arrays | None:
    if entries is None:
        return None
    variables = {}
    for entry in entries:
        values = np.array(entry["values"], np.float64)
        is_complex = entry["dtype"].startswith("complex")
        array = values.view(np.complex128) if is_complex else values.astype(entry["dtype"])
        variables[entry["name"]] = array.reshape(entry["shape"])
    return variables


def _frame_variables(entries: Sequence[Stored] | None, problem: str) -> Arrays | None:
    """Return a DataFrame's cell in the column `variables`.

    It leaves out combining weights, since pandas cannot save a complex matrix, and programs save
    the uplink's frames.
    """
    variables = variables_of(entries) or {}
    if problem != FORMULA.name:  # there, it is a name of the user's
        variables.pop("combining_weights", None)
    return variables or None


def _shaped(row: Stored) -> Arrays:
    """Give their axes to a row's powers and precoders, which are stored flat."""
    powers = np.asarray(row["powers_mw"])
    precoders = np.array(row["precoders"], np.float64).view(np.complex128)
    users = len(row["user_sinr"])
    if users and _has_link_powers(row["problem"]):
        powers = powers.reshape(-1, users)
    if precoders.size:
        precoders = precoders.reshape(len(powers), -1, users)
    return {"powers_mw": powers, "precoders": precoders}


def _has_link_powers(problem: str) -> bool:
    return problem in PROBLEM_TYPES and PROBLEM_TYPES[problem].has_link_powers


def _nested(array: AnyArray) -> Any:
    is_complex = array.dtype.kind == "c"
    return (np.stack([array.real, array.imag], axis=-1) if is_complex else array).tolist()


def _flattened(array: AnyArray) -> AnyArray:
    flat = array.ravel()
    return np.asarray(flat, np.complex128).view(np.float64) if flat.dtype.kind == "c" else flat


def _cluster_lists(matrices: Sequence[AnyArray | None]) -> pa.ListArray:
    """Return a column with each user's APs, from boolean (AP, user) arrays."""
    users = [0 if matrix is None else matrix.shape[1] for matrix in matrices]
    alike = itertools.groupby((matrix for matrix in matrices if matrix is not None), len)
    served = [np.concatenate(list(group), axis=1).T for _, group in alike]
    sizes = _joined([each.sum(axis=1) for each in served], np.int32)
    aps = _joined([each.nonzero()[1] for each in served], np.int32)
    return _lists(users, _lists(sizes, aps))


def _joined(arrays: Sequence[Any], dtype: type) -> AnyArray:
    return np.concatenate([np.empty(0, dtype), *filter(len, arrays)]).astype(dtype)


def _lists(lengths: Any, values: Any) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)).astype(np.int32), values)
