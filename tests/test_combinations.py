"""Every problem works with every use and gives the value of `certify`, or is refused by name."""

import itertools
import re
import shutil
from functools import cache

import numpy as np
import pytest
from combinations import FEATURES, accepted, covering, key_of, outcome, posed, replaying

import cfbench
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import default_solver, exact_solvers
from cfbench.problems.types.catalogue import type_of

# What a message may call a feature, besides its name.
WORDS = {
    "precoding": "optimal precoding|the downlink",
    "centralised": "MMSE precoding",
    "own": "an objective that is a function",
    "from_channels": "known channels",
    "from_gains": "under independent fading",
    "from_covariances": "under correlated fading|under independent fading only",
    "from_moments": "moments",
    "from_estimates": "given estimates|MMSE on estimates",
    "from_coefficients": "given coefficients",
    "from_function": "SINR function",
    "lsfd": "keyword 'combining'",
    "mmse": "keyword 'combining'|MMSE on estimates",
    "partial-zf": "keyword 'local_combiner'|local zero-forcing",
}
EQUAL_WEIGHTS_ONLY = ("spectral", "bisection")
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


@cache
def is_named(feature, message):
    reason = message.partition(";")[0]  # the advice after it names what else one could choose
    return bool(re.search(rf"\b({feature}|{WORDS.get(feature, feature)})(?!\w)", reason))


@cache
def go_together(features):
    """Say whether some problem has them all. A constraint that it ignores does not count."""
    return any(
        features <= {*case[:-1], *variant.traits & {case[-1]}}
        for case, variant in accepted().items()
    )


def names_a_conflict(message, case):
    """Say whether the message names features of this case that no problem can have together."""
    return not go_together(frozenset(each for each in case if is_named(each, message)))


def test_what_is_not_built_is_refused_by_name():
    outcomes = {case: outcome(case) for case in itertools.product(*FEATURES.values())}
    refusals = {case: text for case, text in outcomes.items() if isinstance(text, str)}
    assert refusals
    assert outcomes.keys() - refusals.keys() == accepted().keys()
    assert {text: case for case, text in refusals.items() if not names_a_conflict(text, case)} == {}


@pytest.mark.parametrize(
    "message",
    [
        "these cannot be combined",
        "max_load cannot be combined with that",
        "max_load cannot be combined with that; do without optimal precoding",
        "max_load cannot be combined with sum-se",
        "max_awake cannot be combined with optimal precoding",
    ],
)
def test_a_refusal_that_misses_the_conflict_does_not_count(message):
    case = ("precoding", "sum-se", "from_channels", "equal", "max_load")
    assert names_a_conflict(outcome(case), case)
    assert not names_a_conflict(message, case)


PAIRS = covering(2)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            case, marks=[] if is_quick(case) and "max-min" in case else pytest.mark.compiled
        )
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
    rows = cfbench.compare(problems, [default, arrays])
    assert rows.value.tolist() == pytest.approx(np.repeat(values, 2), rel=1e-6)
    assert not rows.disagrees.any()
    assert all("answers" in cfbench.table(rows, style) for style in ("table", "latex"))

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
        if name in EQUAL_WEIGHTS_ONLY and problems[0].combining != "equal":
            with pytest.raises(cfbench.Unsupported, match="equal weights only"):
                cfbench.solve(problems[0], name)
            continue
        other = cfbench.solve(problems[0], name)
        assert other.status == "optimal", name
        assert other.value == pytest.approx(values[0], rel=2e-3), name


@pytest.mark.compiled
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
