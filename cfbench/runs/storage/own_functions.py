"""Notice that a user's objective, constraint or SINR function has changed since a run was stored.

The manifest keeps the digest of each one's source, and what it returned for one seeded answer. The
second shows a change in a value that the function reads from elsewhere.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...models.network import functions_in
from ...plugins.own_functions import spec_of
from ...problems.base import network_of
from ...problems.declarations.variant import variant_of
from ...problems.outcome import Outcome
from ...studies.study import Study
from ..rows import Group, group_of
from .manifest import Manifest

_SAME = 1e-6


def changed_functions(
    manifest: Manifest, studies: Sequence[Study], places: dict[Group, Group]
) -> Iterator[str]:
    """Yield a reason for each that has changed, and note those of new points in the manifest."""
    points = {Group(*point["stored"]): point for point in manifest["points"]}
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


def _records(problem: Any) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    if variant_of(problem).problem == "uplink":
        powers = problem.pmax_mw * rng.uniform(0.1, 1, problem.users)
    else:
        shares = rng.uniform(0.1, 1, problem.gains.shape) * problem.candidates / problem.users
        powers = shares * problem.ap_pmax_mw[:, None]
    outcome = Outcome.of(
        problem, 10 ** rng.uniform(-1, 2, problem.users), powers, problem.candidates
    )
    network = network_of(problem)
    records = {}
    for number, function in enumerate(functions_in(network)):
        is_sinr = network.function is not None and function is network.function[0]
        result = np.nan_to_num(function(powers.copy()) if is_sinr else function(problem, outcome))
        name = f"{function.role} {function}"
        name += f" (number {number})" * (name in records)
        records[name] = {"code": spec_of(function).fingerprint(), "result": result.ravel().tolist()}
    return records


def _is_same(old: Any, new: Any) -> bool:
    if not (old and new and old["code"] == new["code"]):
        return False
    before, now = np.array(old["result"]), np.array(new["result"])
    size = np.abs(before).max(initial=0.0)
    return before.shape == now.shape and np.allclose(before, now, _SAME, _SAME**2 * size)
