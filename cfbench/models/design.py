"""What a user has declared of a design: its variables, and the one function of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Floats
from ..core.own import FunctionError, OwnFunction
from ..variables.variable import Variable

Values = Mapping[str, AnyArray]  # of the variables, by name

ROLES = {"problem": "problem function", "sinr": "SINR function", "se": "SE function"}
_ROUNDING = 1e-12  # a difference of two rates may be this far below 0
_HIGHEST = {"sinr": 1e150, "se": 498.0}  # the same, and far from an overflow
_MOST_SHOWN = 6  # entries of a variable, in a message


@dataclass(frozen=True, eq=False, repr=False)
class GivenDesign:
    """The field `design` of a `Network`.

    If the function returns a problem, the network's other fields are those of the `first` one.
    """

    variables: dict[str, Variable]
    returns: str  # the keyword that the function was given by: "problem", "sinr" or "se"
    function: OwnFunction
    data: dict[str, Any]
    prelog: float
    autograd: bool
    first: Any = None  # the problem or the SINRs at the `seeded_values`
    # A run's settings, in the place of those of every problem that the function returns.
    overrides: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<{self.function} of {', '.join(self.variables)}>"

    @property
    def has_inner(self) -> bool:
        return self.returns == "problem"

    @property
    def scheme(self) -> str | None:
        scheme: str | None = self.overrides.get("scheme", getattr(self.first, "scheme", None))
        return scheme

    @property
    def choice_count(self) -> float:
        return choice_count(self.variables.values())

    def drawn(self, rng: np.random.Generator) -> dict[str, AnyArray]:
        return {name: variable.draw(rng) for name, variable in self.variables.items()}

    def seeded_values(self, seed: int = 0) -> dict[str, AnyArray]:
        """Return values that are the same in every release, since stored runs rest on them."""
        return self.drawn(np.random.default_rng(seed))

    def call(self, values: Mapping[str, Any]) -> Any:
        """Return whatever the function does. It gets copies, so it may change them."""
        copy = as_tensor if self.autograd else np.array
        try:
            return self.function.called(**{name: copy(each) for name, each in values.items()})
        except FunctionError as error:
            raise FunctionError(f"{error}. That was {at(values)}") from error.__cause__

    def sinr(self, values: Values) -> Floats:
        """Return the SINRs, (user,), of a design without an inner problem."""
        function = self.function
        result = function.as_numbers(self.call(values))
        if result.ndim != 1 or not result.size:
            raise function.fault(f"returned the shape {result.shape}, and not (user,)")
        if self.first is not None and len(result) != len(self.first):
            raise function.fault(
                f"returned {len(self.first)} users at first, but {len(result)} {at(values)}"
            )
        lowest = result.min()
        if not (lowest >= -_ROUNDING and result.max() < _HIGHEST[self.returns]):
            user = ((result >= -_ROUNDING) & (result < _HIGHEST[self.returns])).argmin()
            rule = (
                "an SINR is linear, finite"
                if self.returns == "sinr"
                else "an SE is under 498 bit/s/Hz"
            )
            shown = "NaN" if np.isnan(result[user]) else f"{result[user]:.6g}"
            raise function.fault(
                f"returned {shown} for user {user} {at(values)}; {rule} and not negative"
            )
        result = np.maximum(result, 0) if lowest < 0 else result
        return result if self.returns == "sinr" else np.expm1(result * math.log(2))


def at(values: Mapping[str, Any]) -> str:
    """Write the first entries of each variable, for a message."""

    def shown(array: Any) -> str:
        entries = array.reshape(-1).tolist()
        more = ", ..." * (len(entries) > _MOST_SHOWN)
        return f"[{', '.join(f'{entry:.4g}' for entry in entries[:_MOST_SHOWN])}{more}]"

    return "at " + ", ".join(f"{name} = {shown(array)}" for name, array in values.items())


def as_tensor(array: Any) -> Any:
    """Return a copy as a PyTorch tensor. That of a tensor passes its gradient on."""
    import torch

    return array.clone() if isinstance(array, torch.Tensor) else torch.tensor(np.asarray(array))


def choice_count(variables: Iterable[Variable]) -> float:
    """Count the ways to set these variables. A count far beyond any listing is inf."""
    count = 1.0
    for variable in variables:
        levels = variable.level_count or math.inf
        count *= levels**variable.size if variable.size * math.log2(levels) < 64 else math.inf
    return count
