"""NetCDF 3, and what it shares with NetCDF 4: named dimensions, fill values and packing."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import AnyArray
from ..variable import NUMERIC_KINDS, Refused, Variable, content_of

# What the library leaves in a cell that was never written, where a variable names no fill value.
_DEFAULT_FILL = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32767}
_DEFAULT_FILL["i4"] = -2147483647


def list_netcdf(path: Path, version: bytes) -> dict[str, Variable]:
    if version not in (b"\x01", b"\x02"):
        raise Refused("it is in the CDF-5 format; convert it with: nccopy -k nc4 OLD NEW")
    with _open(path) as file:
        # A comprehension, so that no view of the mapped file outlives it.
        return {
            name: variable(
                Variable(each.shape, content_of(each.data.dtype), partial(_load, path, name)),
                each.dimensions,
                each._attributes,
            )
            for name, each in file.variables.items()
            if each.dimensions != (name,)  # the labels along a dimension
        }


def variable(stored: Variable, dims: tuple[str, ...], attributes: Mapping[str, Any]) -> Variable:
    if stored.kind not in NUMERIC_KINDS:
        return stored
    unit = attributes.get("units", "")
    caption = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    load = partial(_unpacked, stored, attributes)
    return replace(stored, load=load, dims=dims, caption=caption, padded=True)


def _unpacked(stored: Variable, attributes: Mapping[str, Any]) -> AnyArray:
    array = stored.load()
    default = _DEFAULT_FILL.get(array.dtype.str[1:], ())
    fills = [attributes.get("_FillValue", default), attributes.get("missing_value", ())]
    missing = np.isin(array, np.concatenate([np.ravel(each).astype(array.dtype) for each in fills]))
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
        array = array * np.float64(np.ravel(scale)[0]) + np.float64(np.ravel(offset)[0])
    return np.where(missing, np.nan, array) if missing.any() else array


def _open(path: Path) -> Any:
    import scipy.io

    return scipy.io.netcdf_file(path, mmap=True)


def _load(path: Path, name: str) -> AnyArray:
    with _open(path) as file:
        return np.array(file.variables[name].data)
