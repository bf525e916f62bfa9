"""The tight bounds of a run that is being extended: those that it has, and those that it lacks."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...certificates.tight.catalogue import can_tighten
from ...core.arrays import Bools
from ...studies.study import Study
from ..open_gaps import is_open
from ..rows import Group, group_of
from ..tight_rows import Drop, drops_in
from .store import BOUND_COLUMNS, read_bounds, read_parts


def stored_bounds(folder: Path, places: Mapping[Group, Group]) -> dict[Drop, float]:
    """Return the tight bounds under a campaign's labels. `places` gives the stored ones."""
    own = {stored: group for group, stored in places.items()}
    bounds = read_bounds(folder).items()
    return {(own[group], drop): bound for (group, drop), bound in bounds if group in own}


def lacking_bounds(
    folder: Path, places: Mapping[Group, Group], studies: Sequence[Study]
) -> list[Bools]:
    """Mark the stored drops that lack a tight bound, as (drop, setting) for each study."""
    gaps = _open_gaps(folder)
    marks = [np.zeros((len(study.drops), len(study.settings)), bool) for study in studies]
    for study, lacking in zip(studies, marks, strict=True):
        for row, column in np.ndindex(lacking.shape):
            drop = study.drops[row]
            setting = study.settings[column]
            if gap := gaps.get((places[group_of(study, setting)], drop)):
                problem = study.instance(study.source.network(drop), setting, drop).problem
                lacking[row, column] = can_tighten(problem, gap)
    return marks


def _open_gaps(folder: Path) -> dict[Drop, float]:
    """Return the reference's gap on each drop that has neither a proof nor a tight bound."""
    gaps: dict[Drop, float] = {}
    for table in read_parts(
        folder, [*BOUND_COLUMNS, "status", "solver", "reference_gap", "tolerance"]
    ):
        for drop, row in zip(drops_in(table), table.to_pylist(), strict=True):
            if is_open(row):
                gaps[drop] = max(row["reference_gap"], gaps.get(drop, 0.0))
    bounded = read_bounds(folder)
    return {drop: gap for drop, gap in gaps.items() if drop not in bounded}
