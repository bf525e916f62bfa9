"""Read saved answers, and fit them to the drops of a study."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import counted
from ..core.errors import InputError
from ..io.answers import Answers, Naming, read_answers
from ..io.design_answers import read_by_name
from ..io.drops import PerDrop, at
from ..options.table import OPTIONS
from ..options.values import Options
from ..problems.base import BaseProblem, has_user_powers
from ..problems.types.catalogue import type_of
from .simulator.sample import ReadOptions, Sample
from .study import Study


@dataclass(frozen=True)
class Saved:
    """Answers as they have been read, with the study that they fit."""

    study: Study
    problem: BaseProblem  # its first
    found: Answers
    first: int  # the drop that the first of them answers
    drops_doubt: str  # if their labels speak against that
    read_again: Callable[[ReadOptions], "Saved"]

    @property
    def arrays(self) -> dict[str, PerDrop]:
        every = self.found.arrays | self.found.simulated
        return {name: PerDrop(array, self.first) for name, array in every.items()}

    def sample(self, setting: int) -> Sample:
        """Return the first answers that have not failed as NaN, under the setting of that index."""
        study = self.study
        arrays = self.arrays
        main = next(iter(arrays.values()))
        answered = (drop for drop in study.drops if not np.isnan(main.at(drop)).any())
        drops = [*itertools.islice(answered, len(study.sampled))] or study.drops[:1]
        return Sample(
            study,
            study.settings[setting],
            {drop: at(arrays, drop) for drop in drops},
            read_again=lambda options: self.read_again(options).sample(setting),
            takes_unit=not self.found.has_unit,
        )


def read_for(study: Study, source: Any, naming: Naming, drops_chosen: bool) -> Saved:
    """Read the answers. Where nothing says how many drops a study has, it gets as many as those."""

    def read_again(further: ReadOptions) -> Saved:
        options = Options.of({name: value for name, value in further.items() if name in OPTIONS})
        named = {name: value for name, value in further.items() if name not in OPTIONS}
        if named.pop("drops_last", False):
            named["drop_axis"] = "last"
        other = study.plan_again(options) if options and study.plan_again else study
        if (options and other is study) or len(other.settings) != len(study.settings):
            raise InputError("the source cannot be read in that way")
        return read_for(other, source, replace(naming, **named), drops_chosen)

    instance = study.first()
    problem = instance.problem
    declared = [
        each._replace(axes=instance.axes_of(each)) for each in type_of(problem).arrays(problem)
    ]
    users = len(instance.heard)
    count = None if study.is_endless else len(study.drops)
    if any(each.is_variable for each in declared):
        found = read_by_name(source, naming, declared, users)
    else:
        found = read_answers(source, naming, declared, users, study.order, count, study.exported)
    file = found.file  # an option such as --pilots FILE:NAME may have read a variable of it too
    file.used |= {n for n in file.variables if repr(f"{file.path}:{n}") in repr(study.identity)}
    answered = len(next(iter(found.arrays.values())))
    drops = range(answered) if study.is_endless else study.drops
    # The answers are for just the chosen drops, or for all from 0 if only some are chosen.
    first = drops.start if answered == len(drops) else 0
    doubt = found.labels.about_drops(range(first, first + answered), answered == study.source.count)
    if answered != len(drops) and (not drops_chosen or answered < drops.stop):
        advice = f"--drops {min(answered, len(drops))} checks the first"
        if has_user_powers(problem) and answered == getattr(problem, "aps", None):
            advice = (
                "that is one for each AP, so if they are the links' powers, give --link downlink"
            )
            doubt = ""
        raise InputError(
            f"{file.path} answers {counted(answered, 'drop')}, but {study.scenario} has "
            f"{len(drops)} to check; {doubt or advice}"
        )
    fitted = replace(study, drops=drops, is_endless=False)
    return Saved(fitted, problem, found, first, doubt, read_again)
