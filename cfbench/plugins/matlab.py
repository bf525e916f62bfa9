"""A solver in an .m file, run by MATLAB or Octave in one process for many drops.

The two sides trade .mat files in a folder of their own. Paths and names travel as data: in those
files and in the environment.
"""

import contextlib
import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError, Unsupported
from ..problems.catalogue import AnyProblem, type_of
from ..problems.declaration import TERM_NAMES

SCRATCH = "CFBENCH_SCRATCH"  # a folder that a worker's supervisor removes after it
_START = "addpath(getenv('CFBENCH_SERVER')); cfbench_serve"
_SETTINGS = ("link", "objective", "scheme", "combining", "max_cluster", "precoding", "users", "aps")
_LIMITS = ("pmax_mw", "ap_pmax_mw")
_PR_SET_PDEATHSIG = 1


class Timed(NamedTuple):
    """An answer, with the seconds that its solver's own process has measured."""

    answer: Any
    seconds: float


class MatlabError(Exception):
    """The message says where in the .m file it arose."""


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def find_engine(engine: str | None) -> str:
    wanted = engine or os.environ.get("CFBENCH_MATLAB")
    for name in [wanted] if wanted else ["matlab", "octave-cli", "octave"]:
        if found := shutil.which(str(name)):
            return found
    raise InputError(
        f"{wanted or 'neither matlab nor octave'} is {'not ' if wanted else ''}on the path; name "
        "the program to run, as in rule.m:engine=octave, or in the variable CFBENCH_MATLAB"
    )


class MatlabSolver:
    def __init__(self, path: str, code: bytes) -> None:
        self.path, self.code, self._sessions = Path(path), code, dict[str, _Session]()
        if not re.fullmatch(r"[A-Za-z]\w*", self.path.stem, re.ASCII):
            raise InputError(f"{self.path.name} is no name for a MATLAB function; rename the file")
        sources = b"".join(each.read_bytes() for each in self.path.parent.glob("*.m")) + code
        self._wants_terms = b"term_" in sources  # they are megabytes a drop

    def session(self, engine: str | None = None) -> "_Session":
        program = find_engine(engine)
        if program not in self._sessions or self._sessions[program].process.poll() is not None:
            self._sessions[program] = _Session(program, self.path, self.code)
        return self._sessions[program]

    def __call__(self, problem: AnyProblem, *, engine: str | None = None) -> Timed:
        fields = self._fields(problem)
        reply = self.session(engine).ask(fields)
        if "failure" in reply:
            raise _failure(reply, fields)
        declared, arrays = type_of(problem).arrays(problem), {}
        for key, array in reply.items():
            if key == "answer" or key.startswith("answer_"):
                name = key.removeprefix("answer").removeprefix("_") or declared[0].name
                axes = next((len(each.axes) for each in declared if each.name == name), array.ndim)
                # MATLAB has no vectors, and drops trailing axes of length 1.
                is_vector = axes == 1 and array.size in array.shape
                arrays[name] = (
                    array.ravel()
                    if is_vector
                    else array.reshape(array.shape + (1,) * (axes - array.ndim))
                )
        return Timed(arrays, reply["seconds"].item())

    def _fields(self, problem: AnyProblem) -> dict[str, Any]:
        declared = type_of(problem)
        found = {
            n: getattr(problem, n)
            for n in (*_SETTINGS, *declared.attributes)
            if hasattr(problem, n)
        }
        if self._wants_terms and declared.terms:
            found |= dict(zip(TERM_NAMES, declared.terms(problem), strict=False))
        for name, value in found.items():
            if value is None:
                found[name] = np.empty((0, 0))
            elif np.asarray(value).dtype.kind == "i":  # integer arithmetic would round in silence
                found[name] = np.asarray(value, np.float64)
        return found


def _failure(reply: dict[str, Any], fields: dict[str, Any]) -> Exception:
    message, identifier, file = ("".join(reply[key]) for key in ("failure", "identifier", "file"))
    if identifier == "cfbench:unsupported":
        return Unsupported(message)
    if not file:
        return MatlabError(message)
    line = int(reply["line"].item())
    with contextlib.suppress(OSError, IndexError):
        text = Path(file).read_text(errors="replace").splitlines()[line - 1]
        for name in (name for name in _LIMITS if name not in fields and f".{name}" in text):
            return Unsupported(f"it asks for {name}, which belongs to the other link")
    return MatlabError(f"{Path(file).name}, line {line}: {message}")


class _Session:
    def __init__(self, program: str, path: Path, code: bytes) -> None:
        if scratch := os.environ.get(SCRATCH):
            os.makedirs(scratch, exist_ok=True)
        self.folder, home = Path(tempfile.mkdtemp(prefix="cfbench-", dir=scratch)), path.parent
        if not (path.is_file() and path.read_bytes() == code):  # on another machine, or edited
            home = self.folder
            (home / path.name).write_bytes(code)
        if "octave" in Path(program).name.lower():
            arguments = [
                "--no-window-system",
                "--norc",
                "--quiet",
                "--no-history",
                "--eval",
                _START,
            ]
        else:
            arguments = ["-singleCompThread", "-batch", _START]
        told = {"SERVER": Path(__file__).parent, "FOLDER": self.folder, "NAME": path.stem}
        told["CALLER"] = os.getcwd()
        self.process = subprocess.Popen(
            [program, *arguments],
            cwd=home,
            env=os.environ | {f"CFBENCH_{name}": str(value) for name, value in told.items()},
            stdin=subprocess.DEVNULL,
            stdout=2,
            preexec_fn=die_with_parent if scratch and sys.platform == "linux" else None,
        )
        self._end = weakref.finalize(self, _end, self.process, self.folder)
        self._receive()  # it says that it has started

    def ask(self, fields: dict[str, Any]) -> dict[str, Any]:
        import scipy.io

        scipy.io.savemat(self.folder / "writing.mat", {"problem": fields}, oned_as="column")
        os.replace(self.folder / "writing.mat", self.folder / "request.mat")
        return self._receive()

    def _receive(self) -> dict[str, Any]:
        import scipy.io

        try:
            while not (self.folder / "ready").exists():
                if self.process.poll() is not None:
                    raise MatlabError(f"its process exited with status {self.process.returncode}")
                time.sleep(0.0005)
        except BaseException:  # a late reply must not be taken for the next one
            self._end()
            raise
        (self.folder / "ready").unlink()
        return dict(scipy.io.loadmat(self.folder / "reply.mat"))


def _end(process: "subprocess.Popen[bytes]", folder: Path) -> None:
    process.kill()
    process.wait()
    shutil.rmtree(folder, ignore_errors=True)
