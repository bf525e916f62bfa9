"""Where compiled kernels are kept. Asking does not import numba."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from .permissions import doubt_about


class _Skips:
    """The warnings about what this process has passed over. Each is given once."""

    def __init__(self) -> None:
        self.said: list[str] = []
        self.is_quiet = False  # a worker hands them to its caller

    def say(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            if text not in self.said:
                self.said.append(text)
                if not self.is_quiet:
                    logging.getLogger("cfbench").warning(text)

    def note(self, what: str, doubt: str) -> None:
        advice = "Loading a kernel runs its code; cfbench compile --help gives the rule."
        self.say([f"Warning: {what}, since {doubt}. {advice}"])


SKIPS = _Skips()


def folders() -> list[Path]:
    """List where kernels are looked for. They are saved in the first that can be written to."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return _trusted([Path(named) / "cfbench"]) or _trusted(_usual_folders())
    return _trusted(_usual_folders())


def _usual_folders() -> list[Path]:
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = home or os.path.expanduser(f"~/{usual}")
    return [Path(home) / "cfbench"] * os.path.isabs(home) + [
        Path(__file__).with_name("__pycache__")
    ]


def _trusted(choices: list[Path]) -> list[Path]:
    """Leave out those that a stranger could write to, with a warning if they were preferred."""
    trusted: list[Path] = []
    for folder in choices:
        resolved = Path(os.path.realpath(folder))
        if not (doubt := doubt_about(resolved)):
            trusted.append(resolved)
        elif not trusted:
            SKIPS.note(f"the kernels' cache in {folder} is skipped", doubt)
    return trusted


def read_trusted(path: Path) -> bytes:
    """Return a kernel's file. Raise OSError if it is absent, or if a stranger could change it."""
    resolved = path.resolve(strict=True)  # it may have appeared since its folder was checked
    if doubt_about(resolved):
        doubt = "another user could have changed them"
        SKIPS.note(f"some kernels in {path.parent} are skipped", doubt)
        raise PermissionError(path)
    return resolved.read_bytes()


def holds_kernels() -> bool:
    for folder in folders():
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            if any(entry.name.endswith(".nbc") for entry in entries):
                return True
    return False
