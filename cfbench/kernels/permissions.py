"""Who could have put a file where it is. Loading a kernel runs whatever code its file holds."""

import os
import stat
import sys
from functools import cache
from pathlib import Path


def doubt_about(path: Path) -> str:
    """Say why a stranger could change what is at this resolved path, or return "" if none could.

    A group to which a trusted owner has opened a folder is trusted with all that lies in it. The
    path is followed as far as it exists.
    """
    if sys.platform == "win32":  # its access lists do not show in a file's mode
        return ""
    is_shared = False
    is_in_public = False
    for each in (*reversed(path.parents), path):
        try:
            status = each.stat()
        except OSError:
            break
        is_public = bool(status.st_mode & stat.S_IWOTH)
        # In a sticky folder, such as /tmp, nobody can replace another's entry.
        if is_public and (each == path or not status.st_mode & stat.S_ISVTX):
            return f"anyone may write to {each}"
        is_for_group = bool(status.st_mode & stat.S_IWGRP) and not is_public
        is_our_groups = is_for_group and status.st_gid in (os.getegid(), *os.getgroups())
        is_colleagues = is_shared or (is_our_groups and not is_in_public)
        if not (status.st_uid in (os.geteuid(), *_installers()) or is_colleagues):
            return f"{each} belongs to another user"
        is_shared = is_for_group or (is_shared and not is_public)
        is_in_public = is_public
    return ""


@cache
def _installers() -> frozenset[int]:
    """Return the users who could replace cfbench's own code anyway."""
    code = Path(__file__).resolve()
    return frozenset({0, *(each.stat().st_uid for each in (code, *code.parents))})


def make_folder(folder: Path) -> None:
    """Make it and its parents. Whatever the umask, only a group's folder passes on its rights."""
    if folder.is_dir():
        return
    make_folder(folder.parent)
    writers = folder.parent.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    folder.mkdir(0o775 if writers == stat.S_IWGRP else 0o755, exist_ok=True)


def write_new(path: Path, data: bytes) -> None:
    """Write a new file that only its owner may change, whatever the umask."""
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o644)) as file:
        file.write(data)
