"""Name what a file holds and nothing has read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import FROM_INDICES, AnyArray, nearly_whole
from ..core.errors import InputError
from ..problems.types.problem_type import AnswerArray
from .data_file import DataFile
from .variable import NUMERIC_KINDS
from .vocabulary import quantity_headed

_MOST_NAMED = 50


def listed(names: Sequence[str], last: str = "and") -> str:
    """Write names as "a, b and c". The last of very many are only counted."""
    shown = [*names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more, which cfbench inspect lists")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


@dataclass(frozen=True)
class Unused:
    """The variables beside an answer. Their shapes tell which remedy to offer, and nothing else."""

    file: DataFile
    declared: Sequence[AnswerArray]
    arrays: Mapping[str, AnyArray]  # the answer, as it has been read

    @property
    def names(self) -> list[str]:
        """All of them, with those first that could be part of an answer."""
        return sorted(self.file.unused(), key=lambda name: not self._kind(name))

    def remedies(self) -> list[str]:
        """Say how each would be brought in, if it is what its shape allows."""
        return [
            f"If {listed([*map(repr, names)], 'or')} {_REMEDIES[kind].format(names[0])}."
            for kind in _REMEDIES
            if (names := [name for name in self.names if self._kind(name) == kind])
        ]

    def readings(self) -> list[dict[str, Any]]:
        """List the options under which one of them is read."""
        options = {"mask": "clusters_var", "answer": "powers_var"}
        options |= dict.fromkeys(("pilots", "index"), "pilots")
        kinds = ((name, options.get(self._kind(name))) for name in self.names)
        return [
            {option: f"{self.file.path}:{name}" if option == "pilots" else name}
            for name, option in kinds
            if option and (option != "pilots" or isinstance(self.file.path, Path))
        ]

    def _kind(self, name: str) -> str:
        sizes = {axis: n for array in self.declared for axis, n in array.axes.items()}
        if self.file.variables[name].kind not in NUMERIC_KINDS or not {"ap", "user"} <= {*sizes}:
            return ""
        main, answer = next(iter(self.arrays.items()))

        def fits(*lengths: int) -> bool:
            count = math.prod(lengths)
            shape = self.file.variables[name].shape
            has_axes = all(length in shape for length in lengths if length > 1)
            return has_axes and self.file.size(name) in (count, count * len(answer))

        per_link, per_user = fits(sizes["ap"], sizes["user"]), fits(sizes["user"])
        if quantity_headed(name):
            return "simulated"
        if not (per_link or per_user or fits(sizes["ap"]) or fits(*answer.shape[1:])):
            return ""
        try:
            values = nearly_whole(self.file.peek(name))
        except InputError:
            return ""
        is_binary = np.isin(values, (0, 1)).all()
        if is_binary and per_link:
            return "mask"
        if is_binary and fits(sizes["ap"]):
            return "awake"
        if main == "precoders" and (per_user or per_link) and values.dtype.kind != "c":
            return "powers"
        if per_user and values.dtype.kind != "c" and not (values % 1).any():
            is_index = 0 <= values.min() <= values.max() <= sizes["ap"]
            return "index" if is_index and "pilot" not in name.lower() else "pilots"
        return "answer" if self.file.size(name) == answer.size else ""


_REMEDIES = {
    "mask": "says who serves whom, give --clusters-var {}",
    "awake": "says which APs are awake, save clusters that leave out the others",
    "powers": (
        "holds the powers of beams of norm 1, multiply each beam by the square root of its power "
        "in mW"
    ),
    "index": f"holds each user's AP, save clusters as a mask. {FROM_INDICES}",
    "pilots": (
        "holds the pilots, give them with --pilots FILE:{}, or make them part of the answer with "
        "--choose-pilots"
    ),
    "simulated": (
        "holds your own SINRs or SEs, give it one number for each drop and user, or for each drop"
    ),
    "answer": "holds your own SINRs or SEs, name it with --sinr-var or --se-var",
}
