"""Tell a file's format, and list its variables. A new format is one more case here."""

import re
import zipfile
from pathlib import Path

from ..core.errors import InputError, InputWarning
from .formats.npy import list_npy, list_npz
from .reading import Reading
from .variable import Refused, Variable

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def holds_a_table(path: Path, start: bytes) -> bool:
    """Tell from a file's suffix or first bytes whether it holds a table.

    MATLAB's `save -ascii` writes one under any name.
    """
    is_ascii = re.fullmatch(rb"([\s\d.eE+-]|NaN|Inf)+(N|Na|I|In)?", start) is not None
    return is_ascii or path.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES


def list_table(path: Path, reading: Reading) -> dict[str, Variable]:
    from .tables.delimited import split
    from .tables.table import read_table
    from .text import read_text

    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return read_table(*split(read_text(path), reading.nan), path.stem, reading)
    from .tables.workbook import sheet_rows

    try:
        rows = sheet_rows(path, reading)
    except (ValueError, InputWarning):
        raise
    except Exception as error:
        raise InputError(f"it is damaged, or is no .xlsx workbook ({error})") from None
    return read_table(rows, "", path.stem, reading)


def list_arrays(path: Path, start: bytes) -> dict[str, Variable]:
    """List the variables of a file of arrays, with the reader for its format.

    Its first bytes, `start`, tell the format better than its name does.
    """
    suffix = path.suffix.lower()
    _refuse_pickles(path, start)
    if start.startswith(b"\x93NUMPY"):
        return list_npy(path)
    if suffix in (".xls", ".xlsb", ".ods"):
        raise Refused("save it from the spreadsheet as .xlsx or .csv")
    if start.startswith(b"PK"):
        return list_npz(path)
    if start.startswith(b"# Created by Octave"):
        raise Refused("it is in Octave's text format; save it with save('-v7', ...)")
    if start.startswith(b"Octave-1-"):
        raise Refused("it is in Octave's binary format; save it with save('-v7', ...)")
    if start.startswith(b"\x1f\x8b"):
        raise Refused(
            "it is packed with gzip, as Octave's save -z does; save it with save('-v7', ...)"
        )
    if start.startswith(b"CDF"):
        from .formats.netcdf_classic import list_netcdf

        return list_netcdf(path)
    if start.startswith(b"MATLAB") and start[512:] == _HDF5:
        from .formats.matlab_hdf5 import list_mat_73

        return list_mat_73(path)
    if _HDF5 in (start[:8], start[512:]) or suffix in (".h5", ".hdf5"):
        from .formats.hdf5 import list_hdf5

        return list_hdf5(path)
    if start.startswith(b"MATLAB") or suffix == ".mat":
        from .formats.matlab import list_mat

        return list_mat(path)
    formats = ", ".join(ARRAY_SUFFIXES + TEXT_SUFFIXES + WORKBOOK_SUFFIXES[:1])
    raise InputError(f"it is in none of the formats {formats}")


def _refuse_pickles(path: Path, start: bytes) -> None:
    suffix = path.suffix.lower()
    name = repr(path.name)
    torch = suffix in (".pt", ".pth")
    if start.startswith(b"PK") and not torch:
        with zipfile.ZipFile(path) as archive:
            torch = any(each.endswith("/data.pkl") for each in archive.namelist())
    if torch:
        line = (
            f"import numpy, torch; numpy.savez('data.npz', h=torch.load({name}).numpy(force=True))"
        )
    elif suffix in (".pkl", ".pickle") or start[:2] in (b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        line = f"import numpy, pickle; numpy.savez('data.npz', h=pickle.load(open({name}, 'rb')))"
    else:
        return
    raise Refused(
        f"reading it could run code. If you trust it, save its array as an .npz in Python: {line}"
    )
