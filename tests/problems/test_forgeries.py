"""The certificate and the judge can fail: each test hands them a small, deliberate forgery."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import channels, problem

import cfbench
from cfbench.answers.examination import examine
from cfbench.certificates import certification
from cfbench.certificates.bounds.catalogue import bounds_of
from cfbench.certificates.bounds.relaxed_cap import strengths
from cfbench.problems.base import network_of, variant_of
from cfbench.problems.evaluated import Evaluated
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.proofs import Tree, Witness
from cfbench.runs.attempts import attempt_of, certify_all
from cfbench.runs.judging import UNCONFIRMED, judge
from cfbench.studies.instances import build


def test_a_claim_that_no_bound_confirms_is_not_optimal():
    posed = problem(objective="sum-se")
    best = cfbench.solve(posed)
    default = attempt_of(posed, best, 1.0)
    claim = attempt_of(posed, replace(best, status="optimal"), 1.0)
    certify_all(posed, default, [claim])
    (row,) = judge(build(network_of(posed), None, problem=posed), [claim], default)
    assert (row["status"], row["message"]) == ("feasible", UNCONFIRMED)


def test_a_bound_of_ours_that_an_answer_beats_is_dropped_and_fails_the_run(monkeypatch, cli):
    def too_low(variant):
        first = bounds_of(variant)[0]
        return [first._replace(of=lambda *both: 0.99 * first.of(*both))]

    posed = problem()
    best = cfbench.solve(posed)
    monkeypatch.setattr(certification, "bounds_of", too_low)
    with pytest.warns(UserWarning, match="bound"):
        assert cfbench.certify(posed, best).gap == 1
    done = cli("compare", "small", "--solvers", "policy-iteration", "--jobs", 1, status=1)
    assert "bound" in done.stdout


def test_no_change_to_a_tree_over_links_gives_a_bound_below_the_optimum():
    posed = problem(1, aps=4, users=4, max_load=1)
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).gap < 1e-6
    poor = cfbench.solve(posed, "random-links")
    branches, witnesses = best.proof
    first = branches[0]
    forged = [Tree(branches[:k], witnesses) for k in range(len(branches))]
    forged += [
        Tree([first._replace(split=each)], witnesses) for each in ([], [-1], [99], "a", [0, 0])
    ]
    forged += [Tree([first, first], witnesses), Tree(branches, {}), Tree(None, None)]
    for powers in (-best.powers_mw, best.powers_mw * np.nan, best.powers_mw / 9, None):
        forged.append(Tree(branches, dict.fromkeys(witnesses, Witness(powers))))
    for proof in forged:
        assert cfbench.certify(posed, replace(poor, proof=proof)).bound >= best.sinr * (1 - 1e-9)
    assert cfbench.certify(posed, replace(best, proof=forged[0])).bound > best.sinr * 1.001


def test_the_relaxed_cap_allows_as_many_aps_as_the_cap():
    posed = problem(combining="lsfd", max_cluster=2, noise_dbm=-20)  # every AP adds its SNR
    form = uplink_form(posed)
    bounds, _ = strengths(form, posed.pmax_mw, np.zeros(form.terms.signal.shape, complex))
    reached = posed.user_sinr(posed.pmax_mw) / posed.pmax_mw
    np.testing.assert_allclose(bounds, reached, rtol=0.01)
    assert (bounds >= reached).all()


def test_the_downlink_refuses_power_outside_the_stated_clusters():
    posed = problem().downlink()
    best = cfbench.solve(posed)
    clusters = best.clusters.copy()
    clusters.flat[best.powers_mw.argmax()] = False
    with pytest.raises(ValueError, match="cluster"):
        cfbench.certify(posed, replace(best, clusters=clusters))


def test_a_user_without_power_needs_no_cluster():
    posed = problem(objective="sum-se")
    on = np.arange(4) > 0
    expected = cfbench.certify(posed, posed.pmax_mw * on, posed.candidates).achieved
    assert cfbench.certify(posed, posed.pmax_mw * on, posed.candidates & on).achieved == expected


@pytest.mark.parametrize("combining", ["equal", "lsfd"])
def test_a_tree_with_an_assignment_of_pilots_missing_gives_no_bound_below_the_optimum(combining):
    posed = cfbench.Problem.from_gains(
        channels(2)[1], antennas=2, pilot_length=2, combining=combining, choose_pilots=True
    )
    best = cfbench.solve(posed, "pilot-listing")
    poor = cfbench.solve(posed.replace(choose_pilots=False, pilots=[0, 0, 0, 0]))
    branches, witnesses = best.proof
    assert cfbench.certify(posed, best).gap <= 1e-3
    forged = [Tree(branches, {n: w for n, w in witnesses.items() if n != k}) for k in witnesses]
    forged += [Tree(branches, dict(list(witnesses.items())[:k])) for k in range(len(witnesses))]
    forged += [Tree(branches[:-1], witnesses), Tree([*branches, branches[0]], witnesses)]
    forged += [Tree([branches[0], branches[1]._replace(split=user)], witnesses) for user in (0, -4)]
    for proof in forged:
        answer = replace(poor, pilots=np.zeros(4, int), proof=proof)
        assert cfbench.certify(posed, answer).bound >= best.sinr * (1 - 1e-9)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["equal", "lsfd", "mmse", "local", "optimal"]))
def test_no_powers_or_multipliers_bound_the_least_power_above_a_reachable_one(seed, kind):
    rng = np.random.default_rng(seed)
    posed = problem(seed, objective="least-power", min_sinr_db=-20)
    is_uplink = kind in ("equal", "lsfd", "mmse")
    posed = posed.replace(combining=kind) if is_uplink else posed.downlink(precoding=kind)
    best = cfbench.solve(posed)
    answer = examine(posed, best)
    wrong = best.powers_mw * 10 ** rng.uniform(-2, 2, best.powers_mw.shape)
    forged = replace(answer.solution, powers_mw=wrong)
    if not is_uplink:
        q = best.multipliers.users * 10 ** rng.uniform(-1, 1, 4)
        forged = replace(forged, multipliers=best.multipliers._replace(users=q, aps=rng.random(5)))
    evaluated = Evaluated(forged, answer.certificate.user_sinr, 1000)
    for bound in bounds_of(variant_of(posed)):
        assert 0 < bound.of(posed, evaluated) <= best.value * (1 + 1e-9)


@pytest.mark.compiled
@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["sum-se", "product-sinr", "proportional-fair", "energy-efficiency"]),
    st.sampled_from(["channels", "gains", "covariances"]),
    st.sampled_from(["equal", "lsfd", "downlink"]),
)
def test_no_bound_is_below_what_a_search_reaches(seed, objective, model, receiver):
    rng = np.random.default_rng(seed)
    users = int(rng.integers(1, 5))
    h, gains = channels(seed, aps=3, users=users)
    gains = gains * 10 ** rng.uniform(-3, 1)
    more = {"objective": objective, "pmax_dbm": rng.uniform(0, 25, users), "candidates": 2}
    more |= {} if objective == "energy-efficiency" else {"weights": rng.uniform(0.3, 3, users)}
    more |= {"combining": "lsfd"} if receiver == "lsfd" else {}
    pilots = {"pilots": rng.integers(2, size=users), "pilot_length": 2}
    if model == "channels":
        posed = cfbench.Problem.from_channels(h, **more)
    elif model == "gains":
        posed = cfbench.Problem.from_gains(gains, antennas=2, **pilots, **more)
    else:
        cov = np.einsum("rkn,rln->rnkl", h, h.conj()) + gains[..., None, None] * np.eye(2)
        posed = cfbench.Problem.from_covariances(cov, **pilots, **more)
    posed = posed.downlink(rng.uniform(5, 25, 3)) if receiver == "downlink" else posed
    reached = cfbench.solve(posed).value
    for bound in bounds_of(variant_of(posed)):
        assert bound.uses_answer or bound.of(posed, None) >= reached * (1 - 1e-9) > 0, bound.name
