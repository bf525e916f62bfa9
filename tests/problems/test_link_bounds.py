"""The bounds over a choice of links, against every such choice."""

import itertools

import numpy as np
import pytest
from support import channels, mrc_sinr, problem

import cfbench
from cfbench.certificates.bounds.relaxed_cap import RELAXED_CAP, strengths
from cfbench.certificates.bounds.ruled import highest_on_downlink, highest_on_uplink
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.proofs import Relaxation
from cfbench.problems.solution import amended, bare

pytestmark = pytest.mark.plain


def choices_between(kept, allowed):
    for picked in itertools.product([False, True], repeat=(allowed & ~kept).sum()):
        links = kept.copy()
        links[allowed & ~kept] = picked
        yield links


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("allowed", [[[1, 1, 1]] * 3, [[1, 1, 1], [1, 0, 1], [0, 1, 0]]])
def test_at_given_powers_each_user_is_bounded_by_the_best_part_of_its_links(seed, allowed):
    posed = problem(seed, aps=4, users=3, scheme="exhaustive", weights=[1, 2, 3])
    powers = np.array([100.0, 30, 60])
    allowed = np.array(allowed, bool)

    def sinr(links):
        return mrc_sinr(posed.h, posed.noise_mw, powers, uplink_form(posed).to_clusters(links))

    parts = [allowed & each for each in itertools.product([False, True], repeat=3)]
    with np.errstate(invalid="ignore"):  # an empty part has no SINR
        best = np.nanmax([sinr(part) for part in parts], axis=0)
    bound, links = highest_on_uplink(posed, powers, allowed, is_exact=False)
    assert bound == pytest.approx(best)
    assert sinr(links) == pytest.approx(best)
    bound, links = highest_on_uplink(posed, powers, allowed, is_exact=True)
    assert bound == pytest.approx(sinr(allowed))
    assert (links == allowed).all()


@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize("allowed", [[[0, 0], [0, 1], [1, 0]], [[0, 0], [0, 0], [0, 0]]])
def test_a_user_with_no_link_or_only_a_dead_one_gets_nothing(allowed, is_exact):
    h = channels(0, aps=2, users=3)[0]
    h[1, :, 1] = 0
    posed = cfbench.Problem.from_channels(h, candidates=np.ones((2, 3), bool), scheme="exhaustive")
    allowed = np.array(allowed, bool)
    bound, links = highest_on_uplink(posed, posed.pmax_mw, allowed, is_exact)
    assert np.sign(bound).tolist() == [0, 0, allowed[2].any()]
    assert (links == allowed).all()


def test_with_links_open_a_downlinks_user_has_its_most_power_and_no_coherent_leak():
    uplink = problem(aps=3, users=3, candidates=2, weights=[1, 2, 3])
    posed = uplink.downlink([0, 3, 6])
    claims = np.random.default_rng(0).uniform(0.2, 1, (3, 3))
    allowed = np.array([[1, 1], [1, 1], [0, 1]], bool)
    kept = np.array([[1, 0], [0, 0], [0, 1]], bool)
    powers = []
    for links in choices_between(kept, allowed):
        served = claims * uplink_form(uplink).to_clusters(links)
        powers.append(served * (posed.ap_pmax_mw / (served.sum(axis=1) + 1e-300))[:, None])
    amplitudes = np.linalg.norm(posed.h, axis=1) * np.sqrt(np.max(powers, axis=0))
    expected = amplitudes.sum(axis=0) ** 2 / posed.noise_mw
    assert highest_on_downlink(posed, claims, allowed, kept) == pytest.approx(expected)


def relaxed(posed, proof):
    return RELAXED_CAP.of(posed, Evaluated(amended(bare(), proof=proof), np.zeros(4), 1))


@pytest.mark.parametrize("pmax_dbm", [-30, 20])
def test_without_weights_the_relaxed_cap_is_the_snr_of_the_strongest_aps(pmax_dbm):
    candidates = np.arange(5)[:, None] < [1, 3, 4, 5]
    posed = problem(combining="lsfd", max_cluster=2, candidates=candidates, pmax_dbm=pmax_dbm)
    gains = (np.abs(posed.h) ** 2).sum(axis=1) * candidates / posed.noise_mw
    expected = np.sort(gains, axis=0)[-2:].sum(axis=0)
    w = np.zeros((4, 5))
    assert strengths(uplink_form(posed), posed.pmax_mw, w)[0] == pytest.approx(expected)
    bound = relaxed(posed, Relaxation(posed.pmax_mw / 2, w))
    assert bound == pytest.approx((posed.pmax_mw * expected).max())


def test_a_relaxation_bounds_only_free_weights_under_a_cap():
    proof = Relaxation(np.ones(4), np.zeros((4, 3)))
    assert relaxed(problem(combining="lsfd", max_cluster=2), proof) < np.inf
    assert relaxed(problem(combining="lsfd", max_cluster=2), None) == np.inf
    assert relaxed(problem(combining="lsfd"), proof) == np.inf
    assert relaxed(problem(max_cluster=2), proof) == np.inf
