"""The landscape of a design in PyTorch, whose gradient takes one backward pass."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from array_api_compat import torch as xp

from cfbench import Design
from cfbench.core.arrays import Floats
from cfbench.objectives.own import OwnObjective
from cfbench.problems.posing.design import given_of, outcome_at

from ..results import entries_of_rates
from ..search import Meter
from .formula import Formula
from .landscape import Gradient, Measured
from .space import Space


class Differentiable(Formula):
    def __init__(self, design: Design, space: Space, meter: Meter) -> None:
        super().__init__(design, space, meter)
        self.call_work += 130
        self.measure_work += 100

    @property
    def gradient_work(self) -> float:
        return 4 * self.measure_work

    def gradient(self, at: Measured) -> Gradient:
        self.meter.spend(self.gradient_work)
        unknowns = torch.tensor(at.code.unknowns, requires_grad=True)
        with torch.enable_grad():
            results = self._traced(self.space.values(at.code._replace(unknowns=unknowns), xp))  # type: ignore[arg-type]
        function = given_of(self.problem).function
        if not results.requires_grad:
            raise function.fault(
                "returned numbers without a gradient; with autograd=True, work on the tensors "
                "with PyTorch alone"
            )

        def backward(slopes: Floats) -> Floats:
            try:
                (found,) = torch.autograd.grad(results, unknowns, torch.tensor(slopes), True)
            except RuntimeError as error:
                raise function.fault(f"or another has no gradient: {error}") from error
            return np.asarray(found.numpy())

        return backward

    def _traced(self, values: dict[str, Any]) -> Any:
        """Return the results as a tensor. `measure` has checked them at these values."""
        design = self.problem
        given = given_of(design)
        returned = _flat(given.call(values))
        user_sinr = returned if given.returns == "sinr" else torch.expm1(returned * math.log(2))
        outcome = outcome_at(design, values, user_sinr)
        if isinstance(self.objective, OwnObjective):
            assert self.objective.function
            entries = _flat(self.objective.function.called(design, outcome))
        else:
            context = SimpleNamespace(weights=torch.tensor(design.weights))
            entries = _flat(entries_of_rates(self.objective, context, user_sinr, xp))
        parts = [entries, *(_flat(each.called(design, outcome)) for each in design.constraints)]
        if design.min_sinr is not None:  # only the slopes count, so the floors are left out
            parts.append(-torch.log(user_sinr[torch.tensor(design.min_sinr > 0)] + 1e-100))
        return torch.cat(parts)


def _flat(returned: Any) -> Any:
    """Return numbers, a tensor or a list of those as one row in double precision."""
    if isinstance(returned, list | tuple):
        return torch.cat([_flat(each) for each in returned])
    is_tensor = isinstance(returned, torch.Tensor)
    return (returned if is_tensor else torch.tensor(np.asarray(returned))).cpu().double().ravel()
