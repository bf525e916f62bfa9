"""One MATLAB or Octave process, which answers many requests.

The two sides trade numbered .mat files in a folder of their own, so a file that cannot be deleted
is never taken for a later one. Paths and names travel as data, in the environment.
"""

import contextlib
import ctypes
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

from .process_tree import OWN_GROUP, Guard, kill_tree

T = TypeVar("T")

SCRATCH = "CFBENCH_SCRATCH"  # a folder that a worker's supervisor removes after it
_START = "addpath(getenv('CFBENCH_SERVER')); cfbench_serve"
_OCTAVE_FLAGS = ("--no-window-system", "--norc", "--quiet", "--no-history", "--eval")
_MATLAB_FLAGS = ("-singleCompThread", "-batch")
_PR_SET_PDEATHSIG = 1
_RETRIES = 100
_RETRY_S = 0.05
_QUOTED_CHARACTERS = 300


class MatlabError(Exception):
    """An error in a MATLAB or Octave solver, or in its process.

    The message says where in the .m file it arose, or why the process has ended.
    """


class StartTimeout(MatlabError):
    """The error for a process that has not started in the time allowed."""


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Process:
    def __init__(self, program: str, path: Path, code: bytes, start_s: float = math.inf) -> None:
        if scratch := os.environ.get(SCRATCH):
            os.makedirs(scratch, exist_ok=True)
        self._folder = Path(tempfile.mkdtemp(prefix="cfbench-", dir=scratch)).resolve()
        self._name = Path(program).stem
        self._number = 0
        self._printed = ""
        home = path.parent
        if not (path.is_file() and path.read_bytes() == code):  # on another machine, or edited
            home = self._folder / "solver"
            home.mkdir()
            (home / path.name).write_bytes(code)
        server = Path(__file__).parent
        told = {
            "CFBENCH_SERVER": str(server),
            "CFBENCH_FOLDER": str(self._folder),
            "CFBENCH_HOME": str(home),
            "CFBENCH_NAME": path.stem,
            "CFBENCH_CALLER": str(Path.cwd().resolve()),
        }
        flags = _OCTAVE_FLAGS if "octave" in self._name.lower() else _MATLAB_FLAGS
        with (self._folder / "output").open("ab") as output:
            self._process = subprocess.Popen(
                [program, *flags, _START],
                cwd=server,
                env=os.environ | told,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                preexec_fn=die_with_parent if scratch and sys.platform == "linux" else None,
                # In a worker it stays in that one's group, which ends if the worker is killed.
                **({} if scratch else OWN_GROUP),
            )
        self._output = (self._folder / "output").open("rb")
        guard = None if scratch else Guard(self._process, self._folder)
        self._end = weakref.finalize(self, _end, self._process, guard, self._output, self._folder)
        self._receive(start_s)  # reply 0 says that it has started

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def ask(self, fields: dict[str, Any]) -> dict[str, Any]:
        import scipy.io

        self._number += 1
        self._printed = ""
        draft = self._folder / f"draft-{self._number}.mat"
        _retried(lambda: scipy.io.savemat(str(draft), {"problem": fields}, oned_as="column"))
        _retried(lambda: os.replace(draft, self._folder / f"request-{self._number}.mat"))
        return self._receive()

    def _receive(self, allowed_s: float = math.inf) -> dict[str, Any]:
        import scipy.io

        deadline = time.monotonic() + allowed_s
        try:
            while not (self._folder / f"ready-{self._number}").exists():
                is_running = self.is_running
                self._pass_on_output()
                if not is_running:
                    raise MatlabError(self._why_ended())
                if time.monotonic() > deadline:
                    raise StartTimeout(f"{self._name} has not started within {allowed_s:g} s")
                time.sleep(0.0005)
        except BaseException:
            self._end()
            raise
        self._pass_on_output()
        path = str(self._folder / f"reply-{self._number}.mat")
        reply = dict(_retried(lambda: scipy.io.loadmat(path)))
        for used in self._folder.glob("*-[0-9]*"):
            with contextlib.suppress(OSError):  # it is tried again after the next reply
                used.unlink()
        return reply

    def _pass_on_output(self) -> None:
        if text := self._output.read().decode(errors="replace"):
            print(text, end="", file=sys.stderr, flush=True)
            self._printed = (self._printed + text)[-10 * _QUOTED_CHARACTERS :]

    def _why_ended(self) -> str:
        status = self._process.returncode
        if self._number:
            return f"its process exited with status {status}"
        said = " ".join(self._printed.split())[:_QUOTED_CHARACTERS] or "It printed nothing."
        return f"{self._name} did not start, and exited with status {status}: {said}"


def _retried(operation: Callable[[], T]) -> T:
    """Run an operation on a file, and try it again for a while if it raises OSError.

    Windows refuses a file for as long as another program, such as a virus scanner, has it.
    """
    for _ in range(_RETRIES):
        with contextlib.suppress(OSError):
            return operation()
        time.sleep(_RETRY_S)
    return operation()


def _end(
    process: "subprocess.Popen[bytes]", guard: Guard | None, output: IO[bytes], folder: Path
) -> None:
    kill_tree(process)  # `matlab` may be a launcher, whose engine holds the licence
    if guard:
        guard.dismiss()
    process.wait()
    output.close()
    shutil.rmtree(folder, ignore_errors=True)
