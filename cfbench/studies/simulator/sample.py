"""A few drops' answers, which are held against their author's simulator."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...answers.comparison import Arrays, Difference, error_db
from ...answers.conventions import Answered
from ...problems.types.catalogue import simulated_with
from ..instances import Instance
from ..study import Setting, Study

ReadOptions = Mapping[str, Any]  # options of a source, and keywords of `check` that name arrays


@dataclass(frozen=True)
class Sample:
    """One solver's answers to the first drops of a study, under one of its settings."""

    study: Study
    setting: Setting
    answers: Mapping[int, Arrays]  # by drop
    # For saved answers: the other ways to read them and their network, and how to do that.
    readings: Sequence[ReadOptions] = ()
    read_again: Callable[[ReadOptions], "Sample"] | None = None
    takes_unit: bool = False  # whether an option may still give the powers' unit

    @property
    def name(self) -> str:
        return self.study.name_of(self.setting)

    def answered(self, drop: int) -> Answered:
        """Pose a drop, and return it with its answer."""
        instance = self.instance(drop)
        return instance.problem, for_heard(self.answers[drop], instance)

    def instance(self, drop: int) -> Instance:
        return self.study.instance(self.study.source.network(drop), self.setting, drop)

    def __iter__(self) -> Iterator[Answered]:
        return map(self.answered, self.answers)

    def differences(self) -> list[Difference]:
        errors = ((drop, error_db(*self.answered(drop))) for drop in self.answers)
        return [Difference(self.name, drop, error) for drop, error in errors if error is not None]

    def shows_noise(self) -> bool:
        """Tell whether the simulator's numbers would stop agreeing under a tenth of the noise."""
        if "noise_dbm" in self.setting.idle:
            return True
        noise_dbm = float(self.instance(min(self.answers)).network.noise_dbm) - 10
        quieter = replace(self.setting, overrides=self.setting.overrides | {"noise_dbm": noise_dbm})
        return not all(each.agrees for each in replace(self, setting=quieter).differences())


def for_heard(answer: Arrays, instance: Instance) -> Arrays:
    """Take the users who are left out of the problem out of an answer that has them."""
    users = len(instance.heard)
    if instance.problem.users == users:
        return answer
    wide = {name: array for name, array in answer.items() if np.shape(array)[-1:] == (users,)}
    simulated = simulated_with(instance.problem, wide)
    narrow = {name: instance.narrow(np.asarray(array)) for name, array in simulated.items()}
    return {**answer, **instance.narrowed(wide), **narrow}
