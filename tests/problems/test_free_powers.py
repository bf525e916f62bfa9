"""Under a downlink's power_rule, the optimum with free powers bounds the lowest SINR."""

from dataclasses import replace

import numpy as np
import pytest
from support import channels

import cfbench
from cfbench.certificates.trees.free_powers import FREE_POWERS
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.proofs import Tree, Witness

pytestmark = pytest.mark.plain


def ruled(seed, rule, **limits):
    gains = channels(seed, aps=3, users=3)[1] * 10.0 ** (seed % 3 - 1)
    uplink = cfbench.Problem.from_gains(gains, antennas=2, pilot_length=2, candidates=2, **limits)
    return uplink.downlink(power_rule=rule)


def bound_from(posed, answer, proof):
    return FREE_POWERS.of(posed, Evaluated(replace(answer, proof=proof), np.zeros(3), 1))


@pytest.mark.parametrize("rule", ["equal-share", "proportional-share"])
@pytest.mark.parametrize("limits", [{}, {"max_load": 2}, {"max_awake": 2, "weights": [1, 2, 3]}])
def test_it_is_the_free_optimum_and_no_forged_witness_passes_the_listing(rule, limits):
    rng = np.random.default_rng(0)
    for seed in range(3):
        posed = ruled(seed, rule, **limits)
        best = cfbench.solve(posed, "link-listing")
        free = cfbench.solve(posed.replace(power_rule=None, max_load=None, max_awake=None))
        bound = bound_from(posed, best, Tree([], {0: Witness(None, free.multipliers)}))
        assert best.value <= bound <= free.value * (1 + 1e-4)
        forged = [Witness(None, (rng.random(3), rng.random(3))) for _ in range(5)]
        forged += [Witness(None, "a"), Witness(is_refutation=True), None, 3]
        proofs = [*(Tree([], {0: each}) for each in forged), Tree(None, None), None]
        assert min(bound_from(posed, best, proof) for proof in proofs) >= best.value


def test_the_search_hands_over_the_witness_where_its_tree_leaves_a_gap():
    size = {"aps": 16, "users": 8, "side_m": 400}
    rule = {"link": "downlink", "power_rule": "equal-share"}
    posed = next(cfbench.load_problems("textbook", set=size, **rule))
    best = cfbench.solve(posed, budget=1)
    free = cfbench.solve(posed.replace(power_rule=None)).value
    assert best.bound == pytest.approx(free, rel=1e-4)
    assert cfbench.certify(posed, best).bound == pytest.approx(free, rel=1e-4)
    assert cfbench.certify(posed, replace(best, proof=None)).bound > 1.5 * free


def test_it_gives_no_bound_where_a_choice_of_pilots_has_no_relaxed_problem():
    cov = channels(0, aps=3, users=3)[1][..., None, None] * np.array([[1, 0.5], [0.5, 1]])
    uplink = cfbench.Problem.from_covariances(cov, pilot_length=2, candidates=1, choose_pilots=True)
    posed = uplink.downlink(power_rule="equal-share")
    witness = Witness(None, (np.ones(3), np.ones(3)))
    assert bound_from(posed, cfbench.solve(posed), Tree([], {0: witness})) == np.inf
