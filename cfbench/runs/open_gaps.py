"""What a run says about `tight_bounds`, from its rows whose reference has no proof."""

from collections.abc import Sequence

import pyarrow as pa

from ..answers.tightening import NO_GAIN, why_no_bound
from ..certificates.tight.catalogue import can_tighten
from ..core.errors import warn
from ..objectives import objective_named
from ..problems.base import BaseProblem
from ..studies.study import Study
from .rows import SCALARS, Group, Row, group_of


class OpenGaps:
    def __init__(self, studies: Sequence[Study]) -> None:
        self._settings = {group_of(s, each): (s, each) for s in studies for each in s.settings}
        self._problems: dict[Group, BaseProblem] = {}
        self._said: set[str] = set()

    def _problem(self, row: Row) -> BaseProblem:
        """Return a problem of the row's setting. The first that is asked for stands for all."""
        group = Group(*map(row.__getitem__, Group._fields))
        if group not in self._problems:
            study, setting = self._settings[group]
            network = study.source.network(row["drop"])
            self._problems[group] = study.instance(network, setting, row["drop"]).problem
        return self._problems[group]

    def with_advice(self, table: pa.Table) -> pa.Table:
        """Fill in `can_tighten`, which the stored rows of an older format lack."""
        if not table["can_tighten"].null_count:
            return table
        names = [*Group._fields, "drop", "reference_gap", "tolerance", "can_tighten"]
        rows = table.select(names).to_pylist()
        for row in rows:
            if row["can_tighten"] is None and is_open(row):
                row["can_tighten"] = can_tighten(self._problem(row), row["reference_gap"])
        column = pa.array([row["can_tighten"] for row in rows], pa.bool_())
        return table.set_column(table.schema.get_field_index("can_tighten"), "can_tighten", column)

    def add(self, table: pa.Table) -> None:
        self.add_rows(table.select(SCALARS).to_pylist())

    def add_rows(self, rows: Sequence[Row]) -> None:
        """Say once for each reason that the option has left a gap as it was."""
        for row in filter(is_open, rows):
            message = ""
            if row["tight_bound"] is None:
                message = why_no_bound(self._problem(row))
            elif row["bound"] is not None:
                objective = objective_named(row["objective"])
                message = NO_GAIN * objective.beats(row["tight_bound"], row["bound"])
            if message and message not in self._said:
                self._said.add(message)
                warn(message)


def is_open(row: Row) -> bool:
    return bool((row["reference_gap"] or 0) > row["tolerance"])
