"""What a run's timings depend on."""

import contextlib
import hashlib
import importlib.util
import os
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ...core.registry import DISTRIBUTION
from ...plugins.scopes import OUR_PACKAGES

_PACKAGES = (DISTRIBUTION, "numpy", "scipy", "numba", "cvxpy", "highspy", "clarabel", "pyarrow")


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def code_digest() -> str:
    """Digest cfbench's own source, which says more than its version does."""
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        found = importlib.util.find_spec(package)
        for path in sorted(Path(str(found and found.origin)).parent.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def cpu() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def snapshot(engine: str, workers: int) -> dict[str, Any]:
    packages = {}
    for name in (*_PACKAGES, "pandas", "distributed"):
        with contextlib.suppress(PackageNotFoundError):
            packages[name] = version(name)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "packages": packages,
        "code": code_digest(),
        "cpu": cpu(),
        "cores": cores(),
        "engine": engine,
        "workers": workers,
        "threads_per_worker": 1,
    }
