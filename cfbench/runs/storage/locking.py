"""One writer to a run."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...core.errors import InputError

_NAME = ".lock"
_UNLOCKED = "CFBENCH_NO_LOCK"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the lock of a run's folder, or raise InputError if it cannot be had.

    The operating system frees the lock when its holder dies, however that happens.
    """
    # A soft lock would outlive a killed writer.
    lock = FileLock(folder / _NAME, timeout=0, fallback_to_soft=False, preserve_lock_file=True)
    with ExitStack() as held:
        try:
            if not os.environ.get(_UNLOCKED):
                held.enter_context(lock)
        except Timeout:
            raise InputError(
                f"another process is writing to {folder} and holds its lock; wait for it, or give "
                "another --out"
            ) from None
        except (OSError, NotImplementedError) as error:
            raise InputError(
                f"the file system of {folder} cannot give a lock ({error}); give an --out on a "
                f"local disk, or set {_UNLOCKED}=1 and let only one run write there"
            ) from None
        yield
