"""NetCDF 3, and what it shares with NetCDF 4: named dimensions, fill values and packing."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import AnyArray
from ..variable import NUMERIC_KINDS, Refused, Variable, content_of

_CONVENTIONS = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
_CONVENTIONS |= {"valid_range", "valid_min", "valid_max"}


def list_netcdf(path: Path, version: bytes) -> dict[str, Variable]:
    if version not in (b"\x01", b"\x02"):
        raise Refused("it is in the CDF-5 format; convert it with: nccopy -k nc4 OLD NEW")
    with _open(path) as file:
        # A comprehension, so that no view of the mapped file outlives it.
        return {
            name: variable(
                path,
                name,
                Variable(each.shape, content_of(each.data.dtype), partial(_load, path, name)),
                each.dimensions,
                each._attributes,
            )
            for name, each in file.variables.items()
            if each.dimensions != (name,)  # the labels along a dimension
        }


def variable(
    path: Path, name: str, stored: Variable, dims: tuple[str, ...], attributes: Mapping[str, Any]
) -> Variable:
    if stored.kind not in NUMERIC_KINDS:
        return stored
    unit = attributes.get("units", "")
    caption = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    load = partial(_unpacked, path, name, stored, attributes)
    return replace(stored, load=load, dims=dims, caption=caption, padded=True)


def _unpacked(path: Path, name: str, stored: Variable, attributes: Mapping[str, Any]) -> AnyArray:
    """The netCDF4 library says what is missing. It would read a truncated file as zeros."""
    import netCDF4

    array = stored.load()
    if array.dtype.kind not in "iuf":
        return array
    try:
        file = netCDF4.Dataset(path.resolve())
    except OSError:
        if attributes.keys() & _CONVENTIONS:
            raise
        return array  # plain HDF5 with named dimensions
    with file:
        read = file[name][...]
    missing = np.ma.getmaskarray(read)
    if attributes.keys() & {"scale_factor", "add_offset"}:
        # The library would round to the attributes' precision, which is often single.
        if attributes.get("_Unsigned") in ("true", "True", b"true", b"True"):
            array = array.astype(array.dtype.str.replace("i", "u"))
        scale = attributes.get("scale_factor", 1.0)
        offset = attributes.get("add_offset", 0.0)
        read = array * np.float64(np.ravel(scale)[0]) + np.float64(np.ravel(offset)[0])
    return np.where(missing, np.nan, np.ma.getdata(read)) if missing.any() else np.ma.getdata(read)


def _open(path: Path) -> Any:
    import scipy.io

    return scipy.io.netcdf_file(path, mmap=True)


def _load(path: Path, name: str) -> AnyArray:
    with _open(path) as file:
        return np.array(file.variables[name].data)
