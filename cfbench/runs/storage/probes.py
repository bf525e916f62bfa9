"""Call a problem's functions on seeded answers, which reach far beyond those of any solver.

Stored answers cannot show a cap that none of them reaches, or a limit that all of them keep with
room to spare. Manifests hold what comes of these answers, so they must stay the same.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.own import FunctionError, OwnFunction
from ...models.network import functions_in
from ...objectives.outcome import Outcome
from ...problems.base import BaseProblem, network_of
from ...problems.network_problem import NetworkProblem
from ...problems.posing.user_powers import UserPowerProblem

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
    named: dict[str, OwnFunction] = {}
    for number, function in enumerate(functions_in(network_of(problem))):
        name = f"{function.role} {function}"
        named[name + f" (number {number})" * (name in named)] = function
    return named


def result_of(function: OwnFunction, problem: BaseProblem, outcome: Outcome) -> Floats:
    """Call an objective, a constraint or an SINR function on an answer."""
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
