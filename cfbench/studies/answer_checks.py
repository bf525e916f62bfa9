"""Say, before a run, whatever suggests that saved answers are not read as they are meant."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..answers.comparison import subject_of
from ..answers.conventions import (
    achieved,
    doubt_about_axes,
    doubt_about_precoders,
    doubt_about_unit,
)
from ..core.arrays import is_whole
from ..core.errors import InputError, warn
from ..io.drops import PerDrop, at
from ..io.unused import enumerated
from ..kernels.modes import plain
from ..options.table import OPTIONS
from ..plugins.specs import UNNAMED
from ..problems.base import BaseProblem, objective_of
from .doubts import IN_THE_SINR, Doubts
from .held_settings import variables_that_may_hold
from .read_answers import Saved
from .simulator.sample import Sample, for_heard
from .simulator.verdict import agreeing_settings, warn_of_difference

_NOT_IN_THE_SINR = ("pmax_dbm", "ap_pmax_dbm", "weights", "min_se", "min_sinr_db", "max_load")
_FLAG_OF_CHECK = re.compile(r"--(powers-|drops-|(clusters|pilots|sinr|se)-var)")

log = logging.getLogger("cfbench")


def question(saved: Saved, label: str, doubts: Sequence[Doubts]) -> bool:
    """Give the warnings, and tell whether one says that the author's own SINRs differ from ours.

    If those agree, that settles the `doubts` about the network, and those about the answers.
    """
    found = saved.found
    readings = [reading for each in doubts for reading in each.file.open_readings]
    readings += found.unused.readings()
    if found.turned is not None:
        readings.append({"drops_last": True})
    settings = range(len(saved.study.settings))
    samples = [replace(saved.sample(each), readings=readings) for each in settings]
    with plain():
        differences = [d for sample in samples if found.simulated for d in sample.differences()]
        if agreeing := agreeing_settings(differences):
            _settle(saved, next(each for each in samples if each.name == agreeing[0]), doubts)
    is_disputed = not all(each.agrees for each in differences)
    subject = subject_of(found.simulated, origin_of(label))
    drops = len(saved.study.drops)
    is_explained = is_disputed and warn_of_difference(subject, differences, drops, samples)
    if agreeing:
        return is_disputed
    warnings = [*_about_the_file(saved)]
    if found.simulated and not differences:
        warnings.append(
            f"{subject} show nothing: they are NaN or next to 0, or the answers are NaN."
        )
    if not is_explained:
        warnings += _about_conventions(saved, samples[0])
    for text in warnings:
        is_option = label != UNNAMED and _FLAG_OF_CHECK.search(text)
        hint = " In a list of solvers, write such a flag as in FILE:powers_var=p:powers_mw=true."
        warn(text + hint if is_option else text)
    if found.turned is not None:
        _question_drop_axis(saved)
    return is_disputed


def origin_of(label: str) -> str:
    return "" if label == UNNAMED else label


def _settle(saved: Saved, sample: Sample, doubts: Sequence[Doubts]) -> None:
    """Drop the doubts that SINRs can settle. Only a note names the rest of the answers' file."""
    for each in doubts:
        is_moot = "noise_dbm" not in each.defaults or sample.shows_noise()
        each.shown = {*IN_THE_SINR} if is_moot else {*IN_THE_SINR} - {"noise_dbm"}
    file = saved.found.file
    if names := saved.found.unused.names:
        log.info(f"Not read from {file.path}: {enumerated([*map(file.shown, names)])}.")
    if any(each.file.path == file.path for each in doubts):  # they speak of its settings
        return
    network = sample.instance(min(sample.answers)).network
    for option in (OPTIONS[name] for name in _NOT_IN_THE_SINR if name not in saved.study.given):
        if held := variables_that_may_hold(file, option, network):
            warn(
                f"settings are not read from {file.path}, and no SINR can show "
                f"{enumerated([*map(file.shown, held)])}. If that is a setting, give {option.flag}."
            )


def _about_the_file(saved: Saved) -> Iterator[str]:
    found = saved.found
    for doubt in (saved.drops_doubt, found.labels.about_users(), found.labels.about_heading()):
        if doubt:
            yield f"in {found.file.path}, {doubt}."
    if names := found.unused.names:
        arrays = [each.name for each in found.unused.declared if not each.is_redundant]
        sentences = [
            f"{enumerated([*map(repr, names)])} in {found.file.path} "
            f"{'are' if len(names) > 1 else 'is'} not read, since an answer's arrays are "
            f"{enumerated(arrays)}.",
            *found.unused.remedies(),
        ]
        if not found.simulated:
            sentences.append("Your own SINRs, as user_sinr, would show if we score what you mean.")
        yield " ".join(sentences)


def _about_conventions(saved: Saved, sample: Sample) -> Iterator[str]:
    """Say so if the answers look like pilots, or as if they were meant in another way."""
    problem = saved.problem
    arrays = saved.found.arrays
    answers = [*sample.answers.values()]
    if not saved.found.has_unit and _look_like_pilots(problem, arrays):
        yield (
            "the answers are read as powers, but they are small whole numbers, as pilots are. "
            "If they are pilots, name them with --pilots-var. Otherwise give --powers-mw."
        )
    elif not saved.found.has_unit and (
        doubt := doubt_about_unit(problem, [arrays], sample, takes_flags=True)
    ):
        yield f"the powers have no unit and {doubt} If they are in mW, --powers-mw says so."
    if doubt := doubt_about_precoders(problem, answers[0], sample):
        yield f"the precoders {doubt}"
    if doubt := doubt_about_axes(problem, answers[0], sample):
        yield f"there are as many APs as users, and the answers {doubt}"


def _look_like_pilots(problem: BaseProblem, arrays: Mapping[str, Any]) -> bool:
    powers = arrays["powers_mw"][np.isfinite(arrays["powers_mw"])]
    are_whole = powers.size and is_whole(powers).all() and powers.max() <= problem.users
    return bool(are_whole and problem.choose_pilots and "pilots" not in arrays)


def _question_drop_axis(saved: Saved) -> None:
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
