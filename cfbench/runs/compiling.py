"""Compile every kernel ahead of time, by solving a small problem of each kind."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..batches.batch import Batch
from ..core.errors import InputError
from ..core.terms import MANY_USERS, MAX_LISTED, SCHEMES
from ..kernels.compiler_time import COMPILER
from ..kernels.folders import folders
from ..kernels.modes import JIT_IS_DISABLED, Mode, using
from ..plugins.calling import solve
from ..problems.base import variant_of
from ..problems.default_solvers import declaration_of, exact_solvers
from ..studies.loading import load_networks, load_problems

_EASY = {"min_sinr_db": -30}
_PILOTS = {"pilot_length": 2}
_FEW = {"set": {"users": 4}}
_WIDE = {"set": {"aps": 16, "users": 40}, "candidates": 16}


def _kinds() -> Iterator[dict[str, Any]]:
    """Yield the options of `small` that between them reach every kernel."""
    objectives = ("max-min", "product-sinr", "proportional-fair", "sum-se", "energy-efficiency")
    uplinks = [{"scheme": scheme} for scheme in SCHEMES[::2]]
    uplinks += [{"combining": name} for name in ("lsfd", "mmse")]
    models: tuple[dict[str, Any], ...] = ({}, _PILOTS)
    for model, link in itertools.product(models, [*uplinks, {"link": "downlink"}]):
        few = (
            _FEW | model | link | ({"realizations": 8} if model and "mmse" in link.values() else {})
        )
        yield from (few | {"objective": name} for name in objectives)
        yield few | _EASY | {"objective": "least-power"}
    for model, combining in itertools.product(models, ("equal", "lsfd")):
        yield _WIDE | model | {"combining": combining, "scheme": "fixed"}
        long = {"set": {"aps": 16, "users": 4}, "candidates": MAX_LISTED + 1, "max_cluster": 7}
        yield long | model | {"combining": combining}
        yield _FEW | model | {"combining": combining, "max_cluster": 2}
        yield _FEW | model | {"combining": combining, "max_load": 1}
        yield {"set": {"aps": 64, "users": MANY_USERS}, "combining": combining} | model
    yield _WIDE | {"combining": "mmse"}
    yield _FEW | {"combining": "mmse", "max_cluster": 2}
    yield _FEW | _EASY | {"objective": "sum-se", "scheme": "fixed"}
    yield _FEW | _PILOTS | {"choose_pilots": True}
    yield {"set": {"users": 4, "scattering_deg": 10}, "combining": "lsfd"} | _PILOTS
    yield {"set": {"aps": 100, "users": 11}, "link": "downlink", "pilot_length": 5}
    yield _FEW | _EASY | {"link": "downlink", "objective": "least-consumption", "ap_sleep": True}
    yield _FEW | {"link": "downlink", "objective": "sum-se", "max_load": 1}
    yield from (_FEW | {"precoding": "optimal", "candidates": count} for count in (3, 9))


def compile_all(progress: Callable[[int, int], None]) -> Path | None:
    """Return the folder that holds the kernels, or None if none could be written to."""
    if JIT_IS_DISABLED:
        raise InputError("NUMBA_DISABLE_JIT has switched numba's compiler off; unset that variable")
    kinds = list(_kinds())
    COMPILER.subject = ""
    with using(Mode.COMPILED):
        for done, options in enumerate(kinds):
            progress(done, len(kinds))
            (problem,) = load_problems("small", **options)
            names = [*exact_solvers(variant_of(problem)), "wmmse"]
            for name in names[-2:] if problem.users >= MANY_USERS else names:
                with contextlib.suppress(InputError):  # it does not take this problem
                    if declaration_of(name).has_kernels:
                        solve(problem, name)
        solve(Batch.from_channels(np.array([network.h for network in load_networks("small")])))
    return next((each for each in folders() if any(each.glob("*.nbc"))), None)
