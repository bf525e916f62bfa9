"""Take up a stored run: which of a campaign's rows it has, and that they are of the same drops."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...answers.certify import certify
from ...core.arrays import Bools
from ...studies.study import Study
from ..rows import SCHEMA, UNFINISHED, Group, group_of, groups_in, relabelled
from ..stored_arrays import solution_of
from .extension import OTHER_DROPS, refuse
from .store import read_parts


def stored_rows(
    folder: Path,
    places: dict[Group, Group],
    studies: Sequence[Study],
    labels: Sequence[str],
    missing: Sequence[Bools],
    columns: list[str],
    retry: bool,
) -> Iterator[pa.Table]:
    """Yield the stored rows that are asked for, under `labels`, and strike them off `missing`."""
    points = {
        (group_of(study, setting), label): (s, i, j)
        for s, study in enumerate(studies)
        for i, setting in enumerate(study.settings)
        for j, label in enumerate(labels)
    }
    own = {stored: group for group, stored in places.items()}
    for table in read_parts(folder, columns):
        table = relabelled(table, own)
        asked = np.zeros(len(table), dtype=bool)
        rest = table.select(["solver", "drop", "status"]).to_pydict().values()
        for row, (group, label, drop, status) in enumerate(
            zip(groups_in(table), *rest, strict=True)
        ):
            if (group, label) in points and not (retry and status in UNFINISHED):
                s, i, j = points[group, label]
                if drop in studies[s].drops:
                    place = drop - studies[s].drops.start, i, j
                    asked[row] = missing[s][place]
                    missing[s][place] = False
        yield table.filter(asked)


def check_drops(folder: Path, places: dict[Group, Group], studies: Sequence[Study]) -> None:
    """Refuse a run of an older format unless a stored answer still achieves what it did."""
    waiting = {places[group_of(s, each)]: (s, each) for s in studies for each in s.settings}
    for table in read_parts(folder, SCHEMA.names):
        for index, (group, sinr) in enumerate(
            zip(groups_in(table), table["value"].to_pylist(), strict=True)
        ):
            if sinr and group in waiting:
                study, setting = waiting[group]
                (row,) = table.slice(index, 1).to_pylist()
                waiting = {key: each for key, each in waiting.items() if each[0] is not study}
                try:
                    instance = study.instance(
                        study.source.network(row["drop"]), setting, row["drop"]
                    )
                    found = certify(instance.problem, solution_of(row, instance))
                except (ValueError, IndexError):
                    found = None
                if found is None or abs(found.achieved / sinr - 1) > 1e-6:
                    refuse(folder, [OTHER_DROPS])
        if not waiting:
            return
