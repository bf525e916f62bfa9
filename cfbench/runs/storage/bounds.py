"""The tight bounds of a run that is being extended: which it has, which it lacks, and new ones."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core.arrays import Bools
from ...studies.study import Study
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
    """Mark the stored drops with an open gap and no tight bound, as (drop, setting) by study."""
    is_open = set[Drop]()
    for table in read_parts(folder, [*BOUND_COLUMNS, "reference_gap", "tolerance"]):
        gaps = zip(*table.select(["reference_gap", "tolerance"]).to_pydict().values(), strict=True)
        pairs = zip(drops_in(table), gaps, strict=True)
        is_open |= {drop for drop, (gap, tolerance) in pairs if gap and gap > tolerance}
    lacking = is_open - read_bounds(folder).keys()

    def of_study(study: Study) -> Bools:
        groups = [places[group_of(study, setting)] for setting in study.settings]
        return np.array([[(group, drop) in lacking for group in groups] for drop in study.drops])

    return list(map(of_study, studies))
