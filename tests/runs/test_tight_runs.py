"""`tight_bounds` in `solve`, `compare` and `check`, in tables, in workers and in stored runs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cfbench
from cfbench.answers.tightening import why_no_bound
from cfbench.certificates.tight import catalogue
from cfbench.core import registry
from cfbench.runs.judging import UNCONFIRMED
from cfbench.runs.tight_rows import read_against

pytestmark = pytest.mark.plain

# Too many users for a default tree, and yet quick.
SIZE = {"aps": 64, "users": 21}
SUM_SE = {"set": SIZE, "objective": "sum-se", "scheme": "fixed", "drops": 2}
FLAGS = ["textbook", "--set", "aps=64", "--set", "users=21", "--objective", "sum-se"]
FLAGS += ["--scheme", "fixed", "--drops", "2"]
BOUNDED = ["solver", "drop", "status", "value", "loss", "bound", "upper", "gap", "reference_gap"]


def compared(solvers="full-power", **more):
    return cfbench.compare("textbook", solvers, **SUM_SE | more)


@pytest.fixture(autouse=True)
def _small_groups(monkeypatch):
    """Keep the trees small, since these tests run in NumPy."""
    monkeypatch.setattr("cfbench_solvers.provers.groups._LARGEST_WITH_TREES", 5)


_compared_once = cache(compared)


@pytest.fixture
def tight_rows():
    return _compared_once(tight_bounds=True)


@pytest.fixture
def provers(monkeypatch):
    """Note the name of each prover that is called in this process."""
    called = []
    load = registry.load

    def noting(kind, name):
        called.extend([name] * (kind == "prover"))
        return load(kind, name)

    monkeypatch.setattr(registry, "load", noting)
    return called


def test_solve_keeps_the_answer_and_the_certificate_replays_its_bound(tight_rows, provers):
    problem = next(cfbench.load_problems("textbook", **SUM_SE))
    usual = cfbench.solve(problem)
    assert provers == []
    tight = cfbench.solve(problem, tight_bounds=True)
    assert provers == ["groups"]
    np.testing.assert_array_equal(tight.powers_mw, usual.powers_mw)
    assert tight.bound == tight.upper == cfbench.certify(problem, tight).bound
    assert tight.bound == pytest.approx(tight_rows.bound[0])
    assert cfbench.certify(problem, tight).gap < cfbench.certify(problem, usual).gap / 2
    assert tight.status == "feasible"
    claimed = cfbench.solve(problem, lambda _: replace(usual, status="optimal"), tight_bounds=True)
    assert claimed.bound == tight.bound


def capped(**options):
    size = {"aps": 16, "users": 6, "side_m": 400}
    options |= {"link": "downlink", "max_cluster": 2, "drops": 2}
    return list(cfbench.load_problems("textbook", set=size, **options))


def test_a_closed_gap_makes_any_solvers_answer_optimal_also_in_a_batch():
    problems = capped(objective="least-power", min_se=0.5)
    assert cfbench.solve(problems[0], budget=0).status == "feasible"
    solutions = cfbench.solve(cfbench.Batch(problems), budget=0, tight_bounds=True)
    assert [each.status for each in solutions] == ["optimal", "optimal"]
    assert cfbench.certify(problems[0], solutions[0]).gap < 1e-6
    assert solutions[0].upper is None

    poor = cfbench.solve(problems[0], "random-links", tight_bounds=True)
    assert poor.status == "feasible"
    assert poor.value > poor.bound == pytest.approx(solutions[0].value)


def test_a_problem_without_an_answer_or_a_gap_is_left_as_it_is(provers, recwarn):
    hopeless = capped(objective="least-power", min_se=20)[0]
    assert cfbench.solve(hopeless, tight_bounds=True).status == "infeasible"
    assert cfbench.compare([hopeless], "strongest-aps", tight_bounds=True).bound.isna().all()
    assert (cfbench.compare("small", "fractional", tight_bounds=True).reference_gap < 1e-9).all()
    assert (
        cfbench.solve(next(cfbench.load_problems("small")), tight_bounds=True).status == "optimal"
    )
    assert provers == []
    assert not recwarn


def test_a_problem_without_a_tight_bound_says_so_and_its_table_names_no_option(tmp_path):
    lsfd = {"objective": "sum-se", "combining": "lsfd", "drops": 2, "scheme": "fixed"}
    usual = cfbench.compare("small", "full-power", out=tmp_path, **lsfd)
    for out in (None, tmp_path, tmp_path):
        with pytest.warns(UserWarning, match="as it is: it does not take lsfd combining") as said:
            tight = cfbench.compare("small", "full-power", tight_bounds=True, out=out, **lsfd)
        assert len(said) == 1
        assert tight.bound[0] == usual.bound[0]
        assert tight.tight_bound.isna().all()
    assert "tight" not in cfbench.table(usual)
    with pytest.warns(UserWarning, match="it does not take lsfd combining"):
        cfbench.solve(next(cfbench.load_problems("small", **lsfd)), tight_bounds=True)


@pytest.mark.parametrize("value", ["no", 1, None, [True, False]])
def test_the_option_is_true_or_false(value):
    with pytest.raises(ValueError, match="tight_bounds must be true or false"):
        cfbench.compare("small", tight_bounds=value)
    with pytest.raises(ValueError, match="tight_bounds must be true or false"):
        cfbench.solve(next(cfbench.load_problems("small")), tight_bounds=value)


def test_rows_keep_their_losses_and_tables_name_the_option_until_it_is_used(tight_rows):
    usual = compared()
    assert usual.loss.tolist() == tight_rows.loss.tolist()
    assert tight_rows.upper.tolist() == tight_rows.tight_bound.tolist()
    assert (tight_rows.reference_gap < usual.reference_gap / 2).all()
    np.testing.assert_allclose(tight_rows.gap, 1 - tight_rows.value / tight_rows.upper)
    for style in ("table", "markdown", "latex"):
        assert "--tight-bounds" in cfbench.table(usual, style)
        assert "tight" not in cfbench.table(tight_rows, style)
    assert cfbench.table(usual, "latex").splitlines()[-1].startswith("% The option --tight-bounds")


def test_the_commands_take_the_flag_and_name_it(cli, tmp_path, tight_rows):
    np.save(tmp_path / "powers.npy", np.full((2, 21), 100.0))
    one = [*FLAGS[:-1], 1]
    for command in (["solve", *one], ["check", *FLAGS, "powers.npy"]):
        assert "--tight-bounds" in cli(*command).stdout
    assert f"gap {tight_rows.reference_gap[0]:.1e}" in cli("solve", *one, "--tight-bounds").stdout
    checked = cli("check", *FLAGS, "powers.npy", "--tight-bounds", "--format", "json").stdout
    assert f"{tight_rows.reference_gap[1]:.12f}"[:9] in checked


def test_a_stored_run_gets_its_bounds_once_and_all_its_rows_are_read_against_them(
    tmp_path, tight_rows, provers
):
    out = tmp_path / "run"
    usual = compared(drops=1, out=out)
    parts = {path: path.read_bytes() for path in (out / "parts").iterdir()}
    extended = compared(out=out, tight_bounds=True)
    assert provers == ["groups"] * 2  # for the stored drop, and for the new one
    assert extended.seconds[0] == usual.seconds[0]
    assert all(path.read_bytes() == held for path, held in parts.items())
    pd.testing.assert_frame_equal(extended[BOUNDED], tight_rows[BOUNDED])

    compared(out=out, tight_bounds=True)
    later = compared("fractional", out=out)
    assert len(provers) == 2
    loaded = cfbench.load_results(out)
    assert len(loaded) == 4
    for rows in (later, loaded):
        assert rows.bound.tolist() == pytest.approx(tight_rows.bound[rows["drop"]].tolist())
        assert not rows.can_tighten.any()


def test_the_bounds_stay_with_their_setting_when_a_sweep_grows(tmp_path):
    out = tmp_path / "run"
    first = compared(drops=1, out=out, pmax_dbm=10, tight_bounds=True)
    swept = compared(drops=1, out=out, pmax_dbm=[20, 10])
    for rows in (swept, cfbench.load_results(out)):
        assert rows.bound[rows.pmax_dbm == 10].tolist() == first.bound.tolist()
        assert rows.can_tighten.tolist() == (rows.pmax_dbm == 20).tolist()


def test_a_closed_gap_confirms_the_reference_and_a_claim_but_no_heuristic():
    def row(solver, message=""):
        values = {"value": 9.0, "reference_value": 9.0, "gap": 0.1, "reference_gap": 0.1}
        labels = {"solver": solver, "message": message, "status": "feasible", "objective": "sum-se"}
        return values | labels | {"bound": 10.0, "tolerance": 1e-3}

    rows = [row("multi-start"), row("mine", UNCONFIRMED), row("wmmse"), row("multi-start")]
    rows[-1]["status"] = "wrong"
    read_against(rows, 11)
    assert [(each["status"], each["bound"]) for each in rows[:3]] == [("feasible", 10)] * 3
    read_against(rows, 9.001)
    assert [each["status"] for each in rows] == ["optimal", "optimal", "feasible", "wrong"]
    read_against(rows, 8)
    assert all(each["disagrees"] and each["bound"] == 9.001 for each in rows[:3])


def test_a_tight_bound_that_an_answer_beats_is_dropped_and_fails_the_run(monkeypatch, cli):
    too_tight = catalogue.GROUPS._replace(of=lambda *_: 1.0)
    monkeypatch.setattr(catalogue, "declared_for", lambda _: [too_tight])
    stored = ["compare", *FLAGS, "--solvers", "full-power", "--out", "run"]
    cli(*stored)
    for _ in range(2):
        assert "is wrong" in " ".join(cli(*stored, "--tight-bounds", status=1).stdout.split())
    done = cli("compare", *FLAGS, "--solvers", "full-power", "--tight-bounds", status=1)
    assert "a bound of cfbench's own is wrong" in " ".join(done.stdout.split())
    assert "--solvers full-power --tight-bounds" in done.stdout
    problem = next(cfbench.load_problems("textbook", **SUM_SE))
    with pytest.warns(UserWarning, match="is wrong, and is dropped"):
        solution = cfbench.solve(problem, tight_bounds=True)
    assert solution.bound > 1.1 * solution.value
    assert cfbench.certify(problem, solution).gap > 0.1


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"link": "downlink", "max_load": 2, "power_rule": "equal-share"}, "fixed by a rule"),
        ({"link": "downlink", "max_load": 2, "model": "channels"}, "with known channels"),
        ({"link": "downlink", "max_cluster": 3, "candidates": 12}, "give fewer candidates"),
        ({"link": "downlink", "max_awake": 50}, "it needs a limit on each AP's users"),
        ({"objective": "sum-se", "choose_pilots": True}, "does not take a choice of pilots"),
        ({"objective": "sum-se", "candidates": 7}, "give fewer candidates"),
        ({"link": "downlink", "objective": "product-sinr"}, "take product-sinr on the downlink"),
    ],
)
def test_the_warning_names_why_there_is_no_bound(options, reason):
    assert reason in why_no_bound(next(cfbench.load_problems("textbook", **options)))


def test_a_prover_that_fails_leaves_the_usual_bound_and_that_is_said(monkeypatch):
    usual = compared()
    monkeypatch.setattr(
        catalogue, "declared_for", lambda _: [catalogue.GROUPS._replace(proof_type=str)]
    )
    with pytest.warns(UserWarning, match="nothing tighter than the usual bound"):
        tight = compared(tight_bounds=True)
    assert tight.bound.tolist() == usual.bound.tolist()
    assert tight.tight_bound.tolist() == [np.inf] * 2
    with pytest.warns(UserWarning, match="nothing tighter than the usual bound"):
        cfbench.solve(next(cfbench.load_problems("textbook", **SUM_SE)), tight_bounds=True)


def test_a_bound_on_the_least_power_is_no_upper_one():
    row = {"value": 9.0, "reference_value": 9.0, "gap": 0.5, "reference_gap": 0.5, "bound": 4.5}
    row |= {"objective": "least-power", "solver": "mine", "message": "", "tolerance": 1e-6}
    read_against([row], 8.1)
    assert (row["bound"], row["upper"], row["gap"]) == (8.1, None, pytest.approx(0.1))


@pytest.mark.slow
def test_workers_give_the_same_bounds_to_new_rows_and_to_stored_ones(tmp_path):
    def run(**how):
        size = {"aps": 16, "users": 6, "side_m": 400}
        options = {"link": "downlink", "objective": "sum-se", "set": size, "drops": 2}
        return cfbench.compare("textbook", "equal-share", **options | how)

    usual = run(drops=1, out=tmp_path / "run")
    rows = run(out=tmp_path / "run", jobs=2, tight_bounds=True)
    pd.testing.assert_frame_equal(rows[BOUNDED], run(tight_bounds=True)[BOUNDED], rtol=1e-6)
    assert rows.reference_gap[0] < usual.reference_gap[0] / 2
