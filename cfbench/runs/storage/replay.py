"""Show that a solver still answers as it did, by running it again on a few stored drops.

Its source files do not tell: it may load new weights, or be given other values.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import AnyArray, Bools
from ...core.errors import warn
from ...plugins.specs import Spec
from ...studies.study import Study
from ..rows import SCHEMA, Group, Row, group_of, groups_in, relabelled
from ..stored_arrays import stored_arrays
from .extension import refuse
from .store import read_parts

_DROPS = 3
_ROUNDING = 1e-5  # single precision, in a batch of another size or on another processor

Run = Callable[[Sequence[Study], Sequence[Bools]], list[Row]]


def check_solvers(
    folder: Path,
    places: dict[Group, Group],
    studies: Sequence[Study],
    specs: Sequence[Spec],
    labels: Sequence[str],
    run: Run,
) -> None:
    """Check the solvers with these `labels`.

    `run` gives the rows for each study's (drop, setting, solver) mask, from one new worker.
    """
    stored = _samples(folder, places, studies, specs, labels)
    if not stored:
        return

    def again(keys: Iterable[tuple[int, int, int, int]]) -> dict[Any, list[Row]]:
        """Run each row twice, which shows a solver that draws random numbers or keeps a state."""
        parts = []
        masks = []
        found = defaultdict(list)
        for study, setting, solver, drop in [*keys] * 2:
            parts.append(replace(studies[study], drops=range(drop, drop + 1)))
            masks.append(np.zeros((1, len(studies[study].settings), len(specs)), bool))
            masks[-1][0, setting, solver] = True
        for row in run(parts, masks):
            found[_key(row)].append(row)
        return found

    first = again(stored)
    differing = {
        key: row
        for key, row in stored.items()
        if not all(_agrees(specs[key[2]], row, new) for new in first[_key(row)])
    }
    second = again(differing) if differing else {}
    for label in dict.fromkeys(row["solver"] for row in differing.values()):
        runs = [
            first[_key(r)] + second[_key(r)] for r in differing.values() if r["solver"] == label
        ]
        if any(not _same(own[0], other) for own in runs for other in own):
            warn(f"the solver {label} is random, so it cannot be checked against its stored rows.")
            continue
        now = runs[0][0]
        cause = (
            "it gives another answer"
            if now["value"] is not None
            else f"{now['status']}: {now['message']}"
        )
        refuse(folder, [f"the solver {label} has changed (on drop {now['drop']}, {cause})"])


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in (*Group._fields, "solver", "drop"))


def _agrees(spec: Spec, stored: Row, new: Row) -> bool:
    """Tell whether a solver's new row matches its stored one.

    A default solver may have been improved, so it only has to be the reference again.
    """
    if spec.built_in and stored["loss"] == new["loss"] == 0 and stored["status"] == new["status"]:
        return True
    return _same(stored, new)


def _samples(
    folder: Path,
    places: dict[Group, Group],
    studies: Sequence[Study],
    specs: Sequence[Spec],
    labels: Sequence[str],
) -> dict[tuple[int, int, int, int], Row]:
    """Pick a few answered rows of each solver, by study, setting, solver and drop."""
    solvers = {spec.label: index for index, spec in enumerate(specs) if spec.label in labels}
    where = {
        group_of(study, setting): (s, i)
        for s, study in enumerate(studies)
        for i, setting in enumerate(study.settings)
    }
    found = {}
    counts = Counter[str]()
    for table in read_parts(folder, SCHEMA.names) if solvers else ():
        table = relabelled(table, {stored: group for group, stored in places.items()})
        answered = table.select(["solver", "drop", "value"]).to_pylist()
        for index, (group, row) in enumerate(zip(groups_in(table), answered, strict=True)):
            label = row["solver"]
            drop = row["drop"]
            study = studies[where[group][0]]
            if label not in solvers or row["value"] is None:
                continue
            if drop < (study.source.count or math.inf) and counts[label] < _DROPS:
                counts[label] += 1
                (found[*where[group], solvers[label], drop],) = table.slice(index, 1).to_pylist()
        if all(counts[label] >= _DROPS for label in solvers):
            break
    return found


def _same(one: Row, other: Row) -> bool:
    if one["value"] is None or other["value"] is None:
        return bool(one["status"] == other["status"])
    arrays = stored_arrays(one)  # without the clusters, of which several may tie
    others = stored_arrays(other)
    # A row before format 6 lacks the arrays that have no column of their own.
    are_same = (_is_close(arrays[name], others[name]) for name in arrays.keys() & others.keys())
    return all(are_same) and math.isclose(one["value"], other["value"], rel_tol=200 * _ROUNDING)


def _is_close(array: AnyArray, other: AnyArray) -> bool:
    """Compare two arrays of an answer. Complex ones go by their power, as a phase may be free."""
    if array.dtype.kind not in "fc" or array.shape != other.shape:
        return np.array_equal(array, other)
    if array.dtype.kind == "c":
        return _is_close(np.abs(array) ** 2, np.abs(other) ** 2)
    return np.allclose(array, other, rtol=0, atol=_ROUNDING * np.abs(array).max())
