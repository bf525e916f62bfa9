"""Few discrete variables are proven by listing, and the certificate trusts none of it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from combinations import covering, design_around
from support import channels, paper

import cfbench
from cfbench.certificates.certification import is_refuted
from cfbench.problems.proofs import EveryChoice
from cfbench.variables import Choice, Phase, Real
from cfbench_solvers.local.designs import answering

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
H, _ = channels(1, aps=3, antennas=3, users=2)
TABLE = np.random.default_rng(0).uniform(1, 9, (3, 3, 2, 2))


def looked_up(mode, turn):
    return TABLE[*mode, round(turn[0] / np.pi)]


def selected(port, **settings):
    return cfbench.Problem.from_channels(H[range(3), port, None], candidates=2, **settings)


def formula(**keywords):
    return cfbench.Design({"mode": Choice(2, 3), "turn": Phase(1, 2)}, sinr=looked_up, **keywords)


def nested(constraints=None, **settings):
    def inner(port):
        return selected(port, **settings)

    return cfbench.Design({"port": Choice(3, 3)}, problem=inner, constraints=constraints)


def assert_proven(design, value):
    solution = cfbench.solve(design)
    certificate = cfbench.certify(design, solution)
    assert solution.status == "optimal"
    assert [solution.value, certificate.achieved] == pytest.approx([value] * 2, rel=1e-6)
    assert certificate.bound == pytest.approx(value, rel=1e-4)
    return solution


def test_a_formula_is_proven_under_its_floors_and_constraints():
    best = assert_proven(formula(), TABLE.min(axis=3).max()).variables
    elsewhere = formula(
        constraints=lambda _, a: 0.5 - abs(a.variables["mode"][0] - best["mode"][0])
    )
    assert_proven(elsewhere, np.delete(TABLE, best["mode"][0], 0).min(axis=3).max())
    lowest = formula(objective=lambda _, answer: -answer.user_sinr.sum(), min_sinr_db=6)
    assert_proven(lowest, -TABLE.sum(axis=3)[TABLE.min(axis=3) >= 10**0.6].min())


def test_a_listing_that_skips_a_choice_is_not_confirmed(monkeypatch):
    best = cfbench.solve(formula())
    every = answering._every_code

    def all_but_the_best(space):
        return (
            code
            for code in every(space)
            if (code.levels != space.code(best.variables).levels).any()
        )

    monkeypatch.setattr(answering, "_every_code", all_but_the_best)
    claim = cfbench.solve(formula())
    assert claim.value < best.value == cfbench.certify(formula(), claim).bound


PORTS = list(itertools.product(range(3), repeat=3))


def test_an_inner_problem_is_proven_for_every_choice():
    values = {port: cfbench.solve(selected(port)).value for port in PORTS}
    best = assert_proven(nested(), max(values.values())).variables["port"]
    other = nested(lambda _, answer: 0.5 - abs(answer.variables["port"][0] - best[0]))
    assert_proven(other, max(value for port, value in values.items() if port[0] != best[0]))
    design = paper("fluid_antennas", aps=2, users=2, ports=2)
    every = itertools.product(range(2), repeat=2)
    assert_proven(design, max(cfbench.solve(design.pose(port=port)).value for port in every))


def test_choices_without_an_answer_are_proven_to_have_none():
    fair = [cfbench.solve(selected(port)).sinr_db for port in PORTS]
    floored = {"objective": "least-power", "min_sinr_db": np.median(fair) + 0.01}
    values = [cfbench.solve(selected(port, **floored)).value for port in PORTS]
    assert np.isnan(values).any()
    assert_proven(nested(**floored), np.nanmin(values))


def test_that_no_choice_is_feasible_is_proven_and_never_taken_on_trust():
    fair = max(cfbench.solve(selected(port)).sinr_db for port in PORTS)
    best = 10 * np.log10(TABLE.min(axis=3).max())
    for design, floor in ((nested(), fair), (formula(), best)):
        hopeless, tight = (
            design.replace(objective="product-sinr", min_sinr_db=floor + db) for db in (0.01, -0.01)
        )
        claim = cfbench.solve(hopeless)
        assert claim.status == "infeasible"
        assert is_refuted(hopeless, claim)
        assert not is_refuted(tight, claim)
        assert not is_refuted(tight, replace(claim, proof=None))
        (row,) = cfbench.compare([hopeless], "random-variables").itertuples()
        assert (row.status, row.answerable) == ("infeasible", False)


@pytest.mark.parametrize("strong", [0, 1])
def test_a_constraint_that_reads_the_inner_answer_in_one_mode_rules_out_no_choice(strong):
    def capped(_, answer):
        return answer.user_se[0] - 0.1 if answer.variables["mode"][0] == strong else -1.0

    def inner(mode):
        return cfbench.Problem.from_coefficients([1 if mode == strong else 1e-6] * 2, np.eye(2), 1)

    design = cfbench.Design({"mode": Choice(1, 2)}, problem=inner, constraints=capped)
    solution = cfbench.solve(design)
    assert solution.value == pytest.approx(2**0.1 - 1, rel=1e-4)
    assert solution.status == "feasible"
    assert cfbench.certify(design, solution).bound == pytest.approx(100 / 101)


def test_no_forged_proof_lowers_the_bound():
    design = nested()
    best = cfbench.solve(design)
    solutions = best.proof.solutions
    key = tuple(best.variables["port"].tolist())
    worst = min(solutions, key=lambda each: solutions[each].value)
    poor = cfbench.solve(design, lambda _: {"port": worst})
    forgeries = [
        {worst: solutions[worst]},
        {each: solutions[each] for each in solutions if each != key},
        dict.fromkeys(solutions, solutions[worst]),
        solutions | {key: replace(solutions[worst], status="infeasible")},
        solutions | {key: None},
        solutions | {key: replace(solutions[key], powers_mw=np.full(2, np.nan))},
        None,
    ]
    for forged in forgeries:
        certificate = cfbench.certify(design, replace(poor, proof=EveryChoice(forged)))
        assert certificate.bound >= best.value * (1 - 1e-9)
    honest = cfbench.certify(design, replace(poor, proof=best.proof))
    assert honest.bound == pytest.approx(best.value)


def test_a_continuous_variable_leaves_no_proof():
    design = cfbench.Design(
        {"mode": Choice(1, 2), "x": Real(1, 0, 1)}, sinr=lambda mode, x: x + mode
    )
    solution = cfbench.solve(design, budget=2)
    assert solution.status == "feasible"
    assert cfbench.certify(design, solution).bound == np.inf


@pytest.mark.compiled
@pytest.mark.parametrize("case", covering(2)[::3], ids="-".join)
def test_every_kind_of_problem_can_be_the_inner_one(case):
    listed = design_around(case, Choice(1, 2))
    ends = [cfbench.solve(listed.pose(loss=[k])).value for k in (0, 1)]
    is_minimised = case[1].startswith("least")
    best = (np.nanmin if is_minimised else np.nanmax)(ends)
    solution = cfbench.solve(listed)
    assert cfbench.certify(listed, solution).achieved == pytest.approx(best, rel=1e-4)
    if {"own", "constraints"}.isdisjoint(case):  # those take seconds for each solve
        climbed = design_around(case, Real(1, 0, 1))
        value = cfbench.certify(climbed, cfbench.solve(climbed, budget=0)).achieved
        assert (best / value if is_minimised else value / best) > 0.9
