"""Say once when a run charges its answers for APs that serve nobody."""

from collections.abc import Sequence

import pyarrow as pa

from ..core.errors import warn
from ..objectives.objective import CONSUMING
from ..studies.study import Study
from .rows import Group, Row, group_of


class IdleAps:
    def __init__(self, studies: Sequence[Study]) -> None:
        self._groups = {
            group_of(study, setting)
            for study in studies
            for setting, variant in zip(study.settings, study.variants, strict=True)
            if variant.kind in CONSUMING and "ap_sleep" not in variant.traits
        }

    def add(self, table: pa.Table) -> None:
        if self._groups:
            self.add_rows(table.select([*Group._fields, "solver", "awake_aps", "aps"]).to_pylist())

    def add_rows(self, rows: Sequence[Row]) -> None:
        for row in rows:
            group = Group(*map(row.__getitem__, Group._fields))
            if group in self._groups and row["awake_aps"] not in (None, row["aps"]):
                self._groups = set()
                warn(
                    f"an answer of {row['solver']} uses only {row['awake_aps']} of {row['aps']} "
                    "APs, but all are charged as on. With ap_sleep=True or --ap-sleep, an idle AP "
                    "sleeps."
                )
                return
