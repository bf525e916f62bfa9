"""A user's constraint means the same in any unit."""

import numpy as np
import pytest
from support import problem

import cfbench
from cfbench.objectives.outcome import Outcome
from cfbench.problems.constraints.own import keeps_constraints, units_of

pytestmark = pytest.mark.plain
UNITS = [1e-12, 1.0, 1e12]
POWERS = np.array([10.0, 20.0, 30.0, 40.0])


def holds(constraint, unit=1.0, powers=POWERS, clusters=None, **options):
    def scaled(posed, answer):
        return unit * np.asarray(constraint(posed, answer))

    posed = problem(constraints=scaled, **options)
    answer = {"powers_mw": powers, "clusters": posed.candidates if clusters is None else clusters}
    return cfbench.solve(posed, lambda _: answer).status == "feasible"


RATES = np.log2(1 + problem().user_sinr(POWERS, problem().candidates))
# Each is broken by the fraction `over`.
SMOOTH = {
    "total": lambda a, over: a.powers_mw.sum() - 100 / (1 + over),
    "in dB": lambda a, over: 10 * np.log10(a.powers_mw.sum() * (1 + over)) - 20,
    "clipped": lambda a, over: max(a.powers_mw.sum() - 100 / (1 + over), 0),
    "equal": lambda a, over: abs(a.powers_mw.sum() - 100 / (1 + over)),
    "difference": lambda a, over: a.powers_mw[1] * (1 + over) - 2 * a.powers_mw[0],
    "rates": lambda a, over: np.log2(1 + (2**RATES - 1) * (1 + over)) - a.user_se,
    "clipped rates": lambda a, over: np.maximum((2**RATES - 1) * (1 + over) - a.user_sinr, 0),
    "mixed units": lambda a, over: [a.powers_mw[0] - 99, 1e-9 * (a.powers_mw[3] * (1 + over) - 40)],
}


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("name", SMOOTH)
def test_noise_is_forgiven_and_more_is_not(name, unit):
    assert holds(lambda _, answer: SMOOTH[name](answer, 2e-7), unit)
    assert not holds(lambda _, answer: SMOOTH[name](answer, 1.1e-6), unit)


@pytest.mark.parametrize("unit", UNITS)
def test_under_a_rule_only_rounding_is_forgiven(unit):
    rule = {"power_rule": "full-power", "powers": np.full(4, 100.0)}
    assert holds(lambda _, answer: answer.powers_mw.sum() - 400 * (1 - 1e-14), unit, **rule)
    assert not holds(lambda _, answer: answer.powers_mw.sum() - 400 * (1 - 1e-11), unit, **rule)


@pytest.mark.parametrize("unit", UNITS)
def test_a_cost_of_links_is_forgiven_only_its_rounding(unit):
    assert 0.1 * 12 > 1.2
    assert holds(lambda _, answer: 0.1 * answer.clusters.sum() - 1.2, unit)
    assert holds(lambda _, a: [0.1 * a.clusters.sum() - 1.2, a.powers_mw[0] - 10 + 1e-7], unit)
    assert not holds(lambda _, answer: 0.1 * answer.clusters.sum() - 1.2 + 1e-9, unit)
    assert not holds(lambda *_: 1e-9, unit)


def test_neither_a_jump_nor_a_pole_nearby_is_taken_for_noise():
    on_the_edge = RATES * [1 - 1e-9, 1 - 1e-4, 2, 0]
    assert not holds(lambda _, answer: (answer.user_se < on_the_edge).sum())
    assert not holds(lambda _, answer: 1 + 1e12 * (answer.powers_mw[0] > 10.001))
    assert not holds(lambda _, answer: 1 if answer.powers_mw[0] == 10 else np.inf)
    assert not holds(lambda _, answer: np.inf)
    fewer = problem().candidates & (problem().candidates.cumsum(axis=0) == 1)
    assert not holds(lambda _, a: 1 / (a.clusters.sum() + 1e-30) - 0.2, clusters=fewer)


@pytest.mark.parametrize("join", [max, lambda *terms: np.maximum(terms, 0).sum()])
@pytest.mark.parametrize("other", [lambda total: total - 100, lambda total: abs(total - 100)])
def test_a_large_term_on_its_limit_forgives_nothing_in_a_small_one(join, other):
    assert not holds(lambda _, a: join(1e-9 * a.powers_mw[0] - 5e-9, other(a.powers_mw.sum())))
    assert holds(lambda _, a: join(1e-9 * a.powers_mw[0] - 1e-8, other(a.powers_mw.sum() + 1e-6)))


@pytest.mark.parametrize("over", [0, 8e-7])
def test_an_entry_that_is_clipped_at_0_holds_on_its_limit_and_within_the_noise(over):
    assert holds(lambda _, answer: max(answer.powers_mw[0] - 10 * (1 - over), 0))


@pytest.mark.parametrize("term", [lambda power: power - 5, lambda power: max(power, 10) - 5])
def test_a_large_cost_of_links_forgives_nothing_in_a_term_of_the_powers(term):
    assert not holds(lambda _, a: 1e-9 * term(a.powers_mw[0]) + 1e6 * (a.clusters.sum() - 12))


def test_a_count_is_not_forgiven_what_noise_would_change():
    assert not holds(lambda _, answer: (answer.powers_mw > POWERS * [1 - 1e-9, 2, 2, 2]).sum())
    assert not holds(lambda _, answer: (answer.powers_mw < POWERS * [1 + 1e-9, 0, 0, 0]).sum())
    assert not holds(lambda _, answer: 1 + (abs(answer.powers_mw - POWERS) > 1e-9).sum())


def test_a_count_on_its_limit_holds_whatever_noise_would_change():
    assert holds(lambda _, answer: (answer.powers_mw > POWERS * [1 - 1e-9, 2, 2, 2]).sum() - 1)


def test_a_function_may_fail_on_the_answers_nearby():
    def picky(_, answer):
        assert (answer.powers_mw <= POWERS).all()
        return answer.powers_mw.sum() - 100 + 1e-5 + 0 * np.log(answer.clusters.sum())

    assert holds(picky)
    assert not holds(lambda _, answer: answer.powers_mw[answer.powers_mw == 10] - 9)


def test_the_message_names_the_entry_that_is_broken_and_not_one_that_is_forgiven():
    def entries(_, answer):
        return [1e9 * (answer.powers_mw[0] - 10 + 1e-6), 1e-9]

    with pytest.raises(ValueError, match="by 1e-09 in its entry 1$"):
        cfbench.certify(problem(constraints=entries), POWERS, problem().candidates)
    with pytest.raises(ValueError, match="by 2$"):
        cfbench.certify(problem(constraints=lambda *_: 2), POWERS, problem().candidates)
    assert holds(lambda *_: 0.0)


def test_an_entry_is_counted_in_a_size_that_follows_its_unit():
    def sizes(constraint):
        posed = problem(constraints=constraint)
        return units_of(posed, Outcome.of(posed, np.ones(4), POWERS, posed.candidates))

    given = sizes(
        lambda _, a: [1e-3 * (a.powers_mw[0] - 10), -1e-5, 1e-6 * (a.clusters.sum() - 12), 0]
    )
    assert given == pytest.approx([1e-2, 1e-5, 1.2e-5, 1e-2])
    assert sizes(lambda *_: 0.0).tolist() == [1]


def test_a_search_takes_only_its_share_of_the_noise():
    posed = problem(constraints=lambda _, answer: answer.powers_mw[0] - 10 * (1 - 6e-7))
    outcome = Outcome.of(posed, np.ones(4), POWERS, posed.candidates)
    assert keeps_constraints(posed, outcome)
    assert not keeps_constraints(posed, outcome, share=0.5)
    assert not keeps_constraints(posed, outcome._replace(powers_mw=POWERS * (1 + 6e-7)))
    assert keeps_constraints(posed.replace(constraints=lambda *_: 0.0), outcome)


def interference(unit):
    return lambda posed, answer: (posed.gains @ answer.powers_mw - 1e-8) * unit


@pytest.mark.slow
def test_a_limit_on_the_interference_is_kept_whatever_its_unit():
    values = []
    for unit in (1, 1e8):
        options = {"scheme": "fixed", "objective": "sum-se", "constraints": [interference(unit)]}
        posed = next(cfbench.load_problems("small", **options))
        solution = cfbench.solve(posed, budget=0)
        assert (posed.gains @ solution.powers_mw).max() == pytest.approx(1e-8, rel=1e-3)
        assert (posed.gains @ solution.powers_mw).max() <= 1e-8 * (1 + 1e-6)
        with pytest.raises(ValueError, match="breaks the constraint"):
            cfbench.certify(posed, solution.powers_mw * min(1.001, 100 / solution.powers_mw.max()))
        values.append(solution.value)
    assert values[0] == pytest.approx(values[1], rel=1e-4)


@pytest.mark.slow
def test_the_search_gives_a_user_exactly_no_power_where_it_may_have_none():
    free = problem(objective="sum-se").downlink()
    solution = cfbench.solve(free.replace(constraints=lambda _, a: a.powers_mw[:, 0]), budget=1)
    assert not solution.powers_mw[:, 0].any()
    assert solution.value >= 0.999 * cfbench.solve(free.replace(weights=[1e-9, 1, 1, 1])).value
