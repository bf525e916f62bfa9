"""Bring an array from the order of axes that `--axes` names into ours."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError, NeedsOption
from ..core.keywords import unknown
from .vocabulary import axis_named

# One entry per axis of the array; an axis that is a product has two names, the slower first.
Axes = tuple[tuple[str, ...], ...]
NAMES = ("drop", "ap", "antenna", "user", "part", "_")


def parse_axes(text: str) -> Axes:
    """Read a text such as "ap*antenna,drop,user".

    `part` is an axis of real and imaginary parts and `_` one of length 1. `_`, `drop` and `user`
    may come more than once, and the last of them then runs fastest.
    """
    items = str(text).lower().split(",")
    axes = tuple(tuple(name.strip() for name in item.split("*")) for item in items)
    names = [name for axis in axes for name in axis]
    for name in names:
        if name not in NAMES:
            raise unknown("axis", name, (*NAMES, "receiver", "transmitter"))
        if names.count(name) > 1 and name not in ("drop", "user", "_"):
            raise InputError(f"the axes {text!r} name {name!r} twice")
    for axis in axes:
        if len(axis) > 1 and sorted(axis) != ["antenna", "ap"]:
            raise InputError(
                f"cannot split {'*'.join(axis)}; only ap and antenna can share an axis"
            )
    for name in ("user",) if "antenna" in names else ("ap", "user"):  # antennas alone are one AP
        if name not in names:
            raise InputError(f"the axes {text!r} lack {name!r}; for example, write drop,ap,user")
    return axes


def parse_meanings(text: str) -> dict[str, str]:
    """Read a text such as "rx=ap,tx=user", which says what a file's named dimensions are."""
    pairs = [item.rpartition("=") for item in text.split(",")]
    if not all(dim.strip() for dim, _, _ in pairs):
        raise InputError(f"cannot read --axes {text!r}; write it as in rx=ap,tx=user or as ap,user")
    return {dim.strip(): axis.strip().lower() for dim, _, axis in pairs}


def meanings_of(dims: Sequence[str], shape: Sequence[int], given: Mapping[str, str]) -> list[str]:
    """Return the axis that each named dimension stands for, or "" if its name does not show it."""
    return [
        given.get(dim) or axis_named(dim) or ("_" if length == 1 else "")
        for dim, length in zip(dims, shape, strict=True)
    ]


def format_axes(axes: Axes) -> str:
    return ",".join("*".join(axis) for axis in axes)


def names_of(axes: Axes) -> list[str]:
    return [name for axis in axes for name in axis]


def restore_trailing(shape: Sequence[int], count: int) -> tuple[int, ...]:
    """Pad a shape to `count` axes with the trailing ones of length 1 that MATLAB drops."""
    return (*shape, *[1] * (count - len(shape)))


def arrange(array: AnyArray, axes: Axes, antennas: int | None = None) -> AnyArray:
    """Return an array with these `axes` as (drop, AP, antenna, user).

    `antennas` splits a shared axis.
    """
    if array.ndim != len(axes):
        raise InputError(
            f"its shape is {array.shape}, but --axes {format_axes(axes)} names {len(axes)} axes"
        )
    has_parts = "part" in names_of(axes)
    array = gathered(array, axes, NAMES[:-1], antennas)
    if has_parts and (array.shape[-1] != 2 or array.dtype.kind == "c"):
        raise InputError("the axis 'part' must hold two real numbers: real and imaginary parts")
    return np.asarray(array[..., 0] + 1j * array[..., 1]) if has_parts else array[..., 0]


def gathered(
    array: AnyArray, axes: Axes, roles: Sequence[str], antennas: int | None = None
) -> AnyArray:
    """Return the array with one axis for each of `roles`, which joins all axes of that name."""
    lengths: list[int] = []
    for axis, length in zip(axes, array.shape, strict=True):
        if len(axis) == 1:
            lengths.append(length)
        elif antennas is None:
            raise InputError(f"to split the axis {'*'.join(axis)}, give --antennas")
        elif length % antennas:
            raise InputError(f"its {length} rows of {'*'.join(axis)} do not divide by {antennas}")
        else:
            lengths += [antennas if name == "antenna" else length // antennas for name in axis]
    names = names_of(axes)
    groups = [[i for i, each in enumerate(names) if each == name] for name in (*roles, "_")]
    sizes = [math.prod(lengths[i] for i in group) for group in groups]
    if sizes[-1] != 1:
        raise InputError(f"an axis marked _ must have length 1, but the shape is {array.shape}")
    array = array.reshape(lengths).transpose([i for group in groups for i in group])
    return array.reshape(sizes[:-1])


def with_users_joined(array: AnyArray, lengths: tuple[int, ...], like: Axes) -> AnyArray | None:
    """Make one axis of adjacent ones that have the `lengths` of the main array's user axes.

    Where the shape leaves their place open, they lie on the same side of the APs as in `like`.
    """
    count = len(lengths)
    starts = [i for i in range(array.ndim) if array.shape[i : i + count] == lengths]
    if count < 2 or not starts:
        return None
    names = [name for name in names_of(like) if name in ("ap", "user")]
    start = starts[0] if names[:1] == ["user"] else starts[-1]
    return array.reshape(*array.shape[:start], -1, *array.shape[start + count :])


def fit(
    array: AnyArray,
    name: str,
    wanted: dict[str, int],
    drops: int | None,
    like: Axes = (),
    drop_axis: str | None = None,
    turn: bool = True,
) -> tuple[AnyArray, str]:
    """Return an array with unnamed axes as (drop, *wanted), and the order that it was found in.

    `wanted` gives each axis's length. The drop axis has the length 1 or `drops`, and any length if
    that is None. Where the shape leaves the order of APs and users open, it is that of `like`; only
    with `turn` may the shape show a third order. Where it leaves the drops' place open, and
    `drop_axis` does not give it, this asks.
    """
    own = list(wanted)
    liked = list(dict.fromkeys(n for n in names_of(like) if n in wanted or n == "drop"))
    inner = [name for name in liked if name != "drop"]
    inners = [inner if len(inner) == len(own) else own, own]
    if turn and "interferer" not in wanted:
        inners.append(own[::-1])
    orders = [*inners, *([liked] if len(inner) == len(own) else [])]
    orders += [o for each in inners for o in (["drop", *each], [*each, "drop"])]
    found = [(o, moved) for o in orders if (moved := _moved(array, o, wanted, drops)) is not None]
    if not found:
        each = (
            "" if drops == 1 else f", or that for each of the {f'{drops} ' if drops else ''}drops"
        )
        sizes = " × ".join(f"{n} {'AP' if axis == 'ap' else axis}s" for axis, n in wanted.items())
        raise InputError(f"the shape of {name} is {array.shape}, but it must be {sizes}{each}")
    places = {_drop_place(order): (order, moved) for order, moved in reversed(found)}
    order, moved = found[0]
    follows = order == liked and len(own) > 1 and _drop_place(liked) != "middle"
    if drop_axis in places and "drop" in order:
        order, moved = places[drop_axis]
    elif "drop" in order and not follows:
        for (_, one), (_, other) in itertools.pairwise(places.values()):
            if not np.array_equal(one, other, equal_nan=True):
                raise NeedsOption(
                    f"the shape {array.shape} of {name} does not show which axis is the drop; "
                    f"give --drop-axis {' or '.join(sorted(places))}",
                    [{"drop_axis": place} for place in sorted(places)],
                )
    return moved, ",".join(order)


def _drop_place(order: list[str]) -> str:
    return "first" if order[0] == "drop" else "last" if order[-1] == "drop" else "middle"


def _moved(
    array: AnyArray, order: list[str], wanted: dict[str, int], drops: int | None
) -> AnyArray | None:
    count = array.size // math.prod(wanted.values()) if "drop" in order else 1
    shape = [wanted.get(axis, count) for axis in order]
    # Axes of length 1 do not count: MATLAB adds and drops them as it likes.
    if [n for n in shape if n != 1] != [n for n in array.shape if n != 1]:
        return None
    if drops is not None and count not in (1, drops):
        return None
    moved = array.reshape(shape).transpose(
        [order.index(a) for a in ("drop", *wanted) if a in order]
    )
    return moved.reshape(count, *wanted.values())
