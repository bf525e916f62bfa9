"""Start a program so that it can be ended together with all that it starts."""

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


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Call it once only: afterwards, the group's number may be another's."""
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    with contextlib.suppress(OSError):
        process.kill()
