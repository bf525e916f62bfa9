"""The default search on `tests/cases/references-to-reach.json`, by kind of problem.

    python -m benchmarks.references [OLD_PYTHON]

A loss is against the best value that three plain methods found. With a release's Python, each drop
is also timed there, in turn.
"""

import json
import runpy
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

import cfbench

_CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
_FUNCTIONS = runpy.run_path(str(_CASES / "own_functions.py"))
REFERENCES: list[dict[str, Any]] = json.loads((_CASES / "references-to-reach.json").read_text())
_NOT_IN_A_NAME = ("set", "seed", "drop", "link", "candidates", "min_se")

# Each turn solves the next drop. It runs under a release too, so it imports nothing else of ours.
_TURNS = f"""
import runpy
module = runpy.run_path({__file__!r})
problems = [module["problem_of"](case) for case in module["REFERENCES"]]
for problem in problems[::6]:  # so that the kernels are loaded
    cfbench.solve(problem)
waiting = iter(problems[:1] + problems)
def turn():
    problem = next(waiting)
    return seconds(lambda: cfbench.solve(problem))
"""


def problem_of(case: dict[str, Any]) -> Any:
    options = dict(case["options"])
    if is_own(case):
        options["objective"] = _FUNCTIONS[options["objective"]]
    if "constraints" in options:
        options["constraints"] = [_FUNCTIONS[options["constraints"]]]
    problem: Any = next(cfbench.load_problems(case["scenario"], **options))
    if not case.get("as_function"):
        return problem
    z, sigma = problem.affine(problem.candidates)
    return cfbench.Problem.from_function(
        lambda powers: powers / (z @ powers + sigma),
        users=problem.users,
        standard=True,
        objective="sum-se",
        pmax_dbm=10 * np.log10(problem.pmax_mw),
    )


def is_own(case: dict[str, Any]) -> bool:
    return case["options"].get("objective") in _FUNCTIONS


def loss_of(case: dict[str, Any], value: float) -> float:
    """Return the fraction by which `value` falls short. It is negative for a better one."""
    is_minimised = case["options"].get("objective") == "least-consumption"
    return float((value / case["reached"] - 1) * (1 if is_minimised else -1))


def _kind_of(case: dict[str, Any]) -> str:
    options = {"objective": "max-min"} | case["options"]
    if case.get("as_function"):
        return "sum-se, from_function"
    words = (v if isinstance(v, str) else k for k, v in options.items() if k not in _NOT_IN_A_NAME)
    return ", ".join(words)


def main(old_python: str | None) -> None:
    from .release import turns_of
    from .tables import head, row

    losses = defaultdict(list)
    for case in REFERENCES:
        value = cfbench.solve(problem_of(case)).value
        losses[_kind_of(case)].append([loss_of(case, v) for v in (value, case["at_91250c6"])])
    head("problem", "drops", "worst loss", "best gain", "worst loss of 0.2.0")
    for kind, pairs in losses.items():
        now, before = np.array(pairs).T
        row(kind, len(now), f"{now.max():z.1%}", f"{-now.min():z.1%}", f"{before.max():z.1%}")
    if old_python:
        with turns_of(old_python, _TURNS, 0) as old, turns_of(sys.executable, _TURNS, 0) as new:
            seconds = np.array([(old(), new()) for _ in REFERENCES])
        print()
        head("objectives", "release s", "today s", "ratio")
        are_own = np.array(list(map(is_own, REFERENCES)))
        for name, chosen in (("users'", are_own), ("ours", ~are_own)):
            before, now = seconds[chosen].sum(axis=0)
            row(name, before, now, now / before)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
