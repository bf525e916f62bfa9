"""The readings and defaults that are open: what a user's simulator may do otherwise than we do."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...answers.comparison import Arrays, sinr_as_given
from ...answers.conventions import Convention, conventions_for
from ...core.keywords import command_line
from ...io.drops import Stored
from ...models.network import Network, changed, has_pilots
from ...options.table import OPTIONS
from ...options.values import as_text
from ...problems.base import BaseProblem
from ...problems.simulated import SIMULATED, Quantity, quantity_named
from ...problems.types.catalogue import as_solution, simulated_with
from ..instances import Instance, pilot_length
from .sample import ReadOptions, Sample

_ANTENNAS = (2, 4, 8, 16, 3, 5, 6, 10, 12, 20, 32, 50, 64, 100, 128)
_PILOT_LENGTHS = (*range(1, 13), 15, 16, 20, 25, 30, 40, 50)
# What most simulators do, and we do not by default.
_USUAL = {"model": "statistical", "scheme": "fixed", "candidates": "all", "combining": "lsfd"}
_CONDITIONS = {
    Quantity.SINR: "your numbers are linear SINRs (name them sinr)",
    Quantity.SINR_DB: "your numbers are SINRs in dB (name them sinr_db)",
    Quantity.SE: "your numbers are SEs (name them se)",
}
_FARTHEST_DB = 130.0  # of a level from ours; data that are divided by the noise are 94 dB off


@dataclass(frozen=True, eq=False)
class Change:
    """One thing that the simulator may do otherwise."""

    question: str  # two changes that answer the same question exclude each other
    flags: str = ""  # that tell us to do it too
    condition: str = ""  # where no option does: what would have to be so, with the remedy
    settings: Mapping[str, Any] = field(default_factory=dict)  # options of the problem
    reading: ReadOptions = field(default_factory=dict)
    convert: Callable[[BaseProblem, Arrays], Arrays] | None = None

    @property
    def is_usual(self) -> bool:
        return any(self.settings.get(name) == value for name, value in _USUAL.items())

    @property
    def is_likely(self) -> bool:
        """Whether one number that agrees is enough to name it. Others may match by chance."""
        return self.is_usual or self.question in ("powers_mw", "precoders", "quantity")


Changes = tuple[Change, ...]


@dataclass(frozen=True, eq=False)
class Level:
    """A number that the simulator may have at any value. Its SINRs rise or fall with it."""

    start: float
    low: float
    high: float
    change: Callable[[float, Changes], Change]  # from its value, and the changes beside it


def changes_for(sample: Sample, instance: Instance, answer: Arrays) -> list[Change]:
    """List the changes to try. What the user has given is not among them."""
    problem = instance.problem
    given = sample.study.given
    source = sample.study.source
    has_gains_alone = isinstance(source, Stored) and list(source.arrays) == ["gains"]
    values: dict[str, Iterable[Any]] = {  # the likeliest first, and the slowest last
        "model": ("statistical", "channels"),
        "scheme": ("fixed", "add-ap", "exhaustive"),
        "candidates": ("all", "dcc", *range(1, 11)),
        "antennas": _ANTENNAS if has_gains_alone else (),
        "pilot_length": dict.fromkeys((problem.users, *_PILOT_LENGTHS)),
        "combining": ("equal", "lsfd", "mmse"),
        "local_combiner": ("mr", "zf", "partial-zf", "local-mmse"),
    }
    return [
        *(_read(each) for each in sample.readings if given.isdisjoint(each)),
        *(_set(name, each) for name in values if name not in given for each in values[name]),
        *(_meant(each, sample.takes_unit) for each in conventions_for(problem, answer)),
        *_other_quantities(simulated_with(problem, answer)),
    ]


def levels_for(sample: Sample, instance: Instance, answer: Arrays) -> list[Level]:
    """List the levels to fit: the pre-log factor, the noise and the pilots' power."""
    levels = []
    simulated = simulated_with(instance.problem, answer)
    if any(quantity_named(name) == Quantity.SE for name in simulated):
        is_open = "coherence" not in sample.study.given
        levels.append(
            Level(instance.problem.prelog, 0.01, 100, partial(_prelog, instance.network, is_open))
        )
    for name in ("noise_dbm", "pilot_dbm"):
        if name not in sample.study.given:
            start = float(np.max(getattr(instance.network, name)))
            levels.append(
                Level(start, start - _FARTHEST_DB, start + _FARTHEST_DB, partial(_level, name))
            )
    return levels


def has_effect(settings: Mapping[str, Any], network: Network) -> bool:
    """Tell whether a run would take these options for a network that has them."""
    is_drawn_anew = "antennas" in settings and not has_pilots(network)
    return not (is_drawn_anew or any(OPTIONS[name].why_idle(network) for name in settings))


def _flags(options: Mapping[str, Any]) -> str:
    words = []
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}", *[as_text(value)] * (value is not True)]
    return command_line(words)


def _set(name: str, value: Any) -> Change:
    return Change(name, _flags({name: value}), settings={name: value})


def _level(name: str, dbm: float, _others: Changes) -> Change:
    return Change(name, _flags({name: round(dbm, 3)}), settings={name: dbm})


def _read(reading: ReadOptions) -> Change:
    return Change(next(iter(reading)), _flags(reading), reading=reading)


def _meant(convention: Convention, takes_unit: bool) -> Change:
    if takes_unit and convention.flag:
        return Change(convention.array, convention.flag, convert=convention.applied)
    noun = convention.array.removesuffix("_mw")
    condition = f"the {noun} are {convention.advice(False)}"
    return Change(convention.array, condition=condition, convert=convention.applied)


def _other_quantities(simulated: Arrays) -> Iterator[Change]:
    """Yield the other things that a simulator's only array may hold."""
    if len(simulated) != 1:
        return
    (name,) = simulated

    def renamed(new: str, _problem: BaseProblem, answer: Arrays) -> Arrays:
        return {new if key == name else key: array for key, array in answer.items()}

    def summed(problem: BaseProblem, answer: Arrays) -> Arrays:
        rates = np.log1p(sinr_as_given(problem, as_solution(problem, answer)))
        return {**answer, name: answer[name] * rates.min() / rates.sum()}

    if quantity_named(name) == Quantity.SE and np.size(simulated[name]) == 1:
        condition = "your SE is the sum over the users (give each user's)"
        yield Change("quantity", condition=condition, convert=summed)
    for new, quantity in SIMULATED.items():
        if new.startswith("user") and quantity != quantity_named(name):
            yield Change("quantity", condition=_CONDITIONS[quantity], convert=partial(renamed, new))


def _prelog(network: Network, is_open: bool, prelog: float, others: Changes) -> Change:
    """Return the change that the simulator's SEs have this factor in the place of ours."""

    def convert(problem: BaseProblem, answer: Arrays) -> Arrays:
        names = (n for n in simulated_with(problem, answer) if quantity_named(n) == Quantity.SE)
        return {**answer, **{n: np.asarray(answer[n]) * problem.prelog / prelog for n in names}}

    network = changed(network, {k: v for each in others for k, v in each.settings.items()})
    remedy = "then the SINRs are the same, and only the SEs are on another scale"
    if is_open and has_pilots(network) and prelog < 1:
        length = pilot_length(network)
        coherence = round(length / (1 - prelog))
        if math.isclose(1 - length / coherence, prelog, rel_tol=1e-3):
            remedy = f"give --coherence {coherence}"
    condition = f"your pre-log factor is {prelog:.4g} ({remedy})"
    return Change("prelog", condition=condition, convert=convert)
