"""Which axis of an array is which, where nobody has said. Each reading collects its objections."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import NeedsOption, warn
from ..options.values import Options, solve_command
from .data_file import DataFile
from .vocabulary import axis_named, base_name

# The variance of ln|h|² over entries that share a large-scale gain, under Rayleigh fading. Any
# correlation or line of sight makes it less.
_FADING = math.pi**2 / 6
_SAMPLED = 24  # entries along each axis are enough
_LETTERS = {
    "L": ("ap", "antenna"),
    "M": ("ap", "antenna"),
    "K": ("user",),
    "N": ("antenna", "user", "ap", "drop"),
}
_PER_DROP = re.compile(r"rate|(?<![a-z])(se|ee)(?![a-z])|sinr|time|label|result|optim|seed", re.I)
_PER_NODE = re.compile(r"pos|loc|coord|pilot|weight|pmax|limit|noise|sigma", re.I)
_MOST_RIVALS = 3


class AxisReading(NamedTuple):
    axes: str
    objections: list[str]
    weight: float  # of the objections, and of how unusual the order is


def readings(file: DataFile, name: str, is_channel: bool) -> list[AxisReading]:
    """Every way to read the variable, the likeliest first."""
    shape = file.variables[name].shape
    own = shape[1:] if file.variables[name].stacked else shape
    spare = len(own) - 2
    others = [["drop"] * spare, ["antenna"] + ["drop"] * (spare - 1)][: 1 + is_channel]
    shared = _shared(file.read(name))[-len(own) :] if is_channel else [None] * len(own)
    counts, lists = _counts(file), _lists(file, name)
    found = []
    for rest in others if spare <= 3 else others[-1:]:
        roles = ["ap", "user", *rest][: len(own)]
        for order in (
            sorted(set(itertools.permutations(roles)))
            if spare <= 3
            else [(*rest[::-1], "ap", "user")]
        ):
            objections = [
                *_against_sizes(order, own, counts, lists),
                *_against_gains(order, shared),
            ]
            weight = len(objections) + _oddness(order, own, lists, shared, file.is_matlab)
            found.append(AxisReading(",".join(order), objections, weight))
    return sorted({each.axes: each for each in found}.values(), key=lambda each: each.weight)


def ask_for_axes(file: DataFile, name: str, is_channel: bool, message: str) -> NeedsOption:
    best, *others = readings(file, name, is_channel)
    rivals = [each.axes for each in others[:_MOST_RIVALS] if each.weight < best.weight + 1.5]
    listed = " or ".join(f"--axes {axes}" for axes in (best.axes, *rivals))
    return NeedsOption(
        f"{message}; name its axes, as in {listed}",
        [{"axes": each} for each in rivals],
        axes=best.axes,
    )


def question_default(
    file: DataFile, name: str, default: str, is_channel: bool, options: Options
) -> None:
    """Warn if anything tells against the default order, which is what earlier releases read."""
    found = readings(file, name, is_channel)
    own = next((each for each in found if each.axes == default), None)
    if own is None or not own.objections:
        return
    rivals = [each.axes for each in found if each is not own][:_MOST_RIVALS]
    shown = {k: v for k, v in options.items() if not isinstance(v, np.ndarray)}
    commands = (solve_command(file.path, shown | {"axes": axes}) for axes in (*rivals, default))
    warn(
        f"{name!r} {file.variables[name].shape} is read as {default}, but "
        f"{', and '.join(own.objections)}. --axes settles it; the likeliest other reading is first:"
        + "".join(f"\n  {command}" for command in commands),
        [{"axes": axes} for axes in rivals],
    )


def _shared(array: AnyArray) -> list[bool | None]:
    """For each axis, whether its entries share a large-scale gain; None if that cannot be told."""
    sample = np.abs(array[tuple(slice(None, None, n // _SAMPLED + 1) for n in array.shape)])
    heard = (sample > 0) & np.isfinite(sample)
    logs = 2 * np.log(np.where(heard, sample, 1).astype(np.float64))
    verdicts: list[bool | None] = []
    for axis in range(array.ndim):
        count = heard.sum(axis, keepdims=True)
        freedom = int((count - 1).clip(0).sum())
        mean = logs.sum(axis, keepdims=True) / count.clip(1)
        variance = ((logs - mean) ** 2 * heard).sum() / max(freedom, 1)
        # 4.4 is the kurtosis of ln|h|², less 1. This allows four deviations, and 1 dB of mismatch.
        allowed = _FADING * (1.05 + 4 * math.sqrt(4.4 / max(freedom, 1)))
        verdicts.append(bool(variance <= allowed) if freedom >= 8 else None)
    return verdicts


def _against_gains(order: Sequence[str], shared: Sequence[bool | None]) -> Iterator[str]:
    if "antenna" in order and shared[order.index("antenna")] is False:
        yield "an AP's antennas share a large-scale gain, and along that axis the gain varies"


def _counts(file: DataFile) -> dict[str, tuple[int, tuple[str, ...]]]:
    """Scalars such as L or num_users, with the axes whose length each may be."""
    found = {}
    names = {base_name(name): name for name in file.numeric() if file.size(name) == 1}
    for base, name in names.items():
        axis = axis_named(re.sub("^(nbr?|number|no)_?(of)?", "", base, flags=re.I)) or axis_named(
            base
        )
        roles = _LETTERS.get(base) or ((axis,) if axis else ())
        if base == "K" and "R" in names:  # the paper's letters
            roles = ("user", "antenna")
        if roles and not file.is_complex(name) and (value := file.read(name).item()) % 1 == 0:
            found[base] = int(value), roles
    return found


def _lists(file: DataFile, main: str) -> dict[str, int]:
    """The lengths of the vectors that may hold one value for each drop."""
    found = {}
    for name in file.numeric():
        lengths = [n for n in file.variables[name].shape if n > 1]
        if name != main and len(lengths) == 1 and not _PER_NODE.search(name):
            found[name] = lengths[0]
    return found


def _against_sizes(
    order: Sequence[str],
    shape: Sequence[int],
    counts: Mapping[str, tuple[int, tuple[str, ...]]],
    lists: Mapping[str, int],
) -> Iterator[str]:
    sizes, confirmed = list(zip(order, shape, strict=True)), set()
    for name, (value, roles) in counts.items():
        fitting = {role for role, length in sizes if length == value}
        confirmed |= fitting & {*roles[:2]}
        if value > 1 and fitting and not fitting & {*roles}:
            yield f"{name} is {value}, which would be the number of {_plural(min(fitting))}"
    for role, length in sizes:
        if role == "drop" or role in confirmed or len(shape) < 3:
            continue
        if role == "antenna" and length > 16 and length not in (24, 32, 48, 64):
            yield f"{length:,} antennas are more, or another number, than an AP usually has"
        elif length > 1000:
            yield f"{length:,} {_plural(role)} are unusually many"
        for name in (name for name in lists if lists[name] == length and shape.count(length) == 1):
            is_result = _PER_DROP.search(name)
            if (role == "antenna" and (length > 8 or is_result)) or (role == "ap" and is_result):
                yield f"{name!r} has {length:,} values, as if it had one for each drop"


def _oddness(
    order: Sequence[str],
    shape: Sequence[int],
    lists: Mapping[str, int],
    shared: Sequence[bool | None],
    is_matlab: bool,
) -> float:
    """What is no objection, but makes one reading likelier than another."""
    size = dict(zip(order, shape, strict=True))
    odd = 0.3 * (order.index("user") < order.index("ap"))
    odd += 0.4 * (size["user"] > size["ap"] * size.get("antenna", 1))
    odd += 0.5 * sum(shared[order.index(role)] is True for role in ("ap", "user"))
    odd += 0.1 * (size.get("antenna", 0) > size["ap"])
    if "drop" in size:
        odd += 0.1 * (order[-1 if is_matlab else 0] != "drop") + 0.3 * (size["drop"] < max(shape))
        odd -= 0.8 * (size["drop"] in lists.values() and size["drop"] == max(shape))
    return odd


def _plural(role: str) -> str:
    return "APs" if role == "ap" else f"{role}s"
