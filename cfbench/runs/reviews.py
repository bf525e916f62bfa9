"""Say once, after a run, how users' answers compare with their own simulators and conventions."""

import logging
import pickle
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ..answers.comparison import Arrays, Difference, agreement, subject_of
from ..answers.returned import question_conventions
from ..kernels.modes import plain
from ..plugins.specs import Spec
from ..studies.answer_checks import origin_of
from ..studies.simulator.sample import Sample
from ..studies.simulator.verdict import warn_of_difference
from ..studies.study import Study
from .rows import RETURNED, Group, group_of, groups_in

log = logging.getLogger("cfbench")


class Reviews:
    """A watcher of a run's new rows."""

    def __init__(self, studies: Sequence[Study], specs: Sequence[Spec]) -> None:
        self._studies = studies
        self._specs = [spec for spec in specs if not spec.built_in]
        self._names = {group_of(s, each): s.name_of(each) for s in studies for each in s.settings}
        self._differences = defaultdict[str, list[Difference]](list)
        self._returned = defaultdict[tuple[str, Group], dict[int, Arrays]](dict)

    def take(self, table: pa.Table) -> pa.Table:
        """Note what the rows say, and return them without the answers as they were returned."""
        if table["simulator_error_db"].null_count < len(table):
            for group, solver, drop, error_db in _filled(table, "simulator_error_db"):
                self._differences[solver].append(Difference(self._names[group], drop, error_db))
        if RETURNED not in table.column_names:
            return table
        for group, solver, drop, packed in _filled(table, RETURNED):
            self._returned[solver, group][drop] = pickle.loads(packed)
        return table.drop_columns(RETURNED)

    def say(self) -> None:
        for spec in self._specs:
            # Saved answers that differ on the first drops have had their warning before the run.
            if not any(spec.label in study.disputed for study in self._studies):
                with plain():
                    self._review(spec)

    def _review(self, spec: Spec) -> None:
        samples = [
            Sample(study, setting, dict(sorted(answers.items())))
            for study in self._studies
            for setting in study.settings
            if (answers := self._returned.get((spec.label, group_of(study, setting))))
        ]
        if differences := self._differences[spec.label]:
            returned = (answer for each in samples for answer in each.answers.values())
            answer = self._studies[0].answers.get(spec.label) or next(returned, {})
            subject = subject_of(answer, origin_of(spec.label))
            if all(each.agrees for each in differences):
                log.info(agreement(subject, differences))
                return
            drops = max(len(study.drops) for study in self._studies)
            if warn_of_difference(subject, differences, drops, samples):
                return
        if samples:
            sample = samples[0]
            problem = sample.instance(min(sample.answers)).problem
            question_conventions(spec.label, problem, [*sample.answers.values()], sample)


def _filled(table: pa.Table, column: str) -> Iterator[tuple[Group, str, int, Any]]:
    """Yield the group, the solver, the drop and the value of the rows that have this column."""
    table = table.select([*Group._fields, "solver", "drop", column]).drop_null()
    columns = (table[name].to_pylist() for name in ("solver", "drop", column))
    return zip(groups_in(table), *columns, strict=True)
