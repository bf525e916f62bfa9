"""Several solvers as the user names them."""

import inspect
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..core import registry
from ..core.errors import InputError
from ..core.keywords import check_options, split_list
from .matlab import find_engine
from .specs import Solver, Spec

Solvers = str | Solver | Iterable[Any] | Mapping[str, Any]


def parse_solvers(solvers: Solvers) -> list[Spec]:
    """Read a list such as "Mine=mine.py:f,fixed-point:damping=0.5,tol=1e-8", and check its options.

    In a dictionary, the keys are the names that the results give them.
    """
    if isinstance(solvers, Mapping):
        specs = [_labelled(str(label), each) for label, each in solvers.items()]
    else:
        is_one = isinstance(solvers, str | os.PathLike) or callable(solvers)
        entries: Any = [solvers] if is_one else solvers
        specs = [spec for entry in entries for spec in _of_entry(entry)]
    labels = [spec.label for spec in specs]
    if not specs:
        raise InputError("name at least one solver")
    for spec in specs:
        if labels.count(spec.label) > 1:
            hint = '; name each in a dictionary, as in {"ours": f}' if spec.given else ""
            raise InputError(f"the solver {spec.label!r} is named twice{hint}")
        spec.forget()
    for spec in specs:
        if not spec.is_saved:
            check_options(spec.function(), spec.options, spec.name)
        if spec.is_matlab:
            find_engine(spec.options.get("engine"))
    return specs


def _labelled(label: str | None, solver: Any) -> Spec:
    spec = Spec.of(solver)
    return spec if label is None else replace(spec, label=label, text=spec.label)


def _of_entry(entry: Any) -> list[Spec]:
    if not isinstance(entry, str):
        return [Spec.of(entry)]
    found: list[tuple[str | None, str]] = []
    for item in split_list(entry):
        pair = re.fullmatch(r"([^=:/\\]+)=(.+)", item, re.DOTALL)
        if pair and found and _is_further_option(pair[1], pair[2], found[-1][1]):
            label, before = found.pop()
            found.append((label, f"{before}:{item}"))
        else:
            found.append((pair[1].strip(), pair[2].strip()) if pair else (None, item))
    return [_labelled(*each) for each in found]


def _is_further_option(key: str, value: str, before: str) -> bool:
    """Tell whether KEY=VALUE is an option of the solver `before` it, and not a further solver."""
    name = value.partition(":")[0]
    is_solver = name in registry.entries("solver") or re.search(r"\.[a-z]\w*(:|$)", value, re.I)
    if not re.fullmatch(r"[\w-]+", key) or not is_solver:
        return bool(re.fullmatch(r"[\w-]+", key))
    spec = Spec.of(before)
    parameters = () if spec.is_saved else inspect.signature(spec.function()).parameters.values()
    return any(p.name == key.replace("-", "_") or p.kind == p.VAR_KEYWORD for p in parameters)
