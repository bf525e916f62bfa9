"""An array that grows drop by drop in a temporary file, so that memory does not grow with it."""

import math
from collections.abc import Iterator
from typing import IO

import numpy as np

from ..core.arrays import AnyArray, Bools

_BLOCK_BYTES = 2**22


class Spool:
    """An array in a temporary file, which is written drop by drop and read in blocks.

    `kept` marks the drops that have been put. The others are left out.
    """

    def __init__(self, file: IO[bytes], like: AnyArray, kept: Bools) -> None:
        self.file = file
        self.dtype = like.dtype
        self.one_drop = like.shape
        self.drop_bytes = like.nbytes
        self.kept = kept

    @property
    def shape(self) -> tuple[int, ...]:
        return (int(self.kept.sum()), *self.one_drop)

    def put(self, index: int, array: AnyArray) -> None:
        self.file.seek(index * self.drop_bytes)
        self.file.write(np.ascontiguousarray(array, self.dtype).data)

    def blocks(self) -> Iterator[AnyArray]:
        step = max(_BLOCK_BYTES // self.drop_bytes, 1)
        self.file.seek(0)
        for start in range(0, len(self.kept), step):
            block = np.frombuffer(self.file.read(step * self.drop_bytes), self.dtype)
            count = block.size // math.prod(self.one_drop)
            kept = self.kept[start : start + count]
            block = block.reshape(count, *self.one_drop)
            yield block if kept.all() else block[kept]
