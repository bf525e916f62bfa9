"""manifest.json: what a stored run is a run of."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...solving.specs import SolverSpec
from ...sources.study import Study

FORMAT = 1
NAME = "manifest.json"
Manifest = dict[str, Any]
_KINDS = {"settings": dict, "groups": list, "solvers": dict, "environments": list}


def describe(
    studies: Sequence[Study], specs: Sequence[SolverSpec], timeout: float | None
) -> Manifest:
    return {
        "format": FORMAT,
        "seed": studies[0].source.seed,
        "settings": {"timeout": timeout, "scenarios": {s.scenario: s.identity for s in studies}},
        "groups": [[s.scenario, each.label, each.scheme] for s in studies for each in s.settings],
        "solvers": {spec.label: spec.fingerprint() for spec in specs},
        "environments": [],
    }


def read(folder: Path) -> Manifest:
    path = folder / NAME
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise ValueError(f"{folder} is not a stored run: it has no {NAME}") from None
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    version = manifest.get("format") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise ValueError(
            f"{folder} has format version {version}, and this cfbench reads up to {FORMAT}; "
            "upgrade it"
        )
    if version != FORMAT or not all(isinstance(manifest.get(k), v) for k, v in _KINDS.items()):
        raise ValueError(f"{path} is damaged, or is not cfbench's")
    return dict(manifest)


def extend(stored: Manifest, wanted: Manifest, folder: Path) -> Manifest:
    """The stored manifest with any new solvers. Raises ValueError if this is another run."""
    reasons = list(_differences(stored["settings"], wanted["settings"], ()))
    reasons += [
        f"the solver {label} has changed"
        for label, fingerprint in wanted["solvers"].items()
        if not stored["solvers"].get(label, fingerprint).startswith(fingerprint)
    ]
    if reasons:
        listed = "; ".join(list(dict.fromkeys(reasons))[:4])
        raise ValueError(
            f"{folder} holds a run with different settings: {listed}. "
            "Nothing was changed; give another --out"
        )
    return stored | {"solvers": stored["solvers"] | wanted["solvers"]}


def _differences(old: Any, new: Any, path: tuple[str, ...]) -> Iterator[str]:
    if old == new:
        return
    if path == ("scenarios",) and old.keys() != new.keys():
        yield f"the scenarios were {_shown(list(old))}, and are now {_shown(list(new))}"
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), (*path, key))
    elif path[-2:-1] == ("files",):
        if old and new:
            yield f"the input file {path[1] if path[-1] == 'source' else path[-1]} has changed"
    else:
        yield f"{path[-1]} was {_shown(old)}, and is now {_shown(new)}"


def _shown(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return "not given" if value is None else text if len(text) < 60 else text[:57] + "..."
