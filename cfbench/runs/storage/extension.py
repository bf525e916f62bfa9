"""Fit a campaign into a stored run, or say why it is another run."""

import copy
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...models.fingerprint import fingerprint, is_same
from ...options.table import SWEPT
from ...options.values import as_text
from ...plugins.specs import Spec
from ...studies.sources import Generated
from ...studies.study import Setting, Study
from ...studies.sweeps import labelled
from ..rows import Group, group_of
from .manifest import Manifest, Point, split
from .own_functions import changed_functions

OTHER_DROPS = (
    "the same seed now gives other networks. NumPy's random streams, the scenario or the way that "
    "its file is read must have changed; use the versions that the run started with"
)


def extend(
    stored: Manifest,
    studies: Sequence[Study],
    specs: Sequence[Spec],
    timeout: float | None,
    folder: Path,
) -> tuple[Manifest, dict[Group, Group]]:
    """Return the manifest with any new points and solvers, and where each group's rows go.

    It refuses a run that does not fit the stored one.
    """
    manifest = copy.deepcopy(stored)
    reasons = list(_differences(stored["settings"]["timeout"], timeout, "timeout"))
    known = stored["settings"]["scenarios"]
    names = list(dict.fromkeys(s.name for s in studies))
    if known and known.keys().isdisjoint(names):
        reasons.append(f"the scenarios were {_shown(list(known))}, and are now {_shown(names)}")
    places: dict[Group, Group] = {}
    for name in names:
        own = [study for study in studies if study.name == name]
        points = [point for point in manifest["points"] if point["source"] == name]
        reasons += _settle_identity(manifest, own) or _strays(points, own)
        places |= _place(manifest, points, own)
    for spec in specs:
        before = stored["solvers"].get(spec.label)
        if before is not None and not spec.has_same_sources(before):
            reasons.append(f"the solver {spec.label} has changed")
        manifest["solvers"][spec.label] = spec.fingerprint()
        call = spec.call()
        if (was := manifest["calls"].setdefault(spec.label, call)) != call:
            other = "a function or a file of answers"
            reasons.append(
                f"the solver {spec.label} has changed: it was {was or other}, and is now "
                f"{call or other}"
            )
    reasons = reasons or list(changed_functions(manifest, studies, places))
    reasons = reasons or [r for study in studies for r in _other_drops(manifest, study)]
    if reasons:
        refuse(folder, reasons)
    return manifest, places


def refuse(folder: Path, reasons: list[str]) -> None:
    listed = "; ".join(list(dict.fromkeys(reasons))[:4])
    raise InputError(
        f"{folder} holds a run with different settings: {listed}. "
        "Nothing was changed; give another --out"
    )


def _settle_identity(manifest: Manifest, studies: list[Study]) -> list[str]:
    study = studies[0]
    scenarios = manifest["settings"]["scenarios"]
    wanted, _ = split(study.identity)
    old = scenarios.setdefault(study.name, wanted)
    # An option without effect may have been stored, but can no longer be given.
    idle = {"files", "code", *study.idle}
    if not study.source.is_random:
        idle.add("seed")
    keys = [key for key in old | wanted if key not in idle]
    reasons = [r for key in keys for r in _differences(old.get(key), wanted.get(key), key)]
    for name, digest in wanted["files"].items():
        if old["files"].get(name, digest).rpartition(":")[0] != digest.rpartition(":")[0]:
            old["files"][name] = digest  # an older format took another digest; the rows are checked
        if old["files"].setdefault(name, digest) != digest:
            reasons.append(f"the input file {study.name if name == 'source' else name} has changed")
    if isinstance(study.source, Generated) and not (spec := study.source.spec).built_in:
        if "code" in old and not spec.has_same_sources(old["code"]):
            reasons.append(f"the scenario {study.name} has changed")
        old["code"] = spec.fingerprint()
    return reasons


def _values(study: Study, setting: Setting) -> dict[str, Any]:
    _, parameters = split(study.identity)
    return {"scheme": setting.shown_scheme} | parameters | setting.values


def _key(values: dict[str, Any], defaults: dict[str, Any]) -> frozenset[tuple[str, str]]:
    """Return a key for a point's values, in which the source's own count as not given."""
    return frozenset((k, _text(v)) for k, v in values.items() if _text(v) != _text(defaults.get(k)))


def _text(value: Any) -> str:
    return ",".join(map(_text, value)) if isinstance(value, list) else as_text(value)


def _defaults(point: Point, studies: list[Study]) -> dict[str, Any]:
    """Return the source's own values at a point.

    They follow the scenario's parameters, as 5 candidates do where there are only 4 APs.
    """
    own = {name: value for name, value in point["values"].items() if name.startswith("set.")}
    for study in studies:
        _, parameters = split(study.identity)
        if _key(own, study.defaults) == _key(parameters, study.defaults):
            return study.defaults
    return studies[0].defaults | point.get("defaults", {})  # type: ignore[no-any-return]


def _strays(points: list[Point], studies: list[Study]) -> list[str]:
    """Another value for what was never swept is more likely a slip than a longer sweep."""
    before = [_defaults(point, studies) | point["values"] for point in points]
    given = [_values(study, setting) for study in studies for setting in study.settings]
    now = [study.defaults | _values(study, each) for study in studies for each in study.settings]
    reasons = []
    for name in dict.fromkeys(key for values in (*before, *now) for key in values):
        old, new = ({_text(values.get(name)) for values in each} for each in (before, now))
        if len(old) == 1 and old.isdisjoint(new):
            was = _shown(points[0]["values"].get(name))
            is_now = _shown(given[0].get(name))
            hint = " (to sweep over both, give both)"
            reasons.append(f"{name.removeprefix('set.')} was {was}, and is now {is_now}{hint}")
    return reasons


def _place(manifest: Manifest, points: list[Point], studies: list[Study]) -> dict[Group, Group]:
    """Find or add the point of every setting of one source."""
    is_new = not points
    found = {}
    by_key = {_key(point["values"], _defaults(point, studies)): point for point in points}
    for study in studies:
        for setting in study.settings:
            values = _values(study, setting)
            group = group_of(study, setting)
            fresh = {
                "source": study.name,
                "values": values,
                "idle": sorted(setting.idle & {*SWEPT}),
                "defaults": {
                    name: study.defaults[name] for name in SWEPT if name in study.defaults
                },
            }
            key = _key(values, study.defaults)
            if is_new or key not in by_key:
                by_key[key] = fresh | {"shown": list(group)}
                points.append(by_key[key])
                manifest["points"].append(by_key[key])
            found[group] = by_key[key]
    if not is_new and any("stored" not in point for point in points):
        _label(points, studies)
    taken = {tuple(point["stored"]) for point in manifest["points"] if "stored" in point}
    for point in points:
        scenario, label, scheme = point["shown"]
        while "stored" not in point and (scenario, label, scheme) in taken:
            label += "'"
        point.setdefault("stored", [scenario, label, scheme])
    return {group: Group(*point["stored"]) for group, point in found.items()}


def _label(points: list[Point], studies: list[Study]) -> None:
    """Label a source's points by the values that differ between them."""
    names = dict.fromkeys(key for point in points for key in point["values"] if key != "scheme")
    names = dict.fromkeys(sorted(names, key=lambda n: SWEPT.index(n) if n in SWEPT else -1))
    filled = [
        {
            k: (_defaults(point, studies) | point["values"]).get(k)
            for k in names
            if k not in point["idle"]
        }
        for point in points
    ]
    varied = [k for k in names if len({_text(each[k]) for each in filled if k in each}) > 1]
    for point, values in zip(points, filled, strict=True):
        own = {name: values[name] for name in varied if name in values}
        parameters = {k[4:]: own.pop(k) for k in list(own) if k.startswith("set.")}
        scenario = f"{point['source']} {labelled(parameters)}".rstrip()
        point["shown"] = [scenario, labelled(own), point["values"]["scheme"]]


def _other_drops(manifest: Manifest, study: Study) -> Iterator[str]:
    _, parameters = split(study.identity)
    for each in manifest["drops"]:
        alike = _key(each["parameters"], study.defaults) == _key(parameters, study.defaults)
        if each["source"] == study.name and alike:
            drop, now = study.fingerprint
            now = now if drop == each["drop"] else fingerprint(study.source.network(each["drop"]))
            if not is_same(now, each["fingerprint"]):
                yield OTHER_DROPS
            return
    entry = dict(zip(("drop", "fingerprint"), study.fingerprint, strict=True))
    manifest["drops"].append({"source": study.name, "parameters": parameters} | entry)


def _differences(old: Any, new: Any, name: str) -> Iterator[str]:
    old, new = (None if value is False else value for value in (old, new))
    if old != new and repr(old) != repr(new):  # NaN is a floor
        yield f"{name} was {_shown(old)}, and is now {_shown(new)}"


def _shown(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return "not given" if value is None else text if len(text) < 60 else text[:57] + "..."
