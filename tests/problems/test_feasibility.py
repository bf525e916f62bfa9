"""Whether floors can be met, and how an answer that nearly meets them is raised."""

from dataclasses import replace

import numpy as np
import pytest
from support import problem

import cfbench
from cfbench.answers.examination import examine
from cfbench.certificates.certification import is_refuted
from cfbench.problems.completion.max_min_answer import max_min_answer
from cfbench.problems.constraints.floors import max_min_over_floors, meeting_floors
from cfbench.problems.posing.user_powers import affine_of
from cfbench.problems.solution import amended, bare
from cfbench_solvers.floors import least_power_by

pytestmark = pytest.mark.plain


def with_floors(posed, floors):
    with np.errstate(divide="ignore"):
        return posed.replace(objective="least-power", min_sinr_db=10 * np.log10(floors))


@pytest.mark.parametrize(("lowest", "faint"), [(0.5, 5e-13), (3, 1e-12), (1e-19, 1e-30)])
def test_a_user_without_a_floor_weighs_next_to_nothing_in_a_start(lowest, faint):
    weights = max_min_over_floors(with_floors(problem(), [lowest, 0, 7, 9])).weights
    assert weights == pytest.approx([lowest, faint, 7, 9], rel=1e-9, abs=0)


def test_without_floors_nothing_is_solved_or_refuted():
    posed = with_floors(problem(), np.zeros(4))
    assert max_min_answer(posed) is None
    weak = with_floors(problem(pmax_dbm=-99), np.zeros(4))
    assert not is_refuted(weak, bare(powers_mw=weak.pmax_mw))


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("shape", [[1, 0, 1, 1], [1, 0, 1e-3, 1], [1, 1, 1, 1]])
def test_a_proof_holds_just_beyond_the_edge_and_not_within_it(link, shape):
    free = problem() if link == "uplink" else problem().downlink()
    fair = max_min_answer(with_floors(free, shape))
    floors = fair.sinr * np.array(shape)
    beyond = with_floors(free, floors * 1.001)
    assert is_refuted(beyond, fair)
    assert not is_refuted(with_floors(free, floors * 0.999), fair)
    assert cfbench.solve(beyond).bound == pytest.approx(1 / 1.001)
    assert cfbench.solve(with_floors(free, floors * 0.999)).status == "optimal"
    assert not is_refuted(beyond, replace(fair, powers_mw=-fair.powers_mw, multipliers=None))


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_claim_without_any_arrays_proves_nothing(link):
    posed = with_floors(problem() if link == "uplink" else problem().downlink(), np.full(4, 0.01))
    with pytest.raises(ValueError, match="without powers"):
        cfbench.certify(posed, amended(bare(), status="infeasible"))


def test_a_user_without_a_floor_is_no_reason_to_refute_them():
    posed = with_floors(problem(pmax_dbm=[-99, 20, 20, 20]), [0, 1e-3, 1e-3, 1e-3])
    for powers in (posed.pmax_mw, posed.pmax_mw * [1, 0, 0, 0], posed.pmax_mw * [1, 1e-30, 0, 0]):
        assert not is_refuted(posed, bare(powers_mw=powers))


def test_a_weak_user_without_a_floor_neither_asks_nor_disturbs_in_a_proof():
    loud = cfbench.Problem.from_coefficients([1, 1e-30], [[0, 0], [1, 0]], 1)
    assert not is_refuted(with_floors(loud, [50, 0]), bare(powers_mw=np.array([0.0, 1.0])))
    weak = cfbench.Problem.from_gains([[1e-7, 1e-30]], antennas=8, pilot_length=1).downlink()
    posed = with_floors(weak, [1, 0])
    assert not is_refuted(posed, cfbench.solve(posed))


def test_a_verdict_among_the_users_with_floors_is_held_to_the_whole_problem():
    def gives_up(smaller):
        assert smaller.users == 3
        return amended(
            cfbench.solve(max_min_over_floors(smaller)), status="infeasible", value=np.nan
        )

    posed = with_floors(problem(), [0.01, 0, 0.01, 0.01])
    assert least_power_by(gives_up, posed).status == "limit"


def test_a_function_that_is_not_standard_refutes_nothing():
    options = {"users": 1, "objective": "least-power", "min_se": 5, "prelog": 0.5}
    posed = cfbench.Problem.from_function(lambda p: p / 100, **options)
    assert posed.min_sinr == pytest.approx([1023])
    assert not is_refuted(posed, bare(powers_mw=posed.pmax_mw))
    assert is_refuted(posed.replace(standard=True), bare(powers_mw=posed.pmax_mw))


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_floors_that_other_pilots_could_meet_are_not_out_of_reach(link):
    options = {"antennas": 4, "pilot_length": 2, "pilots": [0, 0, 0], "candidates": 1}
    given = cfbench.Problem.from_gains([[1e-9, 1e-7, 1e-9]], **options)
    given = with_floors(given if link == "uplink" else given.downlink(), [1, 0, 1])
    assert cfbench.solve(given).status == "infeasible"
    chosen = given.replace(choose_pilots=True, objective="energy-efficiency")
    assert cfbench.solve(chosen, "successive-cones").status == "limit"


def pair(floor, **more):
    """Pose user 0 hearing user 1, who has its own floor and the SINR 100 at full power."""
    options = {"objective": "sum-se", "min_sinr_db": 10 * np.log10([floor, 20])}
    return cfbench.Problem.from_coefficients([1, 1], [[0, 0], [1, 0]], 1, **options | more)


def test_the_users_above_their_floors_give_way_only_if_they_must():
    kept = meeting_floors(affine_of(pair(1)), np.array([50.9, 50.0]))
    assert kept == pytest.approx([51, 50])
    assert meeting_floors(affine_of(pair(1)), np.full(2, 100.0)) == pytest.approx([100, 99], 0.02)
    assert meeting_floors(affine_of(pair(5)), np.full(2, 100.0)) is None


def test_an_answer_that_was_scaled_back_to_its_limit_is_raised_to_its_floors():
    posed = cfbench.Problem.from_coefficients(
        [1, 1], np.zeros((2, 2)), 1, objective="sum-se", min_sinr_db=0
    )
    answer = examine(posed, bare(powers_mw=np.array([100.09, 1])))
    assert answer.solution.powers_mw == pytest.approx([100, 1], rel=1e-12)


def test_a_repair_is_remarked_on_only_if_it_costs_more_than_the_tolerance():
    short = bare(powers_mw=np.array([51 * (1 - 5e-5), 50]))
    consumed = {"objective": "least-consumption", "ap_w": 0, "antenna_w": 0, "traffic_w": 0}
    assert examine(pair(1, **consumed), short).remark == ""
    assert examine(pair(1, objective="least-power"), short).remark == (
        "user 0's SINR is 0.005% under its floor, and meeting the floors costs 0.0025% of the "
        "value; it is judged after that repair"
    )
