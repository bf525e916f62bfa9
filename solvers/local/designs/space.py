"""All the variables of a design as one code, whatever their kinds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cfbench.core.arrays import AnyArray, Floats, Ints, read_only
from cfbench.models.design import Values, choice_count
from cfbench.variables.limited import Limited
from cfbench.variables.variable import Variable


class Code(NamedTuple):
    unknowns: Floats  # of the continuous variables
    levels: Ints  # of the discrete ones


class Space:
    """It turns codes into values and back. The `held` variables keep their values."""

    def __init__(self, variables: Mapping[str, Variable], held: Values) -> None:
        self.variables = variables
        self.held = held
        self.free = {name: each for name, each in variables.items() if name not in held}
        self.continuous = _places({k: v for k, v in self.free.items() if not v.level_count})
        self.discrete = _places({k: v for k, v in self.free.items() if v.level_count})
        self.limited = {k: v for k, v in self.free.items() if isinstance(v, Limited)}
        self.unknown_count = sum(variables[name].code_size for name in self.continuous)
        self.level_counts = np.array(
            [variables[name].level_count for name in self.discrete], np.int64
        ).repeat([variables[name].size for name in self.discrete])

    @property
    def choice_count(self) -> float:
        """The number of ways to set the levels."""
        return choice_count(self.variables[name] for name in self.discrete)

    def values(self, code: Code, xp: Any = np) -> dict[str, Any]:
        """Decode a code. Only its unknowns are in the library `xp`."""
        values = dict(self.held)
        for name, place in self.discrete.items():
            values[name] = self.variables[name].decode(code.levels[place], np)
        for name, place in self.continuous.items():
            values[name] = self.variables[name].decode(code.unknowns[..., place], xp)
        return {name: values[name] for name in self.variables}

    def stepped(self, code: Code, steps: Floats) -> list[Values]:
        """List the values with each unknown in turn moved by its step."""
        block = self.values(code._replace(unknowns=code.unknowns + np.diag(steps)))
        block = {name: read_only(array) for name, array in block.items()}
        rows = range(len(steps))
        return [block | {name: block[name][row, ...] for name in self.continuous} for row in rows]

    def folded(self, code: Code) -> Code:
        unknowns = code.unknowns.copy()
        for name, place in self.continuous.items():
            unknowns[place] = self.variables[name].folded(unknowns[place])
        return code._replace(unknowns=unknowns)

    def code(self, values: Values) -> Code:
        def joined(places: dict[str, slice], dtype: type) -> AnyArray:
            codes = (self.variables[name].encode(np.asarray(values[name])) for name in places)
            return np.concatenate([np.empty(0, dtype), *codes])

        return Code(joined(self.continuous, np.float64), joined(self.discrete, np.int64))

    def drawn(self, rng: np.random.Generator) -> Code:
        return self.code({name: variable.draw(rng) for name, variable in self.free.items()})


def _places(variables: Mapping[str, Variable]) -> dict[str, slice]:
    places = {}
    start = 0
    for name, variable in variables.items():
        places[name] = slice(start, start + variable.code_size)
        start += variable.code_size
    return places
