"""Solvers, provers and scenarios, found through entry points and imported only when asked for."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .keywords import unknown

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

DISTRIBUTION = "cellfree-bench"


@cache
def entries(kind: str) -> dict[str, "EntryPoint"]:
    """Return the entry point of every installed "solver", "prover" or "scenario", by name.

    Another package cannot take a built-in name.
    """
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=f"cfbench.{kind}s"), key=lambda e: not _ours(e)):
        found.setdefault(entry.name, entry)
    return found


def _ours(entry: "EntryPoint") -> bool:
    return entry.module.startswith(("cfbench_solvers.", "cfbench_scenarios."))


@cache
def is_built_in(kind: str, name: str) -> bool:
    return name in entries(kind) and _ours(entries(kind)[name])


@cache
def load(kind: str, name: str) -> Callable[..., Any]:
    if name not in entries(kind):
        raise unknown(kind, name, entries(kind))
    entry = entries(kind)[name]
    try:
        function: Callable[..., Any] = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the {kind} {name!r} cannot be loaded from {entry.value}: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not callable(function):
        raise InputError(f"the {kind} {name!r} is {entry.value}, which is not a function")
    return function
