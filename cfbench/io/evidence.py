"""What an array and its neighbours show of its axes, where nothing states them."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..core.arrays import AnyArray, counted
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
_MOST_NAMED = 3  # readings in one message
Counts = Mapping[str, tuple[int, tuple[str, ...]]]


def question_default(file: DataFile, name: str, default: str, is_channel: bool) -> None:
    """Record the default order as an assumption, unless the file bears it out."""
    array = file.read(name)
    order = default.split(",")
    shape = array.shape[-len(order) :]
    found = readings(file, name, is_channel)
    said = f"{file.called(name)} {array.shape} is read as {default}"
    if conflicts := found[default]:
        fitting = [axes for axes, own in found.items() if not own]
        advice = f"The file fits {_either(fitting)}" if 0 < len(fitting) <= _MOST_NAMED else ""
        file.assume(
            f"{said}, but {', and '.join(conflicts)}. {advice or how_to_name(shape, is_channel)}.",
            [{"axes": axes} for axes in fitting],
        )
    elif _are_counted(order, shape, _counts(file)):
        return
    elif not is_channel and shape[0] == shape[1] > 1:
        file.assume(
            f"{said}, but it is square. If each transmitter serves one receiver, give --axes "
            f"receiver,transmitter; otherwise {_either(['ap,user', 'user,ap'])}.",
            [{"axes": each} for each in ("ap,user", "user,ap", "receiver,transmitter")],
        )
    elif not _has_path_loss(array[0] if array.ndim > len(order) else array, is_channel):
        file.assume(
            f"{said}, but no path loss along its APs and users bears that out. "
            f"{how_to_name(shape, is_channel)}."
        )


def how_to_name(shape: Sequence[int], is_channel: bool) -> str:
    """Write the sizes of an array's axes, and the roles that --axes can give them."""
    *others, last = (f"{length:,}" for length in shape)
    roles = ["ap", "antenna", "user", "drop"] if is_channel else ["ap", "user", "drop"]
    roles += ["_ (for a size of 1)"] * (1 in shape)
    text = (
        f"Its axes have the sizes {', '.join(others)} and {last}. Give each in turn a role with "
        f"--axes: {', '.join(roles[:-1])} or {roles[-1]}"
    )
    if len(shape) == 3:
        text += f". For example, drop,ap,user would mean {counted(shape[0], 'drop')}"
    elif len(shape) > 3:
        text += ". The drop and the user may repeat"
    if any(one == other > 1 for one, other in itertools.pairwise(shape)):
        text += ". For an interference channel, name a receiver and a transmitter"
    return text


def ask_for_axes(file: DataFile, name: str, is_channel: bool) -> NeedsOption:
    """Return the refusal of an array whose axes have no default order."""
    variable = file.variables[name]
    shape = variable.shape[variable.stacked :]
    said = f"{name!r} in {file.path} has {len(shape)} axes"
    said += "" if is_channel else " of real numbers"
    if not is_channel and len(shape) == 3 and 2 in shape and has_mixed_signs(file.read(name)):
        axes = ["ap", "user"]
        axes.insert(2 - shape[::-1].index(2), "part")
        return NeedsOption(
            f"{said}. They lie on both sides of 0, as real and imaginary parts do; name its axes, "
            f"as in --axes {','.join(axes)}",
            axes=",".join(axes),
        )
    found = readings(file, name, is_channel) if len(shape) == 3 else {}
    choices = [{"axes": axes} for axes, conflicts in found.items() if not conflicts]
    return NeedsOption(f"{said}. {how_to_name(shape, is_channel)}", choices)


def question_antennas(file: DataFile, aps: int, users: int) -> None:
    """Record one antenna at each AP as an assumption, if a scalar may give another number."""
    others = [
        f"{name} = {value}"
        for name, (value, roles) in _counts(file).items()
        if "antenna" in roles and value > 1 and (roles == ("antenna",) or value not in (aps, users))
    ]
    if others:
        held = " and ".join(others)
        file.assume(f"an AP is given 1 antenna, but the file holds {held}. Give --antennas.")


def has_mixed_signs(array: AnyArray) -> bool:
    """Tell whether real values lie on both sides of 0 with a mean near it, as no gains do."""
    values = array.real[np.isfinite(array)].astype(np.float64)
    return bool(values.size > 1 and abs(values.mean()) < values.std() / 2)


def varies_beyond_fading(
    powers: AnyArray, axis: int, averaged: int = 1, deviations: float = 4
) -> bool:
    """Tell whether a large-scale gain changes along an axis of powers, each a mean of `averaged`.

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


def readings(file: DataFile, name: str, is_channel: bool) -> dict[str, list[str]]:
    """List every order of a variable's two or three axes, each with what tells against it."""
    variable = file.variables[name]
    shape = variable.shape[variable.stacked :]
    varies = [True] * len(shape)
    if is_channel:
        powers = _powers(file.read(name))
        varies = [varies_beyond_fading(powers, axis) for axis in range(-len(shape), 0)]
    counts = _counts(file)
    thirds = [[]] if len(shape) == 2 else [["drop"], ["antenna"]][: 1 + is_channel]
    return {
        ",".join(order): list(_conflicts(order, shape, counts, varies))
        for third in thirds
        for order in itertools.permutations((*third, "ap", "user"))
    }


def _powers(h: AnyArray) -> AnyArray:
    return np.square(np.abs(h), dtype=np.float64)


def _has_path_loss(array: AnyArray, is_channel: bool) -> bool:
    """Tell whether an array shows path loss, along the APs and along the users.

    The array is one drop, in the default order.
    """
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
    """Find scalars such as L or num_users, each with the axes whose length it may be."""
    found = {}
    names = {base_name(name): name for name in file.numeric() if file.size(name) == 1}
    for base, name in names.items():
        noun = re.sub("^(nbr?|number|no)_?(of)?|(?<=antennas)_?per_?ap$", "", base, flags=re.I)
        axis = axis_named(noun) or axis_named(base)
        roles = _LETTERS.get(base) or ((axis,) if axis else ())
        if base == "K" and "R" in names:  # the paper's letters
            roles = ("user", "antenna")
        if re.fullmatch("[NM]_?(ap|bs)", base, re.I):  # it often counts one AP's antennas
            roles = ("antenna", "ap")
        if roles and not file.is_complex(name) and (value := file.read(name).item()) % 1 == 0:
            found[base] = int(value), roles
    return found


def _are_counted(order: Sequence[str], shape: Sequence[int], counts: Counts) -> bool:
    """Tell whether scalars give the numbers of APs and users, and no other axis is as long."""
    size = dict(zip(order, shape, strict=True))
    given = {(roles[0], value) for value, roles in counts.values()}
    return all(
        {value for own, value in given if own == role and value in shape} == {size[role]}
        and shape.count(size[role]) == 1
        for role in ("ap", "user")
    )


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
