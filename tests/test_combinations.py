"""Every problem works with every use and gives the value of `certify`, or is refused by name."""

import re
import shutil

import numpy as np
import pytest
from combinations import CONSTRAINTS, covering, key_of, posed, refusals, replaying

import cfbench
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import default_solver, exact_solvers
from cfbench.problems.types.catalogue import type_of

NAMES = "|".join(
    [*CONSTRAINTS, "floors", "combin", "precoding", "downlink", "objective", "pilots", "max-min"]
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def is_quick(case):
    return "constraints" not in case and not {"max-min", "least-power"}.isdisjoint(case)


def answered(case):
    problems = [posed(*case, seed) for seed in range(2 if is_quick(case) else 1)]
    solutions = list(map(cfbench.solve, problems))
    values = [cfbench.certify(*pair).achieved for pair in zip(problems, solutions, strict=True)]
    names = [array.name for array in type_of(problems[0]).arrays(problems[0])]
    arrays = {name: np.array([getattr(each, name) for each in solutions]) for name in names}
    arrays = {name: array for name, array in arrays.items() if array.dtype != object}
    return problems, solutions, values, arrays


def test_what_is_not_built_is_refused_by_name():
    errors = {str(error) for error in refusals().values() if error}
    assert errors
    assert [text for text in errors if not re.search(NAMES, text)] == []


PAIRS = covering(2)


@pytest.mark.parametrize(
    "case",
    [
        case if is_quick(case) and "max-min" in case else pytest.param(case, marks=pytest.mark.slow)
        for case in PAIRS
    ],
    ids="-".join,
)
def test_the_uses_within_one_process(case, tmp_path):
    problems, solutions, values, arrays = answered(case)
    variant = variant_of(problems[0])
    expected = pytest.approx(values, rel=1e-6)
    assert [each.value for each in solutions] == expected

    default = default_solver(variant)
    rows = cfbench.compare(problems, {default: default, "saved": arrays})
    assert rows.value.tolist() == pytest.approx(np.repeat(values, 2), rel=1e-6)
    assert not rows.disagrees.any()
    assert all("saved" in cfbench.table(rows, style) for style in ("table", "latex"))

    path = tmp_path / f"drops.{('npz', 'mat', 'h5')[len(''.join(case)) % 3]}"
    if variant.has_functions:
        with pytest.raises(ValueError, match="an export cannot hold"):
            cfbench.export(problems, path)
        assert cfbench.check(problems, arrays).value.tolist() == expected
        return
    cfbench.export(problems, path)
    checked = cfbench.check(path, path)
    assert checked.value.tolist() == expected
    assert checked.optimum.tolist() == expected

    batch = cfbench.Batch(problems)
    main, *others = arrays
    assert batch.value(arrays[main], **{name: arrays[name] for name in others}).tolist() == expected
    assert [each.value for each in cfbench.solve(batch)] == expected

    for name in exact_solvers(variant)[:-1]:
        try:
            other = cfbench.solve(problems[0], name)
        except cfbench.Unsupported:
            continue
        if other.status == "optimal":
            assert other.value == pytest.approx(values[0], rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("case", covering(1), ids="-".join)
def test_the_uses_in_workers_and_stored_runs(case, tmp_path):
    import scipy.io

    problems, solutions, values, arrays = answered(case)
    keys = list(map(key_of, problems))
    solvers = replaying(keys, solutions) | {"saved": arrays}
    if shutil.which("octave"):
        answers = [{name: array[k] for name, array in arrays.items()} for k in range(len(keys))]
        scipy.io.savemat(tmp_path / "a.mat", {"keys": keys, "answers": answers})
        (tmp_path / "rule.m").write_text(
            f"function answer = rule(problem)\ns = load('{tmp_path / 'a.mat'}');\n"
            "key = sum(problem.gains(:));\n"
            "if isfield(problem, 'pmax_mw'), key = key * problem.pmax_mw(1); end\n"
            "[~, k] = min(abs(s.keys - key));\nanswer = s.answers{k};\nend\n"
        )
        solvers["matlab"] = str(tmp_path / "rule.m")
    cfbench.compare(problems, solvers, drops=1, out=tmp_path / "run")
    rows = cfbench.compare(problems, solvers, out=tmp_path / "run")
    assert rows.message.tolist() == [""] * len(rows)
    assert rows.value.tolist() == pytest.approx(np.repeat(values, len(solvers)), rel=1e-6)
    assert cfbench.load_results(tmp_path / "run").value.tolist() == rows.value.tolist()
    assert "batched" in cfbench.report(tmp_path / "run").read_text()
