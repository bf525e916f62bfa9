"""Writing files so that a reader sees all of one or none of it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..core.arrays import AnyArray
from ..core.errors import InputError

EXPORT_SUFFIXES = (".npz", ".mat", ".h5", ".hdf5")
_MAX_MAT_BYTES = 2**31 - 2**10  # for one variable in a version 7 file


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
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


def check_fits(path: Path, largest_bytes: int) -> None:
    """Raise ValueError unless `write_arrays` can write an array of this size to `path`."""
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(EXPORT_SUFFIXES)}")
    if path.suffix.lower() == ".mat" and largest_bytes > _MAX_MAT_BYTES:
        raise InputError("a .mat file holds at most 2 GiB in a variable; write an .h5 file instead")


def write_arrays(path: Path, arrays: Mapping[str, AnyArray | str]) -> None:
    """Write in the format that the name of `path` asks for."""
    with atomic(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        elif path.suffix.lower() == ".mat":
            import scipy.io

            scipy.io.savemat(file, arrays, oned_as="column")
        else:
            import h5py

            with h5py.File(file, "w") as container:
                for name, value in arrays.items():
                    container[name] = value
