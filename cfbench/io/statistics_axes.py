"""The axes of covariances, moments, estimates and coefficients, which have roles of their own."""

from collections import Counter

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..models.covariances import skew
from .axes import Axes, gathered, names_of
from .ordering import Order


def arranged(
    array: AnyArray,
    text: str,
    wanted: tuple[str, ...],
    name: str,
    order: Order | None = None,
    antennas: int | None = None,
) -> AnyArray:
    """Return the array as (drop, *wanted), given its axes as `text`. `order` learns of them."""
    axes = tuple(tuple(n.strip() for n in item.split("*")) for item in text.lower().split(","))
    if len(axes) != array.ndim or not _has_roles(axes, wanted):
        raise InputError(
            f"{name!r} has the shape {array.shape}, and --axes {text} must name each of its axes: "
            f"{', '.join(wanted)}, and perhaps drop"
        )
    roles = ["drop", *wanted]
    own = axes
    if wanted.count("antenna") == 2:  # a matrix's rows and columns stay apart
        roles[-1] = "column"
        last = max(i for i, axis in enumerate(axes) if axis == ("antenna",))
        own = (*axes[:last], ("column",), *axes[last + 1 :])
    try:
        result = gathered(array, own, roles, antennas)
    except InputError as error:
        raise InputError(f"{name!r}: {error}") from None
    if order:
        kept = [i for i, axis in enumerate(axes) if {"drop", "ap", "user"} & {*axis}]
        order.learn(tuple(axes[i] for i in kept), [array.shape[i] for i in kept], len(result))
    return result


def _has_roles(axes: Axes, wanted: tuple[str, ...]) -> bool:
    """Tell whether the axes name all that is wanted, and repeat only what may be repeated."""
    named = Counter(names_of(axes))
    repeatable = {"drop", "_"} | {"user", "interferer", "realisation"} & {*wanted}
    splits_right = all(len(axis) == 1 or sorted(axis) == ["antenna", "ap"] for axis in axes)
    is_whole = not Counter(wanted) - named
    return is_whole and splits_right and (named - Counter(wanted)).keys() <= repeatable


def hermitian_ends(array: AnyArray) -> tuple[bool, bool]:
    """Tell whether its first two axes hold Hermitian matrices, and whether its last two do."""

    def holds(matrices: AnyArray) -> bool:
        if matrices.shape[-1] != matrices.shape[-2]:
            return False
        return bool((skew(matrices) <= 1e-4 * np.abs(matrices).max(axis=(-2, -1))).all())

    array = np.where(np.isfinite(array), array, 0.0)  # the model names what is not finite
    return holds(np.moveaxis(array, (0, 1), (-2, -1))), holds(array)
