"""Where compiled kernels are kept. Asking does not import numba."""

import contextlib
import os
import sys
from pathlib import Path


def folders() -> list[Path]:
    """List where kernels are looked for. They are saved in the first that can be written to."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(named) / "cfbench"]
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = home or os.path.expanduser(f"~/{usual}")
    return [Path(home) / "cfbench"] * os.path.isabs(home) + [
        Path(__file__).with_name("__pycache__")
    ]


def holds_kernels() -> bool:
    for folder in folders():
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            if any(entry.name.endswith(".nbc") for entry in entries):
                return True
    return False
