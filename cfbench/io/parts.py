"""Real and imaginary parts that were saved as two variables."""

import re
from collections.abc import Mapping
from dataclasses import replace

from .variable import Variable

_WORDS = (("real", "imaginary"), ("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def pairs(variables: Mapping[str, Variable]) -> list[tuple[str, str]]:
    """List the pairs of a real and an imaginary part that names such as H_re and H_im show."""
    real = {name.lower(): name for name, each in variables.items() if each.kind == "real"}
    found: dict[str, str] = {}
    for lower, name in real.items():
        for first, second in _WORDS:
            for match in re.finditer(first, lower):
                before = lower[: match.start()]
                after = lower[match.end() :]
                other = real.get(before + second + after)
                at_edge = not (before[-1:].isalpha() and after[:1].isalpha())
                shape = variables[name].shape
                if other and at_edge and shape == variables[other].shape and len(shape) > 1:
                    found.setdefault(name, other)
    return [(name, other) for name, other in found.items() if name not in found.values()]


def joined(real: Variable, imaginary: Variable) -> Variable:
    return replace(real, kind="complex", load=lambda: real.load() + 1j * imaginary.load())
