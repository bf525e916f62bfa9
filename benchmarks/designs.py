"""The section of `benchmarks.ratios` on designs: our search beside SciPy, at equal time.

SciPy gets all the variables, with the inner problem's powers or precoders among them. It calls the
design's functions directly, without our checks.
"""

import contextlib
import importlib
import json
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

import cfbench
from cfbench.core.arrays import Floats
from cfbench.problems.posing.design import first_inner_of, given_of, outcome_at
from cfbench.variables import Complex, Phase, Power

from .tables import head, row

_FOLDER = Path(__file__).parents[1] / "tests" / "designs"
PAPERS = runpy.run_path(str(_FOLDER / "papers.py"))
TO_REACH = json.loads((_FOLDER / "to-reach.json").read_text())
_NEW_DROPS = 6


class _TimeIsUp(Exception):
    pass


class Flat:
    """A design as a function of one vector. It keeps the best feasible value until its deadline."""

    def __init__(self, design: cfbench.Design, seconds: float) -> None:
        self.design = design
        variables = dict(design.variables)
        inner: Any = first_inner_of(design)
        if inner and inner.link == "uplink":
            variables["inner"] = Power(inner.users, inner.pmax_mw).settled()
        elif inner:
            variables["inner"] = Complex(inner.h.shape, inner.ap_pmax_mw, (1, 2)).settled()
        self.variables = variables
        # For each entry of the vector, its number of levels, or 0 if it is continuous.
        counts = [[each.level_count or 0] * each.code_size for each in variables.values()]
        self.counts = np.concatenate(counts)
        self.best = 0.0
        self._deadline = time.perf_counter() + seconds
        self._last: tuple[bytes, Any] = b"", None

    def results(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the logarithms whose least is to be maximised, and the constraints' excess."""
        key = x.tobytes()
        if key == self._last[0]:
            return self._last[1]  # type: ignore[no-any-return]
        if time.perf_counter() > self._deadline:
            raise _TimeIsUp
        design = self.design
        given = given_of(design)
        values = {}
        for name, variable in self.variables.items():
            code = x[: variable.code_size]
            x = x[variable.code_size :]
            values[name] = variable.decode(code.astype(int) if variable.level_count else code, np)
        of_inner = values.pop("inner", None)
        returned = given.function.function(**values)
        sinr = returned.user_sinr(of_inner) if given.has_inner else returned
        sinr = 2**sinr - 1 if given.returns == "se" else sinr
        entries = sinr if design.objective == "max-min" else np.log2(1 + sinr).sum(keepdims=True)
        outcome = outcome_at(design, values, sinr) if design.constraints else None
        excess = np.concatenate(
            [[-1.0], *(np.ravel(f.function(design, outcome)) for f in design.constraints)]
        )
        if excess.max() <= 1e-6:
            self.best = max(self.best, float(entries.min()))
        self._last = key, (np.log(entries + 1e-30), excess)
        return self._last[1]


def slsqp(flat: Flat, rng: np.random.Generator) -> None:
    """Climb from a random start, with the least entry as a further variable."""
    whole = np.concatenate([each.encode(each.draw(rng)) for each in flat.variables.values()])
    is_free = flat.counts == 0
    start = whole[is_free]

    def kept(x: Floats) -> Floats:
        whole[is_free] = x[:-1]
        entries, excess = flat.results(whole)
        return np.append(entries - x[-1], -excess)

    slope = -np.eye(len(start) + 1)[-1]
    minimize(
        lambda x: -x[-1],
        np.append(start, flat.results(whole)[0].min()),
        jac=lambda _: slope,
        method="SLSQP",
        constraints={"type": "ineq", "fun": kept},
        options={"maxiter": 300},
    )


def evolution(flat: Flat, rng: np.random.Generator) -> None:
    limits = NonlinearConstraint(lambda x: flat.results(x)[1], -np.inf, 0)
    differential_evolution(
        lambda x: -flat.results(x)[0].min(),
        [(0, count - 1) if count else (-np.pi, np.pi) for count in flat.counts],
        constraints=limits if flat.design.constraints else (),
        integrality=flat.counts > 0,
        popsize=max(1, 100 // len(flat.counts)),
        polish=False,
        seed=rng,
    )


def _reached(method: Callable[..., None], design: cfbench.Design, seconds: float) -> float:
    flat = Flat(design, seconds)
    rng = np.random.default_rng(0)
    with contextlib.suppress(_TimeIsUp):
        while True:
            method(flat, rng)
    return flat.best


def _solved(design: cfbench.Design) -> tuple[float, float]:
    start = time.perf_counter()
    solution = cfbench.solve(design)
    seconds = time.perf_counter() - start
    return cfbench.certify(design, solution).achieved, seconds


def designs() -> None:
    """Hold the search to the known values, and on new drops against SciPy. Ours counts as 1."""
    head(
        "design", "ours over the known, worst", "most s", "SLSQP, mean", "best", "DE, mean", "best"
    )
    for name in dict.fromkeys(case["scenario"] for case in TO_REACH):
        cases = [case for case in TO_REACH if case["scenario"] == name]
        known = [_solved(PAPERS[name](np.random.default_rng(case["rng"]))) for case in cases]
        worst = min(value / case["value"] for (value, _), case in zip(known, cases, strict=True))
        longest = max(seconds for _, seconds in known)
        ratios = []
        for drop in range(_NEW_DROPS):
            design = PAPERS[name](np.random.default_rng([2027, drop]))
            value, seconds = _solved(design)
            longest = max(longest, seconds)
            ratios.append([_reached(each, design, seconds) / value for each in (slsqp, evolution)])
        of_slsqp, of_evolution = np.array(ratios).T
        rivals = of_slsqp.mean(), of_slsqp.max(), of_evolution.mean(), of_evolution.max()
        row(name, worst, longest, *rivals)


def large_surface(elements: int, autograd: bool) -> cfbench.Design:
    """Return max-min for a surface that reflects one stream to 8 users."""
    cascaded = PAPERS["normal"](np.random.default_rng(0), 8, elements) / np.sqrt(elements)
    xp = importlib.import_module("torch" if autograd else "numpy")
    paths = xp.asarray(cascaded)

    def sinr(phases: Any) -> Any:
        return abs(paths @ xp.exp(1j * phases)) ** 2

    return cfbench.Design({"phases": Phase(elements)}, sinr=sinr, autograd=autograd)


def by_size() -> None:
    """Time the search against the number of variables, for `benchmarks.sizes`."""
    head("design", "variables", "s", "lowest SINR in dB")
    cases: dict[str, tuple[Callable[[int], cfbench.Design], tuple[int, ...]]] = {
        "problem=": (
            lambda n: PAPERS["surface"](np.random.default_rng(0), elements=n),
            (16, 64, 256),
        ),
        "sinr=": (lambda n: large_surface(n, False), (16, 64, 256, 1024)),
        "sinr=, autograd": (lambda n: large_surface(n, True), (64, 256, 1024, 4096, 16384)),
    }
    for name, (design_of, sizes) in cases.items():
        for size in sizes:
            value, seconds = _solved(design_of(size))
            row(name, size, seconds, f"{10 * np.log10(value):.2f}")
