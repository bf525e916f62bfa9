"""Bring an array from the order of axes that `--axes` names into ours."""

import math
from collections.abc import Sequence

import numpy as np

from ..basics.arrays import AnyArray
from ..basics.keywords import unknown

# One entry per axis of the array; an axis that is a product has two names, the slower first.
Axes = tuple[tuple[str, ...], ...]
NAMES = ("drop", "ap", "antenna", "user", "part", "_")


def parse_axes(text: str) -> Axes:
    """Read a text such as "ap*antenna,drop,user".

    `part` is an axis of real and imaginary parts and `_` one of length 1. Both `_` and `drop` may
    come more than once.
    """
    items = str(text).lower().split(",")
    axes = tuple(tuple(name.strip() for name in item.split("*")) for item in items)
    names = [name for axis in axes for name in axis]
    for name in names:
        if name not in NAMES:
            raise unknown("axis", name, NAMES)
        if names.count(name) > 1 and name not in ("drop", "_"):
            raise ValueError(f"the axes {text!r} name {name!r} twice")
    for axis in axes:
        if len(axis) > 1 and sorted(axis) != ["antenna", "ap"]:
            raise ValueError(
                f"cannot split {'*'.join(axis)}; only ap and antenna can share an axis"
            )
    for name in ("ap", "user"):
        if name not in names:
            raise ValueError(f"the axes {text!r} lack {name!r}; for example, write drop,ap,user")
    return axes


def format_axes(axes: Axes) -> str:
    return ",".join("*".join(axis) for axis in axes)


def names_of(axes: Axes) -> list[str]:
    return [name for axis in axes for name in axis]


def restore_trailing(shape: Sequence[int], count: int) -> tuple[int, ...]:
    """The shape with `count` axes, if MATLAB has only dropped trailing ones of length 1."""
    return (*shape, *[1] * (count - len(shape)))


def arrange(array: AnyArray, axes: Axes, antennas: int | None = None) -> AnyArray:
    """`array` as (drop, AP, antenna, user). `antennas` splits a shared axis."""
    if array.ndim != len(axes):
        raise ValueError(
            f"its shape is {array.shape}, but --axes {format_axes(axes)} names {len(axes)} axes"
        )
    lengths: list[int] = []
    for axis, length in zip(axes, array.shape, strict=True):
        if len(axis) == 1:
            lengths.append(length)
        elif antennas is None:
            raise ValueError(f"to split the axis {'*'.join(axis)}, give --antennas")
        elif length % antennas:
            raise ValueError(f"its {length} rows of {'*'.join(axis)} do not divide by {antennas}")
        else:
            lengths += [antennas if name == "antenna" else length // antennas for name in axis]
    names = names_of(axes)
    groups = [[i for i, each in enumerate(names) if each == name] for name in NAMES]
    sizes = [math.prod(lengths[i] for i in group) for group in groups]
    if sizes[-1] != 1:
        raise ValueError(f"an axis marked _ must have length 1, but the shape is {array.shape}")
    if "part" in names and (sizes[-2] != 2 or array.dtype.kind == "c"):
        raise ValueError("the axis 'part' must hold two real numbers: real and imaginary parts")
    array = array.reshape(lengths).transpose([i for group in groups for i in group])
    array = array.reshape(sizes[:-1])
    return np.asarray(array[..., 0] + 1j * array[..., 1]) if "part" in names else array[..., 0]


def fit(
    array: AnyArray, name: str, wanted: dict[str, int], drops: int | None, like: Axes = ()
) -> tuple[AnyArray, str]:
    """An array whose axes nobody named, as (drop, *wanted), with the order that it was found in.

    `wanted` gives each axis's length. The drop axis has the length 1 or `drops`, and any length if
    that is None. The order `like` is tried first, then the drops in front, then behind.
    """
    own = list(wanted)
    liked = list(dict.fromkeys(n for n in names_of(like) if n in wanted or n == "drop"))
    orders = [[n for n in liked if n != "drop"], own, liked, ["drop", *own], [*own, "drop"]]
    lengths = [length for length in array.shape if length != 1]
    for order in orders:
        if not set(own) <= set(order):
            continue
        count = array.size // math.prod(wanted.values()) if "drop" in order else 1
        shape = [wanted.get(axis, count) for axis in order]
        # Axes of length 1 do not count: MATLAB adds and drops them as it likes.
        matches = [length for length in shape if length != 1] == lengths
        if matches and (drops is None or count in (1, drops)):
            moved = array.reshape(shape).transpose(
                [order.index(axis) for axis in ("drop", *own) if axis in order]
            )
            return moved.reshape(count, *wanted.values()), ",".join(order)
    each = "" if drops == 1 else f", or that for each of the {f'{drops} ' if drops else ''}drops"
    expected = " × ".join(f"{n} {'AP' if axis == 'ap' else axis}s" for axis, n in wanted.items())
    raise ValueError(f"the shape of {name} is {array.shape}, but it must be {expected}{each}")
