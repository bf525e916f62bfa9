"""What NetCDF 3 and 4 share: named dimensions, missing values and packing."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import AnyArray, Bools, is_whole
from ..variable import NUMERIC_KINDS, Variable

LABELLED = ("ap", "user")  # the axes along which arrays are matched by their labels
# What the format puts where nothing was written, by the type of the values. Bytes have none.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def variable(stored: Variable, dims: tuple[str, ...], attributes: Mapping[str, Any]) -> Variable:
    """Return a stored array as NetCDF means it: unpacked, with its dimensions and its unit."""
    if stored.kind not in NUMERIC_KINDS:
        return stored
    load = partial(_unpacked, stored, attributes)
    return replace(stored, load=load, dims=dims, caption=_text(attributes, "units"), padded=True)


def labels_of(coordinate: AnyArray) -> tuple[str, ...]:
    """Return a dimension's labels, if its coordinate variable holds whole numbers."""
    are_whole = coordinate.dtype.kind in "iuf" and is_whole(coordinate).all()
    return tuple(f"{number:.0f}" for number in coordinate.tolist()) if are_whole else ()


def with_labels(
    variables: Mapping[str, Variable], labels: Mapping[str, tuple[str, ...]]
) -> dict[str, Variable]:
    """Give the variables the labels of their dimensions."""
    return {
        name: replace(each, labels=tuple(labels.get(dim, ()) for dim in each.dims))
        for name, each in variables.items()
    }


def _text(attributes: Mapping[str, Any], name: str) -> str:
    value = attributes.get(name, "")
    if isinstance(value, np.ndarray) and value.size == 1:  # NetCDF 4's strings come in an array
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _unpacked(stored: Variable, attributes: Mapping[str, Any]) -> AnyArray:
    """Return the values that are meant, with NaN for those that are missing."""
    packed = stored.load()
    if packed.dtype.kind not in "iuf":
        return packed
    packed = packed.astype(packed.dtype.newbyteorder("="), copy=False)
    array = packed
    if _text(attributes, "_Unsigned") in ("true", "True"):
        array = packed.view(packed.dtype.str.replace("i", "u"))
    missing = _is_missing(array, packed.dtype, attributes)
    if attributes.keys() & {"scale_factor", "add_offset"}:
        scale = np.ravel(attributes.get("scale_factor", 1.0))[0]
        offset = np.ravel(attributes.get("add_offset", 0.0))[0]
        array = array * np.float64(scale) + np.float64(offset)
    return np.where(missing, np.nan, array) if missing.any() else np.asarray(array)


def _is_missing(array: AnyArray, stored: np.dtype[Any], attributes: Mapping[str, Any]) -> Bools:
    def marks(name: str) -> AnyArray:
        """Return an attribute's values in the array's type, or none if that cannot hold them."""
        given = np.ravel(attributes.get(name, ()))
        if given.dtype.kind not in "iuf":
            return np.empty(0, array.dtype)
        with np.errstate(all="ignore"):
            cast = given.astype(stored)
        return cast[: len(cast) * np.array_equal(cast, given, equal_nan=True)].view(array.dtype)

    fills = marks("_FillValue")
    if not len(fills) and stored.str[1:] in _DEFAULT_FILLS:
        fills = np.array([_DEFAULT_FILLS[stored.str[1:]]], stored).view(array.dtype)
    missing = np.isin(array, [*fills, *marks("missing_value")])
    valid = marks("valid_range")
    least, most = (
        np.split(valid, 2) if len(valid) == 2 else (marks("valid_min"), marks("valid_max"))
    )
    if len(least):
        missing |= array < least[0]
    if len(most):
        missing |= array > most[0]
    return missing
