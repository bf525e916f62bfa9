"""One writer to a run."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import InputError

_NAME = ".lock"
_UNLOCKED = "CFBENCH_NO_LOCK"
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system frees the lock when its holder dies, however that happens."""
    with (folder / _NAME).open("a") as file:
        try:
            if not os.environ.get(_UNLOCKED):
                _lock(file.fileno())
        except OSError as error:
            if error.errno in _HELD:
                raise InputError(
                    f"another process is writing to {folder} and holds its lock; wait for it, or "
                    "give another --out"
                ) from None
            raise InputError(
                f"the file system of {folder} cannot give a lock ({error.strerror}); give an --out "
                f"on a local disk, or set {_UNLOCKED}=1 and let only one run write there"
            ) from None
        yield


def _lock(descriptor: int) -> None:
    """The system's own error number tells a lock that is held from one that cannot be had."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
