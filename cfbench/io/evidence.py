"""What an array and its neighbours show of its axes, where nothing states them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray, counted
from ..core.errors import NeedsOption
from .data_file import DataFile
from .vocabulary import axis_named, axis_placed, base_name, names_positions

_SAMPLED = 24  # entries along each axis are enough
_LETTERS = {
    "L": ("ap", "antenna"),
    "M": ("ap", "antenna"),
    "K": ("user",),
    "N": ("antenna", "user", "ap", "drop"),
}
_MOST_NAMED = 3  # readings in one message


class _Count(NamedTuple):
    """A length that a variable gives."""

    phrase: str  # for a message
    value: int
    roles: tuple[str, ...]  # the axes whose length it may be, the likeliest first


def question_default(file: DataFile, name: str, default: str, is_channel: bool) -> None:
    """Record the default order as an assumption, unless the file bears it out."""
    array = file.read(name)
    order = default.split(",")
    shape = array.shape[-len(order) :]
    found = readings(file, name, is_channel)
    file.open_readings += ({"axes": axes} for axes in found if axes != default and not found[axes])
    said = f"{file.called(name)} {array.shape} is read as {default}"
    if conflicts := found[default]:
        fitting = [axes for axes, own in found.items() if not own]
        advice = f"The file fits {_either(fitting)}" if 0 < len(fitting) <= _MOST_NAMED else ""
        file.assume(
            f"{said}, but {', and '.join(conflicts)}. {advice or how_to_name(shape, is_channel)}.",
            [{"axes": axes} for axes in fitting],
        )
    elif _are_counted(order, shape, _counts(file), is_channel):
        return
    elif len(shape) == 2:  # path loss runs along both axes, and cannot tell them apart
        _question_matrix(file, said, shape, is_channel)
    elif not _has_path_loss(array[0] if array.ndim > len(order) else array):
        file.assume(
            f"{said}, but no path loss along its APs and users bears that out. "
            f"{how_to_name(shape, is_channel)}."
        )


def _question_matrix(file: DataFile, said: str, shape: Sequence[int], is_channel: bool) -> None:
    aps, users = shape
    advice = "Give --axes ap,user if that is so, or --axes user,ap if each row is a user's."
    rivals = []
    if is_channel:
        advice += (
            " If the rows are antennas, give --axes antenna,user for one AP, or else --axes "
            "'ap*antenna,user' with --antennas."
        )
        sizes = (count for count in range(2, aps + 1) if not aps % count)
        file.open_readings += ({"axes": "ap*antenna,user", "antennas": count} for count in sizes)
    if aps == users > 1:
        advice += " If each transmitter serves one receiver, give --axes receiver,transmitter."
        rivals = [{"axes": each} for each in ("ap,user", "user,ap", "receiver,transmitter")]
    file.assume(
        f"{said}, so as {counted(aps, 'AP')} and {counted(users, 'user')}. {advice}",
        () if is_channel else rivals,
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
        for name, value, roles in _counts(file)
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


def _has_path_loss(h: AnyArray) -> bool:
    """Tell whether channels (AP, antenna, user) show path loss along the APs and the users."""
    powers = _powers(h).mean(axis=1)
    axes = (0, 1) if len(h) > 1 else (1,)
    return all(varies_beyond_fading(powers, axis, h.shape[1], 2.5) for axis in axes)


def _either(axes: Sequence[str]) -> str:
    return " or ".join(f"--axes {each}" for each in axes)


def sizing_variables(file: DataFile) -> set[str]:
    """Name the variables that give the network's size: counts, and positions."""
    names = (name for name in file.numeric() if file.size(name) == 1)
    counts = (name for name in names if _counted_by(base_name(name), has_letter_r=False))
    return {*counts, *filter(names_positions, file.variables)}


def _counts(file: DataFile) -> list[_Count]:
    """Find scalars such as L or num_users, and the APs' and the users' positions."""
    names = {base_name(name): name for name in file.numeric()}
    has_letter_r = "R" in names and file.size(names["R"]) == 1
    found = []
    for base, name in names.items():
        if (axis := axis_placed(name)) and (length := _positions_in(file, name)):
            found.append(_Count(f"the length of {base}", length, (axis,)))
        elif file.size(name) == 1 and not file.is_complex(name):
            roles = _counted_by(base, has_letter_r)
            if roles and (value := file.peek(name).item()) % 1 == 0 and value >= 1:
                found.append(_Count(base, int(value), roles))
    return found


def _positions_in(file: DataFile, name: str) -> int | None:
    """Count the positions in a list of them, each of which is one, two or three numbers."""
    lengths = sorted(length for length in file.variables[name].shape if length > 1)
    if len(lengths) == 2 and lengths[0] <= 3 < lengths[1] and not file.is_complex(name):
        return lengths[1]
    return lengths[0] if len(lengths) == 1 and lengths[0] > 3 else None


def _counted_by(name: str, has_letter_r: bool) -> tuple[str, ...]:
    """Return the axes whose length a scalar of that name may be, the likeliest first."""
    if name == "K" and has_letter_r:  # the paper's letters
        return "user", "antenna"
    if re.fullmatch("[NM]_?(ap|bs)", name, re.I):  # it often counts one AP's antennas
        return "antenna", "ap"
    noun = re.sub("^(nbr?|number|no)_?(of)?|(?<=antennas)_?per_?ap$", "", name, flags=re.I)
    axis = axis_named(noun) or axis_named(name)
    return _LETTERS.get(name) or ((axis,) if axis else ())


def _are_counted(
    order: Sequence[str], shape: Sequence[int], counts: Sequence[_Count], is_channel: bool
) -> bool:
    """Tell whether the file gives the numbers of APs and users, and no other axis is as long.

    For a matrix one number will do, unless it goes by a mere letter. The rows of channels may be
    antennas, so there it must be that of the APs.
    """
    size = dict(zip(order, shape, strict=True))

    def is_counted(role: str, among: Sequence[_Count]) -> bool:
        given = {each.value for each in among if each.roles[0] == role and each.value in shape}
        return given == {size[role]} and shape.count(size[role]) == 1

    worded = [each for each in counts if each.phrase not in _LETTERS] * (len(shape) == 2)
    if is_counted("ap", worded) or (is_counted("user", worded) and not is_channel):
        return True
    return is_counted("ap", counts) and is_counted("user", counts)


def _conflicts(
    order: Sequence[str], shape: Sequence[int], counts: Sequence[_Count], varies: Sequence[bool]
) -> Iterator[str]:
    if "antenna" in order and varies[order.index("antenna")]:
        yield "an AP's antennas share a large-scale gain, and along that axis the gain varies"
    for name, value, roles in counts:
        fitting = {role for role, length in zip(order, shape, strict=True) if length == value}
        if value > 1 and fitting and not fitting & {*roles} and roles != ("drop",):
            role = min(fitting)
            yield f"{name} is {value}, which would be the number of {role.replace('ap', 'AP')}s"
