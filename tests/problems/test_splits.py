"""The children of any split cover their parent, so that no tree can hide an answer."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import channels, problem

import cfbench
from cfbench.certificates.trees.choices import Choices
from cfbench.certificates.trees.replay import replayed
from cfbench.problems.decisions.links import BARRED, KEPT, AwakeAtMost, LinkDecision
from cfbench.problems.decisions.pilots import UNDECIDED, Pilots
from cfbench.problems.proofs import Boxes, Branch, Tangent, Tree, Witness

pytestmark = pytest.mark.plain
NO_INDICES = [0.999, 1.5, 1.0, np.float64(0.5), np.nan, np.inf, -1, 10**9, True, "1", None, [0, 1]]


def sleeping():
    h = np.array([1e-5, 5e-6]).reshape(2, 1, 1)
    return cfbench.Problem.from_channels(h, objective="least-consumption", ap_sleep=True, min_se=1)


@pytest.mark.parametrize("number", NO_INDICES, ids=repr)
def test_a_count_of_aps_that_is_no_whole_number_proves_nothing(number):
    posed = sleeping()
    best = cfbench.solve(posed)
    both = cfbench.solve(posed, lambda each: {"clusters": each.candidates})
    assert both.value > 1.9 * best.value
    forged = replace(both, proof=Tree([Branch(0, "clusters", AwakeAtMost(number))], {}))
    assert cfbench.certify(posed, forged).bound <= best.value * (1 + 1e-9)


@pytest.mark.parametrize("number", NO_INDICES, ids=repr)
def test_every_kind_of_split_takes_only_whole_numbers_in_its_range(number):
    links = LinkDecision(sleeping())
    pilots = Pilots(cfbench.Problem.from_gains(channels(0)[1], antennas=2, pilot_length=2))
    for decision, split in ((links, AwakeAtMost(number)), (links, [number]), (pilots, number)):
        with pytest.raises(ValueError, match="split"):
            decision.children(decision.root(), split)


def holds(decision, state, links):
    awake = decision.limits.loads(links) > 0
    is_used = np.append(links, awake)
    marks = np.frombuffer(state.marks, np.uint8)
    is_marked = not (is_used & (marks == BARRED)).any() and is_used[marks == KEPT].all()
    return is_marked and state.fewest_awake <= awake.sum() <= state.most_awake


@pytest.mark.parametrize(
    "limits",
    [
        {"max_load": 2},
        {"max_awake": 2, "objective": "sum-se"},
        {"min_cluster": 2, "max_load": 2},
        {"objective": "least-consumption", "ap_sleep": True, "min_se": [1, 0, 1], "max_cluster": 2},
    ],
    ids=str,
)
def test_the_children_of_random_splits_hold_every_choice_of_links(limits):
    decision = LinkDecision(problem(aps=3, users=3, **limits).downlink())
    every = np.array(list(itertools.product([False, True], repeat=9))).reshape(-1, 3, 3)
    allowed = [
        links
        for links in every
        if decision.is_kept_by(links) and (links.sum(axis=1) >= decision.least).all()
    ]
    assert allowed
    rng = np.random.default_rng(0)
    for _ in range(10):
        leaves = [decision.root()]
        for _ in range(6):
            places = rng.integers(12, size=rng.integers(1, 4))
            split = AwakeAtMost(rng.integers(4)) if rng.random() < 0.3 else places
            leaves += decision.children(leaves.pop(rng.integers(len(leaves))), split)
        assert all(any(holds(decision, leaf, links) for leaf in leaves) for links in allowed)


def test_the_children_of_random_splits_hold_every_sharing_of_pilots():
    decision = Pilots(cfbench.Problem.from_gains(channels(0)[1], antennas=2, pilot_length=3))
    rng = np.random.default_rng(0)
    waiting = [decision.root()]
    sharings = set()
    while waiting:
        state = waiting.pop()
        if decision.is_made(state):
            sharings.add((state[:, None] == state).tobytes())
        else:
            waiting += decision.children(state, rng.choice(np.flatnonzero(state == UNDECIDED)))
    every = map(np.array, itertools.product(range(3), repeat=4))
    assert sharings == {(pilots[:, None] == pilots).tobytes() for pilots in every}


def test_a_leaf_whose_bound_is_no_number_is_not_passed_over(monkeypatch):
    posed = problem(1, aps=4, users=4, max_load=1)
    best = cfbench.solve(posed)
    bounds = itertools.cycle([best.value, np.nan])
    monkeypatch.setattr(Choices, "bound", lambda *_: next(bounds))
    two_leaves = Tree([Branch(0, "clusters", [0])], {})
    assert replayed(Choices(posed), two_leaves, 0) == np.inf


def test_no_links_in_a_witness_give_a_bound_below_the_optimum():
    posed = problem(1, aps=4, users=3, max_load=1).downlink()
    best = cfbench.solve(posed)
    poor = cfbench.solve(posed, "random-links")
    assert poor.value < 0.9 * best.value
    branches, witnesses = best.proof
    for links in (None, ~posed.candidates, posed.candidates, np.full((4, 3), np.nan), [True], "a"):
        forged = {k: each._replace(links=links) for k, each in witnesses.items()}
        bound = cfbench.certify(posed, replace(poor, proof=Tree(branches, forged))).bound
        assert bound >= best.value * (1 - 1e-9)
    refuting = dict.fromkeys(witnesses, Witness(is_refutation=True))
    assert cfbench.certify(posed, replace(poor, proof=Tree(branches, refuting))).bound >= best.value


@pytest.mark.parametrize("users", [[0.0], [True], [[0, 1]], [None], [7]], ids=repr)
def test_a_box_is_cut_along_one_user(users):
    posed = problem(users=2, scheme="fixed", objective="sum-se")
    best = cfbench.solve(posed)
    planes = np.zeros((2, 2)), np.zeros((2, 2)), np.zeros((2, 0))
    poor = replace(best, powers_mw=best.powers_mw * 1e-6, proof=Boxes([0], users, [1.0], *planes))
    assert cfbench.certify(posed, poor).bound >= best.value


def test_no_tangent_gives_a_bound_below_the_optimum():
    options = {"shares": [[1, 0.5, 0], [0, 0.5, 1]], "min_sinr_db": [6, -np.inf, 0]}
    posed = cfbench.Problem.from_coefficients(
        [1, 2, 3], np.full((3, 3), 0.1), 1, objective="product-sinr", weights=[1, 9, 3], **options
    )
    best = cfbench.solve(posed)
    assert cfbench.certify(posed, best).gap < 2e-7
    poor = replace(best, powers_mw=cfbench.solve(posed.replace(weights=[9, 1, 1])).powers_mw)
    assert cfbench.certify(posed, poor).bound == pytest.approx(best.value, rel=1e-6)
    rng = np.random.default_rng(0)
    forged = [
        Tangent(*(each * 10 ** rng.uniform(-spread, spread, each.shape) for each in best.proof))
        for spread in np.geomspace(1e-6, 30, 40)
    ]
    for name in Tangent._fields:
        own = getattr(best.proof, name)
        forged += [best.proof._replace(**{name: each}) for each in (-own, 0 * own, own[:1], None)]
    for proof in forged:
        assert cfbench.certify(posed, replace(poor, proof=proof)).bound >= best.value * (1 - 1e-9)
