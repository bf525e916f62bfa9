"""Writing files so that a reader sees all of one or none of it."""

import contextlib
import glob
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..core.errors import InputError
from .spool import Spool

EXPORT_SUFFIXES = (".npz", ".mat", ".h5", ".hdf5")
_MAX_MAT_BYTES = 2**31 - 2**10  # for one variable in a version 7 file


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """Yield a file to write, which takes the place of `path` only once it is whole and on disk."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    remove_leftovers(path)
    try:
        with temporary.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def remove_leftovers(path: Path) -> None:
    """Delete the partial files of earlier writers of `path` that were killed."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.tmp"):
        writer = leftover.name.removeprefix(f".{path.name}.").removesuffix(".tmp")
        if writer.isdecimal() and not _is_running(int(writer)):
            with contextlib.suppress(OSError):
                leftover.unlink()


def _is_running(process: int) -> bool:
    """Tell whether a process with this id exists, or return False on Windows.

    Windows needs no such test, since it deletes no file that is still open.
    """
    if os.name == "nt":
        return False
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        return True
    return True


def check_fits(path: Path, sizes: Sequence[int]) -> None:
    """Raise ValueError unless arrays of these `sizes`, in bytes, can be written to `path`."""
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(EXPORT_SUFFIXES)}")
    if path.suffix.lower() == ".mat" and max(sizes) > _MAX_MAT_BYTES:
        raise InputError("a .mat file holds at most 2 GiB in a variable; write an .h5 file instead")
    needed = 2 * sum(sizes)  # the spools, and the file itself
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"the export is too large: writing it takes {needed / 1e9:,.1f} GB, and {path.parent} "
            f"has {free / 1e9:,.1f} GB free; export fewer drops, or choose another disk"
        )


def write_arrays(path: Path, arrays: Mapping[str, Spool], settings: str) -> None:
    """Write in the format that the name of `path` asks for."""
    writer = {".npz": _write_npz, ".mat": _write_mat}.get(path.suffix.lower(), _write_hdf5)
    with atomic(path) as file:
        writer(file, arrays, settings)


def _write_npz(file: IO[bytes], arrays: Mapping[str, Spool], settings: str) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, spool in arrays.items():
            header = {"descr": spool.dtype.str, "fortran_order": False, "shape": spool.shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)
                for block in spool.blocks():
                    member.write(block.reshape(-1).view(np.uint8).data)
        with archive.open("settings.npy", "w") as member:
            np.save(member, settings)


def _write_mat(file: IO[bytes], arrays: Mapping[str, Spool], settings: str) -> None:
    """Write the arrays and the settings as a MATLAB file.

    The format has the drops on its fastest axis, so each variable is whole in memory in turn.
    """
    import scipy.io

    scipy.io.savemat(file, {"settings": settings})
    for name, spool in arrays.items():  # past the file's start, SciPy appends
        scipy.io.savemat(file, {name: np.concatenate(list(spool.blocks()))}, oned_as="column")


def _write_hdf5(file: IO[bytes], arrays: Mapping[str, Spool], settings: str) -> None:
    import h5py

    with h5py.File(file, "w") as container:
        container["settings"] = settings
        for name, spool in arrays.items():
            dataset = container.create_dataset(name, spool.shape, spool.dtype)
            start = 0
            for block in spool.blocks():
                dataset[start : start + len(block)] = block
                start += len(block)
