"""Cross-validation catches each kind of wrong answer, and only those."""

import shlex
from functools import partial

import faulty_solvers as faulty
import numpy as np
import pytest
from support import CASES, FAULTY

import cfbench

WRONG = {
    "overstates_sinr": "it states an SINR",
    "understates_sinr": "it states an SINR",
    "nan_sinr": "it states an SINR of nan",
    "wrong_powers": "it states an SINR",
    "wrong_clusters": "it states an SINR",
    "off_the_menu": "not on its exhaustive menu",
    "over_the_limit": "over its limit",
    "wrong_shape": "one power for each",
    "calls_a_heuristic_optimal": "is reachable",
    "boastful_heuristic": "it states an SINR",
}


def test_each_wrong_solver_is_caught_without_a_right_one_beside_it():
    solvers = [getattr(faulty, name) for name in WRONG]
    rows = cfbench.compare("small", solvers, drops=1, scheme="exhaustive")
    assert rows.status.tolist() == ["wrong"] * len(WRONG)
    for row in rows.itertuples():
        assert WRONG[row.solver] in row.message


@pytest.mark.parametrize(
    "name", ["overstates_sinr", "wrong_powers", "wrong_clusters", "over_the_limit"]
)
@pytest.mark.slow
def test_compare_exits_1_and_its_command_repeats_the_fault(cli, name):
    options = ["--drops", 2, "--seed", 4, "--set", "users=5", "--scheme", "exhaustive"]
    output = cli("compare", *options, "--solvers", f"spectral,{FAULTY}:{name}", status=1).stdout
    assert "Verdict: DISAGREEMENT" in output
    assert "0/2" in output
    command = [line for line in output.splitlines() if line.startswith("  cfbench compare")][-1]
    assert "--drop 1" in command
    again = cli(*shlex.split(command)[1:], status=1).stdout
    fault = again[again.rindex(f"{FAULTY}:{name} on ") : again.index("Verdict")].strip()
    assert fault in output


def test_more_than_the_least_powers_is_a_disagreement():
    row = cfbench.compare(CASES / "two-islands.npz", [faulty.wasteful], scheme="exhaustive").iloc[0]
    assert (row.status, row.disagrees) == ("optimal", True)
    assert row.power_error == pytest.approx(0.5)


def test_tied_clusters_are_counted_apart():
    def with_the_dead_ap(problem, dead):
        solution = cfbench.solve(problem)
        solution.clusters[...] ^= dead & problem.candidates
        return solution

    dead = ~np.load(CASES / "dead-ap.npz")["h"].any(axis=1)
    solvers = ["policy-iteration", partial(with_the_dead_ap, dead=dead)]
    rows = cfbench.compare(CASES / "dead-ap.npz", solvers, scheme="exhaustive")
    assert rows.cluster_match.tolist() == ["same", "tie"]
    assert not rows.disagrees.any()


def test_heuristics_and_limits_show_a_loss_and_do_not_disagree():
    solvers = "policy-iteration,full-power,fixed-point:max_iter=2"
    rows = cfbench.compare("small", solvers, drops=1, scheme="add-ap")
    assert rows.status.tolist() == ["optimal", "feasible", "limit"]
    assert not rows.disagrees.any()
    assert rows.loss_db.tolist() == pytest.approx((rows.sinr_db[0] - rows.sinr_db).tolist())
    assert rows.gap.tolist() == pytest.approx((1 - rows.sinr / rows.sinr[0]).tolist(), abs=1e-9)


def test_rows_give_the_fronthaul_that_their_clusters_need():
    row = cfbench.compare("large", "policy-iteration", drops=1, scheme="exhaustive").iloc[0]
    served = np.concatenate(row.clusters)
    assert row.mean_cluster_size == len(served) / 58
    assert row.max_ap_load == np.bincount(served).max()
