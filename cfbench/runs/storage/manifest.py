"""manifest.json: what a stored run is a run of.

A *point* is one setting of one source. Its rows are `stored` under the labels that it first had,
and `shown` under those that tell it from all the points that the run has by now.
"""

import itertools
import json
import os
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...options.table import OPTIONS, OVERRIDES, SWEPT
from ...studies.sweeps import labelled
from ..rows import Group

FORMAT = 6
NAME = "manifest.json"
Manifest = dict[str, Any]
Point = dict[str, Any]
_SWEPT_FROM_4 = ("pilot_length", "pilot_dbm")
_KINDS = {"settings": dict, "solvers": dict, "environments": list}


def empty(seed: int, timeout: float | None) -> Manifest:
    settings: Manifest = {"timeout": timeout, "scenarios": {}}
    lists: Manifest = {"points": [], "drops": [], "solvers": {}, "environments": []}
    return {"format": FORMAT, "seed": seed, "settings": settings, "calls": {}} | lists


def read(folder: Path) -> Manifest:
    """Read a run's manifest into today's format, whichever it was written in."""
    path = folder / NAME
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a stored run: it has no {NAME}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    version = manifest.get("format") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{folder} has format version {version}, and this cfbench reads up to {FORMAT}; "
            "upgrade it"
        )
    try:
        if version not in range(1, FORMAT + 1) or not all(
            isinstance(manifest[k], v) for k, v in _KINDS.items()
        ):
            raise TypeError
        manifest = _from_format_1(manifest) if version == 1 else manifest
        if version == 2:
            manifest["points"] = manifest.pop("cells")
        if version in (2, 3):
            _sweep_pilots(manifest)
        manifest |= {"format": FORMAT, "calls": dict(manifest.get("calls", {}))}
        shown_as(manifest)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path} is damaged, or is not cfbench's") from None
    return dict(manifest)


def options_left_out(folder: str | os.PathLike[str] | None, source: str) -> set[str]:
    """Name the options that a stored run has done without, if it holds this source.

    An earlier release read fewer of a file's settings, and its run must go on as it began.
    """
    if folder is None or not (Path(folder) / NAME).is_file():
        return set()
    stored = read(Path(folder))
    fixed = stored["settings"]["scenarios"].get(source, {})
    points = [point for point in stored["points"] if point["source"] == source]
    known = ({*fixed, *point["values"], *point["idle"]} for point in points)
    return {name for names in known for name in OPTIONS.keys() - names}


def shown_as(manifest: Manifest) -> dict[Group, Group]:
    """Map the labels in the parts to those to show, in the order of the table."""
    return {Group(*point["stored"]): Group(*point["shown"]) for point in manifest["points"]}


def options_of(manifest: Manifest) -> dict[Group, str]:
    """Label the options that each setting was given, as the rows' column `options` does."""
    labels = {}
    for point in manifest["points"]:
        given = manifest["settings"]["scenarios"].get(point["source"], {}) | point["values"]
        named = (name for name in OVERRIDES if OPTIONS[name].phrase and name in given)
        labels[Group(*point["shown"])] = labelled({name: given[name] for name in named})
    return labels


def split(identity: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a study's identity into what no sweep can change, and its scenario's parameters."""
    swept = {*SWEPT, "parameters"}
    if "generator" in identity:
        swept.add("antennas")
    parameters = {f"set.{name}": value for name, value in identity.get("parameters", {}).items()}
    return {name: value for name, value in identity.items() if name not in swept}, parameters


def _sweep_pilots(manifest: Manifest) -> None:
    """Move the pilots' options from each source to its points, as formats from 4 on have them."""
    for source, fixed in manifest["settings"]["scenarios"].items():
        moved = {name: fixed.pop(name) for name in _SWEPT_FROM_4 if name in fixed}
        for point in manifest["points"]:
            if point["source"] == source:
                point["values"] |= moved


def _from_format_1(old: Manifest) -> Manifest:
    """Rebuild the points of format 1, which kept only each scenario's whole sweep."""
    new = empty(old["seed"], old["settings"]["timeout"])
    new |= {"solvers": old["solvers"], "environments": old["environments"]}
    for scenario, label, scheme in old["groups"]:
        identity = old["settings"]["scenarios"][scenario]
        source = scenario
        fixed, parameters = split(identity)
        for item in identity.get("parameters", {}).items():
            source = (source + " ").replace(f" {labelled(dict([item]))} ", " ")[:-1]
        new["settings"]["scenarios"][source] = fixed
        sweep = {name: identity[name] for name in SWEPT if name in identity and name != "scheme"}
        sweep |= {name: [sweep[name]] for name in _SWEPT_FROM_4 if name in sweep}
        for combination in itertools.product(*sweep.values()):
            values = dict(zip(sweep, combination, strict=True))
            if labelled({k: v for k, v in values.items() if len(sweep[k]) > 1}) == label:
                break
        group = [scenario, label, scheme]
        point = {"source": source, "values": {"scheme": scheme} | parameters | values, "idle": []}
        new["points"].append(point | {"stored": group, "shown": group})
    return new
