"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
from pathlib import Path

from ..core.errors import InputError
from ..core.limits import MAX_TEXT_BYTES

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, count: int) -> bytes:
    """Read the first `count` bytes of a file, and refuse an empty file."""
    try:
        with path.open("rb") as file:
            data = file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not data:
        raise InputError(f"{path} is empty")
    return data


def read_text(path: Path) -> str:
    """Read a text file in whichever encoding it has, with every line ending as a newline."""
    read_bytes(path, 1)
    size = path.stat().st_size
    if size > MAX_TEXT_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")
    data = read_bytes(path, size or MAX_TEXT_BYTES)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 3:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is cut short, or is not {encoding.upper()} text") from None
        text = data.decode("cp1252", errors="replace")  # digits are the same in every code page
    if "\0" in text:
        raise InputError(f"{path} is not a text file; from a spreadsheet, save it as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
