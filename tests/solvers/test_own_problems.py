"""Objectives and constraints that are functions: the search, the listing and the judging."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.problems.proofs import Unconstrained

SHORT = {"budget": 2}


def reward(_, answer, price=0.5):
    return answer.user_se.sum() - price * answer.clusters.sum()


def fronthaul(_, answer):
    return answer.clusters @ answer.user_se - 6


def on(link, posed):
    return posed if link == "uplink" else posed.downlink()


def estimated(users=3, **more):
    gains = channels(0, aps=3, users=users)[1]
    return cfbench.Problem.from_gains(gains, antennas=4, pilot_length=2, candidates=2, **more)


@pytest.mark.compiled
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_the_least_power_with_its_floors_as_a_function_is_found(link):
    ours = on(link, problem(objective="least-power", min_se=[1, 2, 1, 0.5]))
    own = ours.replace(
        objective=lambda _, answer: -answer.powers_mw.sum(),
        constraints=[lambda _, answer: [1, 2, 1, 0.5] - answer.user_se],
        min_se=None,
    )
    found = cfbench.solve(own, **SHORT)
    check = cfbench.certify(own, found)
    assert (found.status, check.bound, check.gap) == ("feasible", np.inf, np.inf)
    assert -check.achieved == pytest.approx(cfbench.solve(ours).value, rel=1e-3)


def test_one_user_gets_the_power_at_which_its_slope_is_the_price():
    def priced(_, answer):
        return answer.user_se.sum() - 0.1 * answer.powers_mw.sum() - 50

    found = cfbench.solve(cfbench.Problem.from_coefficients([2], [[0]], 1, objective=priced))
    assert found.powers_mw == pytest.approx([10 / np.log(2) - 0.5], rel=1e-3)
    assert found.value < 0


@pytest.mark.compiled
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_limit_on_the_load_as_a_function_gives_the_proven_optimum(link):
    best = cfbench.solve(on(link, problem(1, max_load=2)))
    own = on(link, problem(1, constraints=[lambda _, answer: answer.clusters.sum(axis=1) - 2]))
    found = cfbench.solve(own)
    assert best.value * 0.97 <= found.value <= best.value * (1 + 1e-4)
    free = cfbench.solve(on(link, problem(1)))
    assert cfbench.certify(own, found).bound == pytest.approx(free.value, rel=1e-4)


def test_a_problems_objective_is_text_that_still_holds_its_function():
    objective = problem(objective=reward).objective
    assert (objective, objective.function) == ("reward", reward)


def test_a_constraint_that_does_not_bind_leaves_the_optimum_proven():
    own = problem(constraints=[lambda _, answer: answer.user_se - 99])
    found = cfbench.solve(own)
    assert (found.status, found.value) == ("optimal", pytest.approx(cfbench.solve(problem()).value))
    assert cfbench.certify(own, found).gap < 1e-6
    poor = cfbench.solve(own, "full-power")
    for forged in (poor, replace(poor, powers_mw=-poor.powers_mw), None):
        bound = cfbench.certify(own, replace(poor, proof=Unconstrained(forged))).bound
        assert bound >= found.value


@pytest.mark.parametrize("more", [{}, {"choose_pilots": True}, {"max_load": 2, "min_se": 0.3}])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_rule_with_few_choices_is_proven_as_plain_listing_finds(link, more):
    posed = estimated(objective=reward, constraints=[lambda p, a: fronthaul(p, a) + 3], **more)
    is_uplink = link == "uplink"
    posed = (
        posed.replace(power_rule="fractional")
        if is_uplink
        else posed.downlink(23, "local", "equal-share")
    )
    found, listed = cfbench.solve(posed), cfbench.solve(posed, "link-listing")
    assert (found.status, found.value) == ("optimal", pytest.approx(listed.value))
    assert cfbench.certify(posed, found).gap == 0
    loose = cfbench.solve(posed.replace(constraints=None, objective=partial(reward, price=-1)))
    assert loose.clusters.sum() > found.clusters.sum()


@pytest.mark.compiled
def test_a_step_in_the_cost_is_crossed():
    def cost(_, answer):
        return -10 * np.ceil(answer.clusters.any(axis=1).sum() / 3) - answer.powers_mw.sum() / 1e3

    posed = problem(aps=8, candidates=8, objective=cost, min_se=0.5).downlink()
    found = cfbench.solve(posed, **SHORT)
    assert found.clusters.any(axis=1).sum() <= 3
    assert cfbench.certify(posed, found).achieved == pytest.approx(found.value)


def test_partial_answers_are_completed_for_the_users_own_problem():
    posed = problem(objective=partial(reward, price=5))
    assert cfbench.solve(posed, "full-power").clusters.sum() == 4
    assert posed.best_clusters(posed.pmax_mw).sum() > 4
    given = cfbench.solve(posed, lambda p: {"clusters": p.candidates})
    assert (given.clusters == posed.candidates).all()
    assert given.value > cfbench.certify(posed, posed.pmax_mw, posed.candidates).achieved


def test_a_loss_is_a_difference_and_a_broken_constraint_an_outage():
    def needle(_, answer):
        return -20 + 7 * np.isclose(answer.powers_mw[0], 3.21, rtol=1e-9)

    posed = problem(scheme="fixed", objective=needle, constraints=[lambda _, a: a.powers_mw - 50])
    powers = {"lucky": 3.21, "plain": 50 + 9e-7, "over": 50 + 6e-5}
    rows = cfbench.compare(posed, {name: np.full((1, 4), p) for name, p in powers.items()})
    assert rows.status.tolist() == ["feasible", "feasible", "outage"]
    assert rows.loss[:2].tolist() == [-7, 0]
    assert "breaks the constraint lambda by 6e-05 in its entry 0" in rows.message[2]
    text = " ".join(cfbench.table(rows).split())
    assert all(word in text for word in ("needle", "-7.00", "lucky beats", "no useful bound"))
    assert "-13.00" in cfbench.table(rows, statistic="mean")
    assert cfbench.check(posed, np.full((1, 4), 3.21)).loss.tolist() == [-7]


@pytest.mark.compiled
@pytest.mark.parametrize("rule", [None, "full-power"])
def test_constraints_that_nobody_keeps_leave_the_drop_undecided(rule):
    posed = estimated(constraints=[lambda *_: 1.0], power_rule=rule, scheme="fixed")
    assert cfbench.solve(posed, **SHORT).status == "limit"
    rows = cfbench.compare(posed, {"full": posed.pmax_mw[None]})
    assert (rows.status[0], rows.answerable[0]) == ("outage", False)
    floored = posed.replace(objective=reward, min_se=30, constraints=None)
    assert cfbench.compare(floored, "own-search").status[0] == "infeasible"


def in_place(_, answer):
    answer.user_se[0] = 0


@pytest.mark.parametrize("role", ["objective", "constraints"])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda *_: 1 / 0, r"failed: test_own_problems.py, line \d+: ZeroDivisionError"),
        (lambda *_: np.nan, "returned NaN"),
        (lambda *_: None, "returned NoneType"),
        (lambda _, a: np.ones(1 + (a.powers_mw[0] < 50)), "shape"),
        (in_place, "changes its arguments"),
        (lambda *_: -np.random.default_rng().random(), "is random"),
    ],
)
def test_a_faulty_function_is_named_with_its_drop(role, function, words):
    with pytest.raises(
        ValueError, match=f"problems, drop 0: the {role[:9]}. *(lambda|in_place) .*{words}"
    ):
        cfbench.compare(problem(scheme="fixed", **{role: function}), "own-search")


def test_what_cannot_work_is_refused_by_name(tmp_path):
    posed = problem(objective=reward)
    with pytest.raises(ValueError, match="an export cannot hold the objective reward"):
        cfbench.export(posed, tmp_path / "a.npz")
    with pytest.raises(ValueError, match="reward is a function of one drop"):
        cfbench.Batch([posed]).value(posed.pmax_mw[None])
    with pytest.raises(cfbench.Unsupported, match="not reward"):
        cfbench.solve(posed, "policy-iteration")
    with pytest.raises(cfbench.Unsupported, match="constraints that are functions"):
        cfbench.solve(problem(constraints=fronthaul), "policy-iteration")
    with pytest.raises(ValueError, match="must be a function"):
        problem(constraints=[3])


def test_a_data_file_cannot_name_a_function_to_run(tmp_path):
    settings = '{"cfbench_export": 5, "options": {"objective": "mine.py:f"}}'
    np.savez(tmp_path / "a.npz", h=channels(0)[0], settings=settings)
    (tmp_path / "a.toml").write_text('preset = "small"\nobjective = "mine.py:f"\n')
    for name in ("a.npz", "a.toml"):
        with pytest.raises(ValueError, match="name code to run"):
            cfbench.load_problems(tmp_path / name)


@pytest.mark.compiled
@pytest.mark.usefixtures("few_figures")
def test_a_stored_run_notices_a_change_and_opens_without_the_function(cli, tmp_path):
    def write(price, failing=0):
        (tmp_path / "mine.py").write_text(
            f"def reward(problem, answer):\n    import prices\n"
            f"    assert problem.gains[0, 0] != prices.FAILING\n"
            f"    return answer.user_se.sum() - {price} * answer.powers_mw.sum()\n"
            "def cap(problem, answer):\n    return answer.user_se - 5\n"
        )
        (tmp_path / "prices.py").write_text(f"FAILING = {failing}\n")

    command = ["compare", "small", "--set", "users=2", "--scheme", "fixed", "--out", "run"]
    command += ["--objective", "mine.py:reward", "--constraints", "mine.py:cap"]
    command += ["--solvers", "fractional,own-search"]
    *_, third = cfbench.load_problems("small", set={"users": 2}, drops=3)
    write(0.1, third.gains[0, 0])
    assert "reward" in cli(*command, "--drops", 2).stdout
    assert "drop 2: the objective reward failed" in cli(*command, status=2).stderr
    write(0.2, third.gains[0, 0])
    assert "the objective reward has changed" in cli(*command, status=2).stderr
    (tmp_path / "mine.py").unlink()
    assert len(cfbench.load_results(tmp_path / "run")) == 4
    assert "reward" in cli("report", "run").stdout


@pytest.mark.compiled
def test_a_stored_run_notices_a_value_that_the_function_encloses(tmp_path):
    def run(price):
        def priced(_, answer):
            return answer.user_se.sum() - price * answer.powers_mw.sum()

        options = {"set": {"users": 2}, "scheme": "fixed", "drops": 1, "out": tmp_path}
        return cfbench.compare("small", "full-power", objective=[priced, "sum-se"], **options)

    assert run(0.1).setting.tolist() == ["objective=priced", "objective=sum-se"]
    assert "priced" in cfbench.table(run(0.1))
    with pytest.raises(ValueError, match="the objective priced has changed"):
        run(0.2)
