"""Start a program so that it ends together with all that it starts, at the latest when we do."""

import contextlib
import os
import signal
import subprocess
import sys
from typing import Any

# Keywords of `Popen`. POSIX takes the first, and Windows the second. Ctrl-C then stays with us.
OWN_GROUP: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
# Nothing is written to its input, which closes when this process ends, even by SIGKILL.
_GUARD = 'trap "" HUP INT TERM; read -r line; kill -s KILL -- "-$1"; rm -rf -- "$2"'


class Guard:
    """A shell that outlives this process, to end a group of processes and remove their folder.

    A signal to us does not reach a group of its own, and a handler would run too late inside a
    long kernel, or never.
    """

    def __init__(self, leader: "subprocess.Popen[bytes]", folder: str | os.PathLike[str]) -> None:
        """Start the shell that guards `leader`, which was started with `OWN_GROUP`."""
        self._shell = None
        if sys.platform != "win32":
            with contextlib.suppress(FileNotFoundError):  # a bare container may have no shell
                self._shell = subprocess.Popen(
                    ["/bin/sh", "-c", _GUARD, "cfbench-guard", str(leader.pid), folder],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    **OWN_GROUP,
                )

    def dismiss(self) -> None:
        """End the shell without letting it act. Any thread may call this, and more than once."""
        if self._shell:
            assert self._shell.stdin
            self._shell.kill()
            self._shell.wait()
            self._shell.stdin.close()


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process and all that it has started.

    Call it once only: afterwards, the group's number may be another's.
    """
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    with contextlib.suppress(OSError):
        process.kill()
