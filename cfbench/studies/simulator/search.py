"""Search the open readings and defaults for those under which a simulator agrees with us."""

import contextlib
import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...answers.comparison import comparisons_of, is_comparable
from ...answers.conventions import Answered, achieved
from ...core.arrays import Floats
from ...core.errors import InputError, listening
from ...io.drops import at
from ...models.network import overridden
from ...problems.base import objective_of
from ...problems.simulated import AGREES_DB, errors_of
from ...problems.types.catalogue import simulated_with
from .changes import Changes, Level, changes_for, has_effect, levels_for
from .sample import Sample, for_heard

SEARCH_S = 10.0
_ENOUGH_NUMBERS = 4  # to search on; what is found must then hold on the whole sample
_STARTS = 4  # the best so many mixtures of the usual changes
_REFITTED = 2  # the best so many answers to each question
_COMMON = 0.2  # the weight of the mean error
_GAIN = 0.99  # a step must lower the misfit to this fraction
_CLOSE_DB = 1.0  # a Monte Carlo simulator comes no nearer than tenths of a dB
_NEARLY_AS_CLOSE = 1.5  # times the misfit


class Explanation(NamedTuple):
    """What the search has found. It has no `causes` if nothing comes near."""

    causes: list[Changes]  # each alone will do
    error_db: float  # the largest that is left
    is_complete: bool  # whether it has ended before its time was up


class _Trial(NamedTuple):
    changes: Changes
    errors_db: Floats  # a single infinity if nothing can be compared under the changes
    telling: int  # of the simulator's numbers

    @property
    def misfit(self) -> float:
        """The errors' size. What they have in common counts less, since many changes mend that."""
        if not np.isfinite(self.errors_db).all():
            return math.inf
        return math.hypot(self.errors_db.std(), _COMMON * self.errors_db.mean())

    @property
    def error_db(self) -> float:
        return float(np.abs(self.errors_db).max())


class _OutOfTime(Exception): ...


def explain(sample: Sample, drop: int) -> Explanation:
    """Look for the fewest changes under which the sample agrees. It differs on `drop`."""
    with listening(), np.errstate(all="ignore"):
        search = _Search(sample, drop)
        try:
            causes = search.run()
        except _OutOfTime:
            return search.closest()._replace(is_complete=False)
        return Explanation(causes, 0.0, True) if causes else search.closest()


class _Search:
    def __init__(self, sample: Sample, drop: int) -> None:
        self.samples = {"": sample}  # by their reading
        self.deadline = time.monotonic() + SEARCH_S
        instance = sample.instance(drop)
        compared = (
            k for k, each in sample.answers.items() if is_comparable(instance.problem, each)
        )
        self.every_drop = [*dict.fromkeys((drop, *compared))]
        answer = for_heard(sample.answers[drop], instance)
        self.changes = changes_for(sample, instance, answer)
        self.levels = levels_for(sample, instance, answer)
        per_drop = max(map(np.size, simulated_with(instance.problem, answer).values()))
        self.drops = self.every_drop[: math.ceil(_ENOUGH_NUMBERS / per_drop)]
        self.best = self.tried(())

    def run(self) -> list[Changes]:
        """Try each change alone, then several, and then several with levels that are fitted."""
        fits = [levels for count in (1, 2) for levels in itertools.combinations(self.levels, count)]
        singles = itertools.chain(
            (self.tried((change,)) for change in self.changes),
            (self.fitted((), (level,)) for level in self.levels),
        )
        causes: list[Changes] = []
        with contextlib.suppress(_OutOfTime):  # if there is none by then, the next trial raises too
            causes += (each.changes for each in singles if self.agrees(each))
        if causes:
            return [*filter(self.is_feasible, causes)] or causes
        starts = self.starts()
        for levels in ((), *fits):
            ends = []
            for start in starts:
                changes, trial = self.descended(start, levels)
                if self.agrees(trial):
                    return [self.fewest(changes, levels).changes]
                ends.append((trial.misfit, changes))
            starts = [min(ends, key=lambda end: end[0])[1]]
        return []

    def starts(self) -> list[Changes]:
        """Return the best mixtures of the usual changes. One of those alone may not gain."""
        usual = [change for change in self.changes if change.is_usual]
        mixtures = (
            changes
            for count in range(len(usual) + 1)
            for changes in itertools.combinations(usual, count)
        )
        return sorted(mixtures, key=lambda changes: self.tried(changes).misfit)[:_STARTS]

    def descended(self, changes: Changes, levels: Sequence[Level]) -> tuple[Changes, _Trial]:
        """Give one question after another its best answer, until none gains."""
        best = self.fitted(changes, levels)
        questions = dict.fromkeys(change.question for change in self.changes)
        is_gaining = True
        while is_gaining and not self.agrees(best):
            is_gaining = False
            for question in questions:
                rest = tuple(each for each in changes if each.question != question)
                choices = [(*rest, each) for each in self.changes if each.question == question]
                choices += [rest] * (rest != changes)
                if levels:  # fitting them anew takes dozens of trials
                    held = best.changes[len(changes) :]
                    choices.sort(key=lambda choice: self.tried(choice + held).misfit)
                    del choices[_REFITTED:]
                for choice in choices:
                    trial = self.fitted(choice, levels)
                    if trial.misfit < _GAIN * best.misfit:
                        changes = choice
                        best = trial
                        is_gaining = True
                if self.agrees(best):
                    break
        return changes, best

    def fitted(self, changes: Changes, levels: Sequence[Level]) -> _Trial:
        """Try the changes with each of the `levels` at its best value."""
        from scipy.optimize import brentq, least_squares

        def trial_at(values: Sequence[float], places: int = 12) -> _Trial:
            pairs = zip(levels, np.round(values, places).tolist(), strict=True)
            return self.tried((*changes, *(level.change(value, changes) for level, value in pairs)))

        values = [level.start for level in levels]
        start = trial_at(values)
        if not levels or math.isinf(start.misfit):
            return start

        def mean_error(value: float) -> float:
            return float(trial_at([value, *values[1:]]).errors_db.mean())

        try:
            values[0] = brentq(mean_error, levels[0].low, levels[0].high, xtol=1e-4)
        except ValueError:  # no value of the first level makes the errors cancel
            if len(levels) == 1:
                return start
        if len(levels) > 1:
            ends = [each.low for each in levels], [each.high for each in levels]
            try:
                values = least_squares(
                    lambda v: trial_at(v).errors_db, values, bounds=ends, max_nfev=15
                ).x
            except ValueError:  # it has come to levels that pose no problem
                return start
        best = trial_at(values, 4)
        rounded = (trial_at(values, places) for places in range(4) if best.error_db <= AGREES_DB)
        return next(filter(self.agrees, rounded), best)

    def tried(self, changes: Changes, drops: Sequence[int] = ()) -> _Trial:
        """Compare the two under these changes, on the search's drops or on `drops`."""
        if changes and not drops and time.monotonic() > self.deadline:
            raise _OutOfTime
        try:
            sample = self._sample(changes)
            posed = (_changed(sample, changes, drop) for drop in drops or self.drops)
            comparisons = [each for answered in posed for each in comparisons_of(*answered)]
        except (ValueError, TypeError, LookupError):
            comparisons = []
        errors = errors_of(comparisons)
        telling = sum(each.telling for each in comparisons)
        trial = _Trial(changes, errors if telling else np.full(1, math.inf), telling)
        if changes and not drops and trial.misfit < self.best.misfit:
            self.best = trial
        return trial

    def agrees(self, trial: _Trial) -> bool:
        """Tell whether they agree on all drops, and on enough numbers for that to be no chance."""
        if not trial.error_db <= AGREES_DB:
            return False
        trial = self.on_all(trial.changes)
        is_likely = len(trial.changes) == 1 and trial.changes[0].is_likely
        return trial.error_db <= AGREES_DB and trial.telling > (
            0 if is_likely else len(trial.changes)
        )

    def is_feasible(self, changes: Changes) -> bool:
        problem, answer = _changed(self._sample(changes), changes, self.drops[0])
        return achieved(problem, answer) != objective_of(problem).worst

    def on_all(self, changes: Changes) -> _Trial:
        return self.tried(changes, self.every_drop)

    def fewest(self, changes: Changes, levels: Sequence[Level]) -> _Trial:
        """Leave out each change that the levels can make up for, and then each needless level."""
        trial = self.fitted(changes, levels)
        for change in changes if levels else ():
            rest = tuple(each for each in changes if each is not change)
            if self.agrees(without := self.fitted(rest, levels)):
                changes = rest
                trial = without
        return self.simplified(trial, 0.0)

    def simplified(self, trial: _Trial, misfit: float) -> _Trial:
        """Leave out each change without which they still agree, or stay within that `misfit`."""
        trial = self.on_all(trial.changes)
        for change in reversed(trial.changes):
            without = self.on_all(tuple(each for each in trial.changes if each is not change))
            if without.error_db <= AGREES_DB or without.misfit <= misfit:
                trial = without
        return trial

    def closest(self) -> Explanation:
        """Return the best changes that were tried, if they remove most of the difference."""
        best = self.on_all(self.best.changes)
        if best.error_db > min(_CLOSE_DB, self.on_all(()).error_db / 4):
            return Explanation([], best.error_db, True)
        best = self.simplified(best, _NEARLY_AS_CLOSE * best.misfit)
        is_credible = 0 < len(best.changes) <= best.telling / _ENOUGH_NUMBERS
        return Explanation([best.changes] if is_credible else [], best.error_db, True)

    def _sample(self, changes: Changes) -> Sample:
        reading = {name: value for each in changes for name, value in each.reading.items()}
        key = repr(sorted(reading.items())) if reading else ""
        if key not in self.samples:
            read_again = self.samples[""].read_again
            assert read_again
            self.samples[key] = replace(self.samples[""], answers={})  # in case it cannot be read
            self.samples[key] = read_again(reading)
        return self.samples[key]


def _changed(sample: Sample, changes: Changes, drop: int) -> Answered:
    """Return a drop and its answer under the changes. Raise InputError if they pose nothing."""
    answer = sample.answers[drop]
    settings = {name: value for each in changes for name, value in each.settings.items()}
    overrides = {name: value for name, value in settings.items() if name != "scheme"}
    if "antennas" in settings:  # the fading that was drawn has another number of them
        overrides["h"] = None
    setting = replace(
        sample.setting,
        scheme=settings.get("scheme", sample.setting.scheme),
        overrides=sample.setting.overrides | overrides,
    )
    network = sample.study.source.network(drop)
    if not has_effect(settings, overridden(network, at(setting.overrides, drop))):
        raise InputError("an option has no effect")
    instance = sample.study.instance(network, setting, drop)
    answer = for_heard(answer, instance)
    for change in changes:
        answer = change.convert(instance.problem, answer) if change.convert else answer
    return instance.problem, answer
