"""NumPy's .npy and .npz."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from ...core.arrays import AnyArray
from ...core.errors import InputError
from ...core.limits import check_file_size
from ..variable import Variable, content_of


def list_npy(path: Path) -> dict[str, Variable]:
    return {path.stem: _variable(lambda: path.open("rb"), path.stat().st_size)}


def list_npz(path: Path) -> dict[str, Variable]:
    @contextmanager
    def opened(member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            yield file

    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    return {m.filename[:-4]: _variable(partial(opened, m), m.file_size) for m in members}


def _variable(opened: Callable[[], AbstractContextManager[IO[bytes]]], size: int) -> Variable:
    with opened() as file:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        held = size - file.tell()

    def load() -> AnyArray:
        claimed = math.prod(shape) * dtype.itemsize
        if claimed > held:
            raise InputError(f"its header claims {claimed:,} bytes, but only {held:,} follow")
        check_file_size(claimed // 16, "the array")
        with opened() as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(shape, content_of(dtype), load)
