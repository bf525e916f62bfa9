"""Notice that a user's objective, constraint or SINR function has changed since a run was stored.

The manifest keeps the digest of each one's source, and what it returned for seeded answers. The
second shows a change in a value that the function reads from elsewhere. `rejudging.py` then puts
the functions to the stored answers themselves.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.errors import InputError, warn
from ...plugins.own_functions import spec_of
from ...problems.base import BaseProblem
from ...studies.study import Setting, Study
from ..rows import Group, group_of
from .manifest import Manifest, Point
from .probes import Signature, first_answer, named_functions, result_of, signature_of

_SAME = 1e-6
_SIGNED_DROPS = 64  # of a point; more would only lengthen the manifest and the start of a run


def changed_functions(
    manifest: Manifest, studies: Sequence[Study], places: dict[Group, Group]
) -> Iterator[str]:
    """Yield a reason for each that has changed, and note those of new points in the manifest."""
    points = {Group(*point["stored"]): point for point in manifest["points"]}
    earlier = {group: point for group, point in points.items() if "functions" in point}
    for study in studies:
        for setting, variant in zip(study.settings, study.variants, strict=True):
            point = points[places[group_of(study, setting)]]
            if not (variant.has_functions or "functions" in point):
                continue
            drop = point.get("functions", {}).get("drop", study.drops[0])
            with study.naming(drop):
                now = _records(study.instance(study.source.network(drop), setting, drop).problem)
            stored = point.setdefault("functions", {"drop": drop, "records": now})["records"]
            for name in stored | now:
                if not _is_same(stored.get(name), now.get(name)):
                    yield f"the {name} has changed"
    yield from _changed_beside(earlier, {group: points[group] for group in places.values()})


def _changed_beside(earlier: dict[Group, Point], asked: dict[Group, Point]) -> Iterator[str]:
    """Compare a function that only new points ask for with its namesake in the stored points."""
    stored = _sources(list(earlier.values()))
    checked = _sources([point for group, point in asked.items() if group in earlier])
    for (source, name), code in _sources(list(asked.values())).items():
        if (source, name) in checked or (source, name) not in stored:
            continue
        if code != stored[source, name]:
            yield f"the {name} has changed"
        else:
            warn(
                f"the {name} cannot be checked against its stored rows, since none of their "
                "settings is asked for. Give one of them too, if a value that it reads may have "
                "changed."
            )


def _sources(points: Sequence[Point]) -> dict[tuple[str, str], str]:
    """Return the digest of each function's code, by its scenario and its name."""
    return {
        (point["source"], name): record["code"]
        for point in points
        for name, record in point.get("functions", {}).get("records", {}).items()
    }


def update_signatures(point: Point, study: Study, setting: Setting, stored_drops: set[int]) -> str:
    """Note the signatures of the coming drops in the `point`, and return an empty text.

    If those of a drop that has rows have changed, it returns that reason instead.
    """
    kept = point["functions"].get("signatures", {})
    signed = {int(drop): each for drop, each in kept.items() if int(drop) in stored_drops}
    coming = [drop for drop in study.drops[:_SIGNED_DROPS] if drop not in signed]
    for drop in [*signed, *coming][:_SIGNED_DROPS]:
        try:
            problem = study.instance(study.source.network(drop), setting, drop).problem
        except InputError:  # the run reports it at that drop, and keeps the rows before it
            continue
        now = {name: signature_of(each, problem) for name, each in named_functions(problem).items()}
        before = signed.setdefault(drop, now)
        for name in before | now:
            if not (name in before and name in now and now[name].matches(Signature(*before[name]))):
                return f"the {name} has changed (on drop {drop}, it returns other values)"
    point["functions"]["signatures"] = {str(drop): each for drop, each in signed.items()}
    return ""


def _records(problem: BaseProblem) -> dict[str, Any]:
    outcome = first_answer(problem)
    records = {}
    for name, function in named_functions(problem).items():
        result = np.nan_to_num(result_of(function, problem, outcome))
        records[name] = {"code": spec_of(function).fingerprint(), "result": result.tolist()}
    return records


def _is_same(old: Any, new: Any) -> bool:
    if not (old and new and old["code"] == new["code"]):
        return False
    before, now = np.array(old["result"]), np.array(new["result"])
    size = np.abs(before).max(initial=0.0)
    return before.shape == now.shape and np.allclose(before, now, _SAME, _SAME**2 * size)
