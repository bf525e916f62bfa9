"""Give a study the answers that were computed elsewhere, so that they run as a solver's do."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..answers.conventions import (
    achieved,
    doubt_about_axes,
    doubt_about_precoders,
    doubt_about_unit,
)
from ..answers.simulator import subject_of
from ..core.arrays import counted
from ..core.errors import InputError, warn
from ..core.keywords import check_options
from ..io.answers import Answers, Naming, read_answers
from ..io.design_answers import read_by_name
from ..io.drops import PerDrop, at
from ..io.unused import listed
from ..kernels.modes import plain
from ..options.table import OPTIONS
from ..options.values import Options
from ..plugins.fingerprints import data_digest
from ..plugins.specs import UNNAMED, Spec
from ..problems.base import BaseProblem, objective_of
from ..problems.types.catalogue import simulated_with, type_of
from .doubts import Doubts
from .simulator.sample import Reading, Sample, for_heard
from .simulator.verdict import agreeing_settings, warn_of_difference
from .study import Setting, Study

log = logging.getLogger("cfbench")


@dataclass(frozen=True)
class _Saved:
    """Answers as they have been read, with the study that they fit."""

    study: Study
    problem: BaseProblem  # its first
    found: Answers
    first: int  # the drop that the first of them answers

    @property
    def arrays(self) -> dict[str, PerDrop]:
        every = self.found.arrays | self.found.simulated
        return {name: PerDrop(array, self.first) for name, array in every.items()}

    def sample(self, setting: Setting) -> Sample:
        drops = (drop for drop in self.study.sampled if drop in self.study.drops)
        answers = {drop: at(self.arrays, drop) for drop in drops}
        return Sample(self.study, setting, answers, takes_unit=not self.found.has_unit)


def with_answers(
    study: Study,
    label: str,
    source: Any,
    naming: Naming,
    drops_chosen: bool,
    doubts: Sequence[Doubts] = (),
) -> Study:
    """Read saved answers from `source`, and return the study with them under `label`.

    If they hold their author's SINRs, and those agree with ours, that settles the `doubts` about
    the network's file, and all about the answers.
    """
    if len({variant.problem for variant in study.variants}) > 1:
        raise InputError(f"the answers {label} are for one link; run the other without them")
    saved = _read(study, source, naming, drops_chosen)
    found = saved.found
    for file in (each.file for each in doubts if each.file.path == found.file.path):
        file.used = found.file.used = file.used | found.file.used  # one file holds both

    def read_again(setting: Setting, reading: Reading) -> Sample:
        options = Options.of({name: value for name, value in reading.items() if name in OPTIONS})
        named = {name: value for name, value in reading.items() if name not in OPTIONS}
        if named.pop("drops_last", False):
            named["drop_axis"] = "last"
        if options and not study.plan_again:
            raise InputError("only a file can be read again")
        other = study.plan_again(options) if options and study.plan_again else study
        again = _read(other, source, replace(naming, **named), drops_chosen)
        return again.sample(
            next(s for s in other.settings if other.name_of(s) == study.name_of(setting))
        )

    readings = [reading for each in doubts for reading in each.file.open_readings]
    readings += found.unused.readings() + [{"drops_last": True}] * (found.turned is not None)
    samples = [
        replace(saved.sample(each), readings=readings, read_again=partial(read_again, each))
        for each in study.settings
    ]
    with plain():
        differences = [d for sample in samples if found.simulated for d in sample.differences()]
    is_settled = bool(agreeing_settings(differences))
    is_disputed = not all(each.agrees for each in differences)
    for each in doubts:
        each.is_settled |= is_settled
    _name_unused(found, is_settled)
    subject = subject_of(found.simulated, origin_of(label))
    drops = len(saved.study.drops)
    is_explained = is_disputed and warn_of_difference(subject, differences, drops, samples)
    if not (is_settled or is_explained):
        _question_conventions(saved, samples[0])
    if found.turned is not None and not is_settled:
        _question_drop_axis(saved)
    disputed = study.disputed | {label} if is_disputed else study.disputed
    return replace(saved.study, answers=study.answers | {label: saved.arrays}, disputed=disputed)


def origin_of(label: str) -> str:
    return "" if label == UNNAMED else label


def _read(study: Study, source: Any, naming: Naming, drops_chosen: bool) -> _Saved:
    """Read the answers. Where nothing says how many drops a study has, it gets as many as those."""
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
    answered = len(next(iter(found.arrays.values())))
    if study.is_endless:
        study = replace(study, drops=range(answered), is_endless=False)
    # The answers are for just the chosen drops, or for all from 0 if only some are chosen.
    drops = study.drops
    if answered != len(drops) and (not drops_chosen or answered < drops.stop):
        advice = found.worded_drops or f"--drops {min(answered, len(drops))} checks the first"
        raise InputError(
            f"{found.file.path} answers {counted(answered, 'drop')}, but {study.scenario} has "
            f"{len(drops)} to check; {advice}"
        )
    return _Saved(study, problem, found, drops.start if answered == len(drops) else 0)


def _name_unused(found: Answers, is_settled: bool) -> None:
    if found.worded_drops and not is_settled:
        warn(f"{found.worded_drops}.")
    if not (names := found.unused.names):
        return
    verb = "are" if len(names) > 1 else "is"
    said = f"{listed([*map(repr, names)])} in {found.file.path} {verb} not read"
    if is_settled:
        log.info(f"{said}.")
        return
    arrays = [each.name for each in found.unused.declared if not each.is_redundant]
    check = "Your own SINRs, as user_sinr, would show whether we score what you mean."
    sentences = [*found.unused.remedies(), *[check] * (not found.simulated)]
    warn(f"{said}, since an answer's arrays are {listed(arrays)}. {' '.join(sentences)}".rstrip())


def _question_conventions(saved: _Saved, sample: Sample) -> None:
    """Say so if the answers look like pilots, or as if they were meant in another way."""
    problem = saved.problem
    answers = [*sample.answers.values()]
    if not saved.found.has_unit and _look_like_pilots(problem, saved.found.arrays):
        warn(
            "the answers are read as powers, but they are small whole numbers, as pilots are. "
            "If they are pilots, name them with --pilots-var. Otherwise give --powers-mw."
        )
    elif not saved.found.has_unit and (
        doubt := doubt_about_unit(problem, answers, sample, takes_flags=True)
    ):
        warn(f"the powers have no unit and {doubt} If they are in mW, --powers-mw says so.")
    if doubt := doubt_about_precoders(answers, sample):
        warn(f"the precoders {doubt}")
    if doubt := doubt_about_axes(problem, answers[0], sample):
        warn(f"there are as many APs as users, and the answers {doubt}")


def _look_like_pilots(problem: BaseProblem, arrays: Mapping[str, Any]) -> bool:
    powers = arrays["powers_mw"][np.isfinite(arrays["powers_mw"])]
    are_whole = powers.size and not (powers % 1).any() and powers.max() <= problem.users
    return bool(are_whole and problem.choose_pilots and "pilots" not in arrays)


def _question_drop_axis(saved: _Saved) -> None:
    assert saved.found.turned is not None
    objective = objective_of(saved.problem)
    first = saved.arrays
    last = first | {next(iter(first)): PerDrop(saved.found.turned, saved.first)}
    better = []
    for drop, _, instance in saved.study:
        given, turned = (
            achieved(instance.problem, for_heard(at(each, drop), instance))
            for each in (first, last)
        )
        better.append(objective.beats(turned, given, 0.0))
    doubt = "the shape of the answers does not show which axis is the drop"
    if np.mean(better) > 0.75:
        raise InputError(
            f"{doubt}, and they do better with it last; give --drops-first or --drops-last"
        )
    warn(f"{doubt}; it is read as the first. Otherwise, give --drops-last.")


def with_saved(
    studies: Sequence[Study],
    specs: Sequence[Spec],
    drops_chosen: bool,
    doubts: Sequence[Doubts] = (),
) -> tuple[list[Study], list[Spec]]:
    """Read the answers of the `specs` that are files or arrays, and leave their digests in them."""
    studies = list(studies)
    specs = list(specs)
    for index, spec in enumerate(specs):
        if not spec.is_saved:
            continue
        if len(studies) > 1:
            raise InputError(
                f"the answers {spec.label} are for one set of drops, and this run has "
                f"{len(studies)}; give one source or track, and sweep no parameter of it"
            )
        check_options(Naming.of, spec.options, spec.label)
        naming = Naming.of(**spec.options)
        study = with_answers(studies[0], spec.label, spec.answers, naming, drops_chosen, doubts)
        studies = [study]
        # The simulator's numbers change no row's score, so a stored run goes on without them.
        arrays = {name: each.array for name, each in study.answers[spec.label].items()}
        simulated = simulated_with(study.first().problem, arrays)
        scored = {name: array for name, array in arrays.items() if name not in simulated}
        specs[index] = replace(spec, answers=data_digest(scored))
    return studies, specs
