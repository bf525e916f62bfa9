"""The tagged elements of a MATLAB 5 to 7 file, as a stream that unpacks only what is read."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO

from ...core.errors import InputError

HEADER_BYTES = 128
_ARRAY = 14
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHUNK = 2**16
_MAX_SMALL = 2**20  # bytes of flags, a shape or names
_MISMATCH = "its tags do not match its data"


class Elements:
    """One variable, from its tag at `offset` on. `position` counts unpacked bytes."""

    def __init__(self, file: IO[bytes], offset: int) -> None:
        file.seek(HEADER_BYTES - 2)
        self.order = "<" if file.read(2) == b"IM" else ">"
        length = file.seek(0, io.SEEK_END)
        file.seek(offset)
        kind, size = struct.unpack(self.order + "II", file.read(8))
        self.end = offset + 8 + size
        self.position = 0
        self._file = file
        if self.end > length:
            raise InputError("the file ends within a variable")
        self._unpacker = zlib.decompressobj() if kind == _COMPRESSED else None
        if not self._unpacker:
            file.seek(offset)
        self._place = file.tell()

    def resume(self, file: IO[bytes]) -> None:
        """Go on in the same file, opened anew."""
        self._file = file
        file.seek(self._place)

    def read(self, count: int) -> bytes:
        parts = []
        left = count
        while left > 0:
            room = self.end - self._file.tell()
            if self._unpacker:
                packed = self._unpacker.unconsumed_tail or self._file.read(min(room, _CHUNK))
                part = self._unpacker.decompress(packed, left)
            else:
                part = packed = self._file.read(min(room, left))
            if not (part or packed):
                raise InputError(_MISMATCH)
            parts.append(part)
            left -= len(part)
        self.position = self.position + count
        self._place = self._file.tell()
        return b"".join(parts)

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(position - self.position, 2**22))

    def open_array(self) -> int:
        """Read an array's tag, and return the size of what follows."""
        kind, size = struct.unpack(self.order + "II", self.read(8))
        if kind != _ARRAY:
            raise InputError(_MISMATCH)
        return int(size)

    def small(self) -> tuple[bytes, bytes]:
        """Read the next element of an array's header, and return its data and the whole element."""
        tag = self.read(8)
        kind, size = struct.unpack(self.order + "II", tag)
        if kind >> 16:  # its data lies within its tag
            return tag[4 : 4 + (kind >> 16)], tag
        if size > _MAX_SMALL:
            raise InputError(_MISMATCH)
        data = self.read(size + -size % 8)
        return data[:size], tag + data

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}i", data)


def variables(file: IO[bytes]) -> Iterator[tuple[int, Elements]]:
    offset = HEADER_BYTES
    length = file.seek(0, io.SEEK_END)
    while offset < length:
        elements = Elements(file, offset)
        yield offset, elements
        offset = elements.end


def check_tags(body: bytes, tag: struct.Struct) -> None:
    """Raise ValueError unless the body of a plain array is a chain of sound elements."""
    position = 0
    while position + tag.size <= len(body):
        kind, size = tag.unpack_from(body, position)
        if kind >> 16:
            kind = kind & 0xFFFF
            size = 0
        if kind not in _DATA_TYPES or position + tag.size + size > len(body):
            raise InputError(_MISMATCH)
        position += tag.size + size + -size % 8
