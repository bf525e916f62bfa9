"""Name what a file holds and nothing has read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..core.arrays import FROM_INDICES, AnyArray, is_whole, nearly_whole
from ..core.errors import InputError
from ..core.keywords import command_line
from ..problems.types.problem_type import AnswerArray
from .data_file import DataFile
from .variable import NUMERIC_KINDS
from .vocabulary import quantity_headed

_MOST_NAMED = 50


def enumerated(names: Sequence[str], last: str = "and") -> str:
    """Write names as "a, b and c". The last of very many are only counted."""
    shown = [*names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more, which cfbench inspect lists")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


@dataclass(frozen=True)
class Unused:
    """The variables beside an answer. Their shapes tell which remedy to offer, and nothing else."""

    file: DataFile
    declared: Sequence[AnswerArray]
    arrays: Mapping[str, AnyArray]  # the answer, as it has been read

    @cached_property
    def _kinds(self) -> dict[str, str]:
        """For each, a key of `_REMEDIES`, or no text. Those that have one come first."""
        kinds = {name: self._kind(name) for name in self.file.unused()}
        return dict(sorted(kinds.items(), key=lambda item: not item[1]))

    @property
    def names(self) -> list[str]:
        return list(self._kinds)

    def remedies(self) -> list[str]:
        """Say how each would be brought in, if it is what its shape allows."""
        return [
            f"If {enumerated([*map(repr, names)], 'or')} {remedy.format(command_line(names[:1]))}."
            for kind, remedy in _REMEDIES.items()
            if (names := [name for name, own in self._kinds.items() if own == kind])
        ]

    def readings(self) -> list[dict[str, str]]:
        """List the options under which one of them is read, for the answer or for the network."""
        readings = []
        for name, kind in self._kinds.items():
            if kind in _OF_THE_ANSWER:
                readings.append({_OF_THE_ANSWER[kind]: name})
            if kind in _OF_THE_NETWORK and isinstance(self.file.path, Path):
                readings.append({_OF_THE_NETWORK[kind]: f"{self.file.path}:{name}"})
        return readings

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

        per_link = fits(sizes["ap"], sizes["user"])
        per_user = fits(sizes["user"])
        if quantity_headed(name):
            return "misshapen"
        if not (per_link or per_user or fits(sizes["ap"]) or fits(*answer.shape[1:])):
            return "worst" if fits() and "sinr" in name.lower() else ""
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
        if per_user and values.dtype.kind != "c" and is_whole(values).all():
            if "pilot" in name.lower():
                return "pilots"
            if 0 <= values.min() <= values.max() <= sizes["ap"]:
                return "index"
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
    "misshapen": (
        "holds your own SINRs or SEs, give it one number for each drop and user, or for each drop"
    ),
    "worst": "holds your worst user's SINR, give --sinr-var {}",
    "answer": (
        "holds the answer, name it with --powers-var; your own SINRs or SEs go by --sinr-var or "
        "--se-var"
    ),
}
_OF_THE_ANSWER = {"mask": "clusters_var", "answer": "powers_var"}
_OF_THE_NETWORK = {"mask": "candidates", "index": "pilots", "pilots": "pilots"}
