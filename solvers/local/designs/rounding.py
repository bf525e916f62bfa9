"""Starts for phases with few levels: climb as if they had none, and round them a few at a time."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cfbench.core.arrays import AnyArray
from cfbench.core.own import FunctionError
from cfbench.variables import Phase

from .climber import Climber
from .landscape import Landscape
from .space import Code, Space

_WORK = 2.5e6  # about microseconds, for all the starts
_MOST_STARTS = 8
_STAGES = 5  # each rounds half of the phases that are left
_GRADIENTS = 50  # of the first climb
_FURTHER_GRADIENTS = 10  # of each climb that makes up for a stage


@dataclass(frozen=True, eq=False)
class _PartlyRounded(Phase):
    """Continuous phases, but for those whose entry in `rounded` is not NaN."""

    rounded: Any = None

    def decode(self, code: Any, xp: Any) -> Any:
        rounded = xp.asarray(self.rounded)
        return xp.where(xp.isnan(rounded), super().decode(code, xp), rounded)


def rounded_phases(landscape: Landscape, over: Callable[[Space], Landscape]) -> Iterator[Code]:
    """Yield codes for the `landscape`. `over` makes the same one over another space."""
    space = landscape.space
    phases = {k: v for k, v in space.free.items() if isinstance(v, Phase) and v.levels}
    meter = landscape.meter
    last_work = meter.work + _WORK
    for _ in range(_MOST_STARTS if phases else 0):
        relaxed = {
            k: _PartlyRounded(v.shape, None, np.full(v.shape, np.nan)) for k, v in phases.items()
        }
        smooth = over(Space({**space.variables, **relaxed}, space.held))
        work = (_GRADIENTS + _STAGES * _FURTHER_GRADIENTS) * smooth.gradient_work
        if meter.work + work / 3 > last_work:
            return
        # Its function may have no value between the levels, and then the search does without.
        with contextlib.suppress(FunctionError):
            yield space.code(_rounded_in_stages(smooth, phases, relaxed))


def _rounded_in_stages(
    smooth: Landscape, phases: dict[str, Phase], relaxed: dict[str, _PartlyRounded]
) -> dict[str, AnyArray]:
    space = smooth.space
    samples = [smooth.measure(space.drawn(smooth.meter.rng)) for _ in range(4)]
    climber = Climber(smooth, samples)
    code = climber.climbed(samples[0], _GRADIENTS * smooth.gradient_work).code
    for _ in range(_STAGES):
        values = space.values(code)
        for name, phase in phases.items():
            _round_nearest(phase, values[name], relaxed[name].rounded)
        code = climber.climbed(smooth.measure(code), _FURTHER_GRADIENTS * smooth.gradient_work).code
    return space.values(code)


def _round_nearest(phase: Phase, angles: AnyArray, rounded: AnyArray) -> None:
    """Fill in half of the NaN in `rounded`: those whose angles are nearest to a level."""
    nearest = phase.decode(phase.encode(angles), np)
    distances = np.where(np.isnan(rounded), 1 - np.cos(angles - nearest), math.inf)
    chosen = np.argsort(distances, axis=None)[: np.isnan(rounded).sum() // 2]
    rounded.flat[chosen] = np.ravel(nearest)[chosen]
