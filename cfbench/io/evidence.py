"""What an array and its neighbours show of its axes, where nothing states them."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import NeedsOption
from .data_file import DataFile
from .vocabulary import axis_named, base_name

_SAMPLED = 24  # entries along each axis are enough
_LETTERS = {
    "L": ("ap", "antenna"),
    "M": ("ap", "antenna"),
    "K": ("user",),
    "N": ("antenna", "user", "ap", "drop"),
}
_PER_NODE = re.compile(r"pos|loc|coord|pilot|weight|pmax|limit|noise|sigma", re.I)
_MOST_RIVALS = 3
Counts = Mapping[str, tuple[int, tuple[str, ...]]]


class AxisReading(NamedTuple):
    axes: str
    conflicts: list[str]  # with what the file holds
    weight: float  # of the conflicts, and of how unusual the order is


def question_default(file: DataFile, name: str, default: str, is_channel: bool) -> None:
    """Record the default order as an assumption, unless the file bears it out."""
    array = file.read(name)
    order = default.split(",")
    shape = array.shape[-len(order) :]
    found = readings(file, name, is_channel)
    conflicts = next((each.conflicts for each in found if each.axes == default), [])
    said = f"{file.called(name)} {array.shape} is read as {default}"
    if conflicts:
        rivals = [each.axes for each in found if len(each.conflicts) < len(conflicts)]
        rivals = rivals[:_MOST_RIVALS]
        file.assume(
            f"{said}, but {', and '.join(conflicts)}. Give {_either([*rivals, default])}.",
            [{"axes": axes} for axes in rivals],
        )
    elif _are_counted(order, shape, _counts(file)):
        return
    elif not is_channel and shape[0] == shape[1] > 1:
        file.assume(
            f"{said}, but it is square. If each transmitter serves one receiver, give --axes "
            f"receiver,transmitter; otherwise {_either(['ap,user', 'user,ap'])}.",
            [{"axes": "receiver,transmitter"}],
        )
    elif not _has_path_loss(array[0] if array.ndim > len(order) else array, is_channel):
        others = ["drop,ap,user"] if len(order) == 3 else ["user,ap"]
        others += ["user,antenna"] if is_channel and len(order) == 2 else []
        file.assume(
            f"{said}, but no path loss along its APs and users bears that out. Name its axes, as "
            f"in {_either([default, *others])}."
        )


def ask_for_axes(file: DataFile, name: str, is_channel: bool, message: str) -> NeedsOption:
    best, *others = readings(file, name, is_channel)
    found = [best.axes, *(r.axes for r in others[:_MOST_RIVALS] if r.weight < best.weight + 1.5)]
    shape = file.variables[name].shape
    if not is_channel and len(shape) == 3:
        if has_mixed_signs(file.read(name)) and 2 in shape:
            axes = ["ap", "user"]
            axes.insert(2 - shape[::-1].index(2), "part")
            found = [",".join(axes)]
            message += ". Its values lie on both sides of 0, as real and imaginary parts do"
        elif shape[1] == shape[2]:
            found.insert(1, "drop,receiver,transmitter")
        elif shape[0] == shape[1]:
            found.insert(1, "receiver,transmitter,drop")
    rivals = [{"axes": each} for each in found[1:]]
    return NeedsOption(f"{message}; name its axes, as in {_either(found)}", rivals, axes=found[0])


def has_mixed_signs(array: AnyArray) -> bool:
    """Whether real values lie about 0, as no gains do."""
    values = array[np.isfinite(array)].astype(np.float64)
    return bool(values.size > 1 and abs(values.mean()) < values.std() / 2)


def varies_beyond_fading(
    powers: AnyArray, axis: int, averaged: int = 1, deviations: float = 4
) -> bool:
    """Whether a large-scale gain changes along an axis of powers, each a mean of `averaged`.

    Correlation or a line of sight makes fading vary less than Rayleigh's, never more.
    """
    sample = powers[tuple(slice(None, None, n // _SAMPLED + 1) for n in powers.shape)]
    heard = (sample > 0) & np.isfinite(sample)
    logs = np.log(np.where(heard, sample, 1).astype(np.float64))
    count = heard.sum(axis, keepdims=True)
    freedom = int((count - 1).clip(0).sum())
    mean = logs.sum(axis, keepdims=True) / count.clip(1)
    variance = ((logs - mean) ** 2 * heard).sum() / max(freedom, 1)
    from scipy.special import polygamma

    # The variance and the kurtosis of the logarithm of a gamma variable.
    fading = polygamma(1, averaged)
    kurtosis = 3 + polygamma(3, averaged) / fading**2
    scatter = math.sqrt((kurtosis - 1) / max(freedom, 1))
    return bool(variance > fading * (1.05 + deviations * scatter))


def readings(file: DataFile, name: str, is_channel: bool) -> list[AxisReading]:
    """Every way to read the variable, the likeliest first."""
    shape = file.variables[name].shape
    own = shape[1:] if file.variables[name].stacked else shape
    spare = len(own) - 2
    others = [["drop"] * spare, ["antenna"] + ["drop"] * (spare - 1)][: 1 + is_channel]
    varies = [True] * len(own)
    if is_channel:
        powers = _powers(file.read(name))
        varies = [varies_beyond_fading(powers, axis) for axis in range(-len(own), 0)]
    counts = _counts(file)
    lengths = _vector_lengths(file, name)
    found = {}
    for rest in others if spare <= 3 else others[-1:]:
        roles = ["ap", "user", *rest][: len(own)]
        orders = itertools.permutations(roles) if spare <= 3 else [(*rest[::-1], "ap", "user")]
        for order in sorted(set(orders)):
            conflicts = list(_conflicts(order, own, counts, varies))
            weight = len(conflicts) + _oddness(order, own, lengths, varies, file.is_matlab)
            found[order] = AxisReading(",".join(order), conflicts, weight)
    return sorted(found.values(), key=lambda each: each.weight)


def _powers(h: AnyArray) -> AnyArray:
    return np.square(np.abs(h), dtype=np.float64)


def _has_path_loss(array: AnyArray, is_channel: bool) -> bool:
    """Along the APs and along the users. The array is one drop, in the default order."""
    if is_channel:
        powers = _powers(array).reshape(len(array), -1, array.shape[-1])
        antennas = powers.shape[1]
        axes = (0, 1) if array.ndim == 2 or len(array) > 1 else (1,)
        return all(varies_beyond_fading(powers.mean(axis=1), k, antennas, 2.5) for k in axes)
    heard = array[np.isfinite(array) & (array != 0)]
    if min(array.shape) == 1 or not heard.size:
        return False
    # Gains in dB, and gains far below 1, hold a path loss. Those about 1 may be fading alone.
    if not 1e-3 < np.median(heard) < 20 or heard.min() < 0:
        return True
    return all(varies_beyond_fading(array, axis, deviations=2.5) for axis in (0, 1))


def _either(axes: Sequence[str]) -> str:
    return " or ".join(f"--axes {each}" for each in axes)


def _counts(file: DataFile) -> Counts:
    """Scalars such as L or num_users, with the axes whose length each may be."""
    found = {}
    names = {base_name(name): name for name in file.numeric() if file.size(name) == 1}
    for base, name in names.items():
        counted = re.sub("^(nbr?|number|no)_?(of)?", "", base, flags=re.I)
        axis = axis_named(counted) or axis_named(base)
        roles = _LETTERS.get(base) or ((axis,) if axis else ())
        if base == "K" and "R" in names:  # the paper's letters
            roles = ("user", "antenna")
        if roles and not file.is_complex(name) and (value := file.read(name).item()) % 1 == 0:
            found[base] = int(value), roles
    return found


def _are_counted(order: Sequence[str], shape: Sequence[int], counts: Counts) -> bool:
    """Whether scalars give the numbers of APs and of users, and no other axis has that length."""
    size = dict(zip(order, shape, strict=True))
    given = {(roles[0], value) for value, roles in counts.values()}
    return all(
        (role, size[role]) in given and shape.count(size[role]) == 1 for role in ("ap", "user")
    )


def _vector_lengths(file: DataFile, main: str) -> set[int]:
    """Of the vectors that may hold one value for each drop."""
    names = (name for name in file.numeric() if name != main and not _PER_NODE.search(name))
    return {file.size(name) for name in names if file.size(name) in file.variables[name].shape}


def _conflicts(
    order: Sequence[str], shape: Sequence[int], counts: Counts, varies: Sequence[bool]
) -> Iterator[str]:
    if "antenna" in order and varies[order.index("antenna")]:
        yield "an AP's antennas share a large-scale gain, and along that axis the gain varies"
    for name, (value, roles) in counts.items():
        fitting = {role for role, length in zip(order, shape, strict=True) if length == value}
        if value > 1 and fitting and not fitting & {*roles} and roles != ("drop",):
            role = min(fitting)
            yield f"{name} is {value}, which would be the number of {role.replace('ap', 'AP')}s"


def _oddness(
    order: Sequence[str],
    shape: Sequence[int],
    vector_lengths: set[int],
    varies: Sequence[bool],
    is_matlab: bool,
) -> float:
    """It only ranks the guesses."""
    size = dict(zip(order, shape, strict=True))
    odd = 0.3 * (order.index("user") < order.index("ap"))
    odd += 0.4 * (size["user"] > size["ap"] * size.get("antenna", 1))
    odd += 0.5 * sum(not varies[order.index(role)] for role in ("ap", "user"))
    odd += 0.1 * (size.get("antenna", 0) > size["ap"]) + 0.5 * (size.get("antenna", 0) > 64)
    if "drop" in size:
        odd += 0.1 * (order[-1 if is_matlab else 0] != "drop") + 0.3 * (size["drop"] < max(shape))
        odd -= 0.8 * (size["drop"] in vector_lengths and size["drop"] == max(shape))
    return odd
