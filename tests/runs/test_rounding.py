"""A solver's rounding, and its habits, get the same treatment whichever way its answer comes in."""

import warnings
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from support import problem

import cfbench

POSED = problem()
BEST = cfbench.solve(POSED)
POWERS = np.array([100.0, 35.5, 8.25, 60.0])
MASK = POSED.candidates & (POSED.gains == POSED.gains.max(axis=0))
EXPECTED = POSED.user_sinr(POWERS, MASK).min()


def by_certify(answer):
    return cfbench.certify(POSED, answer).achieved


def by_solve(answer):
    return cfbench.solve(POSED, lambda _: answer).sinr


def by_check(answer):
    return cfbench.check(POSED, answer).sinr[0]


def by_solution(answer):
    return cfbench.certify(POSED, replace(BEST, status="feasible", **answer)).achieved


def by_method(answer):
    return POSED.user_sinr(**answer).min()


WAYS = [by_certify, by_solve, by_check, by_solution, by_method]
ROUNDED = [
    {"powers_mw": POWERS, "clusters": np.where(MASK, 1 - 1e-6, -1e-6)},
    {"powers_mw": POWERS + 1e-12j, "clusters": MASK + 0j},
    {"powers_mw": POWERS[:, None], "clusters": MASK},
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("answer", ROUNDED, ids=["clusters", "complex", "column"])
def test_rounding_is_forgiven(way, answer):
    assert way(answer) == pytest.approx(EXPECTED, rel=1e-12)


@pytest.mark.slow
def test_rounding_is_forgiven_in_a_run():
    solvers = {str(k): lambda _, answer=each: answer for k, each in enumerate(ROUNDED)}
    solvers["whole"] = lambda _: replace(BEST, status="feasible", sinr=EXPECTED, **ROUNDED[1])
    assert cfbench.compare(POSED, solvers).sinr.tolist() == pytest.approx([EXPECTED] * 4)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"powers_mw": POWERS, "clusters": np.where(MASK, 1 - 1e-5, 0)}, "0 and 1"),
        ({"powers_mw": POWERS + 1e-2j, "clusters": MASK}, "real numbers"),
        ({"powers_mw": POWERS, "clusters": MASK.argmax(axis=0) + 1}, r"mask with \(1:aps\)"),
    ],
    ids=["clusters", "complex", "index"],
)
def test_more_than_rounding_is_refused(way, answer, cause):
    with pytest.raises(ValueError, match=cause):
        way(answer)


@pytest.mark.parametrize(
    ("powers", "words"),
    [
        (POWERS / 1000, "watts"),
        ((POWERS / 100).tolist(), "fractions"),
        (10 * np.log10(POWERS), "dBm"),
        (10 * np.log10(POWERS * [0.9, 1, 0.1, 1]), "dBm"),
        (np.array([13.5, 19.8, 17, 16]), "dBm"),
    ],
    ids=["watts", "fractions", "dBm", "negative dBm", "dBm near the limit"],
)
def test_a_solver_gets_the_warning_that_a_file_gets(powers, words):
    with pytest.warns(UserWarning, match=f"read as mW.*look like {words}"):
        cfbench.check(POSED, powers)
    refusal = pytest.raises(ValueError, match="negative") if min(powers) < 0 else nullcontext()
    with pytest.warns(UserWarning, match=f"read as mW.*look like {words}"), refusal:
        by_solve(powers)


def test_powers_in_milliwatts_are_not_questioned():
    thrifty = POSED.replace(objective="least-power", min_sinr_db=-10)
    with warnings.catch_warnings(action="error"):
        by_solve(POWERS)
        by_solve(np.full(4, 15.0))
        cfbench.solve(thrifty, lambda posed: cfbench.solve(posed).powers_mw * 1.01)
        by_solve({"powers_mw": POWERS / 1000, "user_sinr": POSED.user_sinr(POWERS / 1000)})


def test_a_whole_solution_in_watts_is_questioned_too():
    with pytest.warns(UserWarning, match="look like watts"):
        by_solve(replace(BEST, powers_mw=BEST.powers_mw / 1000))


def test_a_solvers_precoders_are_questioned_too():
    posed = POSED.downlink(precoding="optimal")
    w = cfbench.solve(posed).precoders
    for given, words in ((w.conj(), "conjugate"), (w / np.linalg.norm(w, axis=(0, 1)), "norm 1")):
        with pytest.warns(UserWarning, match=f"precoders of <lambda>.*{words}"):
            cfbench.solve(posed, lambda _, given=given: given)


@pytest.mark.parametrize("option", ["objective", "constraints"])
def test_a_function_of_the_problem_must_be_python(option, cli):
    assert "must be Python" in cli("solve", "small", f"--{option}", "mine.m", status=2).stderr
    with pytest.raises(ValueError, match="must be Python.*mine.py:function"):
        POSED.replace(**{option: "mine.m"})


def test_a_failed_drop_among_complex_powers_fails_alone():
    powers = np.stack([POWERS + 0j, POWERS * complex(np.nan, np.nan)])
    assert cfbench.check([POSED, POSED], powers).feasible.tolist() == [True, False]


def test_watts_above_1_are_noticed_under_a_high_limit():
    with pytest.warns(UserWarning, match="look like watts"):
        cfbench.check(POSED.replace(pmax_dbm=40), POWERS / 10)


@pytest.mark.slow
def test_tensors_with_gradients_are_taken():
    torch = pytest.importorskip("torch")
    powers = torch.tensor(POWERS, requires_grad=True) * 1
    sinr = torch.tensor(POSED.user_sinr(POWERS), requires_grad=True) * 1
    with warnings.catch_warnings(action="error"):
        assert cfbench.solve(POSED, lambda _: replace(BEST, powers_mw=powers)).powers_mw is powers
        assert by_solve({"powers_mw": powers[:, None], "sinr": sinr}) == sinr.min().item()
