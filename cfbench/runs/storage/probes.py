"""Call a problem's functions on seeded answers, which reach far beyond those of any solver.

Stored answers cannot show a cap that none of them reaches, or a limit that all of them keep with
room to spare. Manifests hold what comes of these answers, so they must stay the same.
"""

import contextlib
import math
import zlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, on_host
from ...core.own import FunctionError, OwnFunction
from ...models.network import Network, functions_in, model_function
from ...models.settings import SETTINGS
from ...objectives.outcome import Outcome
from ...problems.base import BaseProblem, network_of
from ...problems.network_problem import NetworkProblem
from ...problems.posing.design import Design, first_inner_of, given_of, outcome_at
from ...problems.posing.inner import plain_sinr
from ...problems.posing.user_powers import UserPowerProblem
from ...problems.types.catalogue import type_of

_PROBES = 16
_ROUNDING = 1e-5  # of a function that computes in single precision


class Signature(NamedTuple):
    """Two numbers that stand for all that a function returns for the seeded answers of a drop."""

    size: float  # the median of the magnitudes that are finite and not 0
    mixed: float  # a weighted sum, in which a large result counts by its logarithm

    def matches(self, other: "Signature") -> bool:
        has_same_size = math.isclose(self.size, other.size, rel_tol=_ROUNDING)
        return has_same_size and abs(self.mixed - other.mixed) <= _ROUNDING


def named_functions(problem: BaseProblem) -> dict[str, OwnFunction]:
    """Return a problem's functions under the names that the manifest and messages give them."""
    functions: dict[str, OwnFunction] = {}
    for number, function in enumerate(functions_in(network_of(problem))):
        name = named(function, problem)
        functions[name + f" (number {number})" * (name in functions)] = function
    return functions


def named(function: OwnFunction, problem: BaseProblem) -> str:
    """Name a function. That of a design stands for its variables and settings too."""
    is_designs = isinstance(problem, Design) and function is given_of(problem).function
    return f"{'design or its ' * is_designs}{function.role} {function}"


def result_of(function: OwnFunction, problem: BaseProblem, outcome: Outcome) -> Floats:
    """Call an objective, a constraint or an SINR function on an answer."""
    if isinstance(problem, Design):
        if function is given_of(problem).function:
            return _of_design(problem, outcome)
        return function(problem, outcome).ravel()
    given = network_of(problem).function
    is_sinr = given is not None and function is given.sinr
    return (function(outcome.powers_mw.copy()) if is_sinr else function(problem, outcome)).ravel()


def signature_of(function: OwnFunction, problem: BaseProblem) -> Signature:
    """Sum up the function's results. It may fail on an answer that no solver would give."""
    parts = [np.empty(0)]
    for outcome in _seeded_answers(problem):
        with contextlib.suppress(FunctionError), np.errstate(all="ignore"):
            parts.append(result_of(function, problem, outcome))
    results = np.nan_to_num(np.concatenate(parts), posinf=0.0, neginf=0.0)
    if not results.any():
        return Signature(0.0, 0.0)
    size = float(np.median(np.abs(results[results != 0])))
    weights = np.cos(np.arange(len(results))) / math.sqrt(len(results))
    return Signature(size, float(np.arcsinh(results / size) @ weights))


def _seeded_answers(problem: BaseProblem) -> Iterator[Outcome]:
    """Yield answers with SINRs from −40 to 80 dB, powers over 60 dB, and few or many links."""
    if isinstance(problem, Design):
        inner = _seeded_answers(first_inner_of(problem) or _without_variables(problem))
        yield from (_with_variables(problem, each, seed) for seed, each in enumerate(inner))
        return
    rng = np.random.default_rng(0)
    levels = np.linspace(0, 1, _PROBES)
    for sinr_level, power_level, link_level in zip(
        *map(rng.permutation, [levels] * 3), strict=True
    ):
        user_sinr = 10 ** (10 * sinr_level + rng.uniform(-4, -2, problem.users))
        if not isinstance(problem, NetworkProblem):
            yield Outcome.of(problem, user_sinr, None, None)
            continue
        clusters = problem.candidates & (rng.random(problem.candidates.shape) <= link_level)
        unserved = np.flatnonzero(~clusters.any(axis=0))
        clusters[problem.candidates.argmax(axis=0)[unserved], unserved] = True
        clusters &= problem.candidates
        shares = 10 ** (-5 * power_level) * rng.uniform(0.1, 1, problem.users)
        if isinstance(problem, UserPowerProblem):
            powers = shares * problem.pmax_mw
        else:
            loads = np.maximum(clusters.sum(axis=1), 1)
            powers = shares * clusters * (problem.ap_pmax_mw / loads)[:, None]
        yield Outcome.of(problem, user_sinr, powers, clusters)


def first_answer(problem: BaseProblem) -> Outcome:
    """Return the one seeded answer for which a manifest holds each function's whole result."""
    if isinstance(problem, Design):
        inner = first_answer(first_inner_of(problem) or _without_variables(problem))
        return _with_variables(problem, inner, 0)
    rng = np.random.default_rng(0)
    powers = clusters = None
    if isinstance(problem, UserPowerProblem):
        clusters = problem.candidates
        powers = problem.pmax_mw * rng.uniform(0.1, 1, problem.users)
    elif isinstance(problem, NetworkProblem):
        clusters = problem.candidates
        shares = rng.uniform(0.1, 1, clusters.shape) * clusters / problem.users
        powers = shares * problem.ap_pmax_mw[:, None]
    return Outcome.of(problem, 10 ** rng.uniform(-1, 2, problem.users), powers, clusters)


def _without_variables(design: Design) -> Any:
    """Return what stands in for the inner problem of a design that has none."""
    return SimpleNamespace(users=design.users, prelog=design.prelog, pilots=None)


def _with_variables(design: Design, outcome: Outcome, seed: int) -> Outcome:
    values = given_of(design).seeded_values(seed)
    return outcome_at(design, values, outcome.user_sinr, *outcome[2:])


def _of_design(design: Design, outcome: Any) -> Floats:
    """Return numbers that stand for a design's function at an answer, and for its settings."""
    values = {name: on_host(array) for name, array in outcome.variables.items()}
    kinds = [
        _as_numbers(vars(each) | {"kind": type(each).__name__})
        for each in design.variables.values()
    ]
    if not given_of(design).has_inner:
        return np.concatenate(
            [design.user_sinr(**values), [design.prelog], _settings_of(design), *kinds]
        )
    inner = design.pose(**values)
    network = network_of(inner)
    made_up = Outcome.of(inner, outcome.user_sinr, outcome.powers_mw, outcome.clusters)
    functions = (each for each in functions_in(network) if each is not model_function(network))
    own = [function(inner, made_up).ravel() for function in functions]
    return np.concatenate([plain_sinr(inner), _settings_of(inner), *kinds, *own])


def _settings_of(problem: BaseProblem) -> Floats:
    """Leave out a setting at its default, so that one that a later release adds is no change."""
    network = network_of(problem)
    settings = {name: getattr(network, name) for name in sorted(SETTINGS)}
    settings = {k: v for k, v in settings.items() if not np.array_equal(v, getattr(Network, k))}
    return _as_numbers(
        settings | {"type": type_of(problem).name, "scheme": getattr(problem, "scheme", "")}
    )


def _as_numbers(settings: dict[str, Any]) -> Floats:
    """Return a digest of the names and the texts, and a weighted sum of each array."""
    texts = " ".join(f"{k}={v if isinstance(v, str) else ''}" for k, v in settings.items())
    arrays = [np.ravel(each) for each in settings.values()]
    finite = [np.nan_to_num(a, neginf=-1e3) for a in arrays if a.dtype.kind in "biuf"]
    sums = [each @ (2 + np.cos(np.arange(len(each)))) for each in finite]
    return np.array([np.cos(zlib.crc32(texts.encode())), *sums])
