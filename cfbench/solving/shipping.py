"""Give a worker process the user's modules as the caller has them: the same files and state."""

import contextlib
import importlib
import importlib.util
import itertools
import os
import pickle
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .fingerprints import Place, Walk, file_digest
from .scopes import users_file
from .specs import Spec


class Shipment(NamedTuple):
    files: dict[str, tuple[str, str]]  # each module's path and digest
    shared: list[str]  # the modules that the caller has imported itself
    values: dict[Place, tuple[str, bytes | None]]  # the digest, and the pickle if there is one


def pack(specs: Iterable[Spec]) -> Shipment:
    shipment = Shipment({}, [], {})
    for spec in specs:
        if spec.built_in:
            continue
        walk = Walk(compiled=True)
        with spec.loaded() as function:
            walk.whole(function)
        for name, module in walk.modules.items():
            path = str(users_file(module))
            if os.path.isfile(path) and not name.startswith("cfbench_user_"):
                shipment.files[f"{spec.label}: {name}"] = path, file_digest(path)
                if sys.modules.get(name) is module:
                    shipment.files[name] = shipment.files[f"{spec.label}: {name}"]
                    shipment.shared.append(name)
        for place, value in walk.places.items():
            if place[0] in shipment.shared and not isinstance(value, types.ModuleType):
                shipment.values[place] = _digest(value), _pickled(value)
    return shipment


def unpack(shipment: Shipment) -> Iterator[str]:
    """Import the shared modules and set their state. Yields a warning for what stays different."""
    for name in shipment.shared:
        _import(name, *shipment.files[name])
    for (name, dotted), (digest, pickled) in shipment.values.items():
        *owners, attribute = dotted.split(".")
        owner = getattr(sys.modules[name], owners[0], None) if owners else sys.modules[name]
        members = getattr(owner, "__dict__", {})
        if attribute in members and _digest(members[attribute]) == digest:
            continue
        with contextlib.suppress(Exception):
            setattr(owner, attribute, pickle.loads(pickled or b""))
        if attribute not in members or _digest(members[attribute]) != digest:
            yield (
                f"Warning: {name}.{dotted} could not be carried over to the workers, which use "
                "what its file says. If that file was edited, reload the module."
            )


def check_files(shipment: Shipment, spec: Spec) -> None:
    """Raise ValueError unless the modules beside a solver's file are the caller's."""
    walk = Walk(compiled=True)
    with spec.loaded() as function:
        walk.whole(function)
    for name, module in walk.modules.items():
        if expected := shipment.files.get(f"{spec.label}: {name}"):
            _require_same(name, module, *expected)


def _import(name: str, path: str, digest: str) -> None:
    module = None
    with contextlib.suppress(ImportError):
        if "." in name or getattr(importlib.util.find_spec(name), "origin", None) == path:
            module = importlib.import_module(name)
    if module is None and os.path.isfile(path):  # the import path leads elsewhere, or nowhere
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        # As pytest's importlib mode does, the caller may have made up the packages above it.
        for package in itertools.accumulate(name.split(".")[:-1], "{}.{}".format):
            sys.modules.setdefault(package, types.ModuleType(package))
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    try:
        _require_same(name, module or importlib.import_module(name), path, digest)
    except ImportError as error:
        raise ValueError(f"a worker cannot import {name}: {error}; copy {path} to it") from None


def _require_same(name: str, module: types.ModuleType, path: str, digest: str) -> None:
    found = users_file(module) or getattr(module, "__file__", None)
    if not found or not os.path.isfile(found) or file_digest(found) != digest:
        raise ValueError(
            f"a worker's module {name} ({found}) is not the one that the run started with "
            f"({path}); give every worker the same file, and do not edit it during a run"
        )


def _digest(value: Any) -> str:
    return Walk(compiled=True).of(value)


def _pickled(value: Any) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return None
