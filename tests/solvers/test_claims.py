"""Whatever a default solver calls `optimal` or `infeasible`, the certificate confirms."""

from collections import Counter

import numpy as np
import pytest
from awkward import awkward, unconfirmed
from combinations import accepted, covering, covering_among, posed

import cfbench
from cfbench.certificates.tight.catalogue import TIGHT_BOUNDS
from cfbench.core import registry
from cfbench.problems.base import objective_of, variant_of
from cfbench.problems.default_solvers import default_solver

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DIRECT = ("max-min", "least-power", "least-consumption")


def statuses_of(drops):
    """Hold the claim on each (case, seed) to the certificate, and count the statuses."""
    statuses = Counter()
    for case, seed in drops:
        problem, has_answer = awkward(case, seed)
        # Further starts would take seconds, and they change no claim.
        is_searched = default_solver(variant_of(problem)) == "own-search"
        solution = cfbench.solve(problem, **{"budget": 0} if is_searched else {})
        assert unconfirmed(problem, solution) == "", (case, seed)
        assert not (has_answer and solution.status == "infeasible"), (case, seed)
        statuses[solution.status] += 1
    return statuses


def drops_of(objectives, repeats):
    cases = [case for case in covering(2) if case[1] in objectives]
    return list(zip(cases * repeats, range(len(cases) * repeats), strict=True))


@pytest.mark.slow
@pytest.mark.plain
def test_every_claim_of_a_direct_objective_is_confirmed_in_numpy():
    statuses = statuses_of(drops_of(DIRECT, 2))
    assert statuses["optimal"] >= 30
    assert statuses["infeasible"] >= 5


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("objectives", "repeats"),
    [
        (DIRECT, 8),
        (("product-sinr", "proportional-fair"), 2),
        (("sum-se", "energy-efficiency", "own"), 1),
    ],
)
def test_every_claim_is_confirmed_on_awkward_drops(objectives, repeats):
    statuses = statuses_of(drops_of(objectives, repeats))
    assert statuses["optimal"] >= 3
    assert statuses["infeasible"] >= 3


@pytest.mark.slow
@pytest.mark.plain
def test_the_claims_that_are_hardest_to_confirm():
    drops = [
        (("uplink", "least-consumption", "from_channels", "lsfd", "floors"), 36),
        (("downlink", "least-consumption", "from_covariances", "equal", "max_cluster"), 85),
        (("downlink", "least-power", "from_channels", "equal", "floors"), 123),
        (("downlink", "least-power", "from_covariances", "equal", "max_awake"), 178),
        (("centralised", "least-power", "from_channels", "mmse", "link_w"), 238),
        (("centralised", "proportional-fair", "from_gains", "lsfd", "floors"), 2030),
        (("centralised", "proportional-fair", "from_channels", "mmse", "floors"), 2219),
        (("precoding", "least-power", "from_channels", "equal", "ap_sleep"), 7),
        (("precoding", "least-power", "from_channels", "equal", "floors"), 5411),
    ]
    assert statuses_of(drops).keys() == {"optimal", "infeasible", "limit"}


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("options", "drops"),
    [
        ({"link": "downlink", "max_load": 2}, [1, 3]),
        ({"link": "downlink", "max_cluster": 2}, [3]),
        ({"objective": "sum-se", "max_load": 1, "set": {"users": 3}}, [0]),
    ],
)
def test_the_trees_that_the_manual_promises_are_confirmed(options, drops):
    for drop in drops:
        problem = next(cfbench.load_problems("small", drop=drop, **options))
        solution = cfbench.solve(problem)
        assert (solution.status, unconfirmed(problem, solution)) == ("optimal", "")


@pytest.mark.plain
def test_a_concave_optimum_under_uneven_floors_is_confirmed():
    uneven = {"min_se": np.array([2, 2, 2, 0, 0, 0]), "weights": np.array([1, 1, 1, 10, 10, 10])}
    options = {"scheme": "fixed", "objective": "product-sinr", "drop": 11}
    problem = next(cfbench.load_problems("small", **options, **uneven))
    solution = cfbench.solve(problem)
    assert (solution.status, unconfirmed(problem, solution)) == ("optimal", "")


@pytest.mark.compiled
@pytest.mark.parametrize("bound", TIGHT_BOUNDS, ids=lambda bound: bound.prover)
def test_no_tight_bound_is_beaten_in_any_combination_on_awkward_drops(bound):
    declared = [case for case, variant in accepted().items() if not bound.cases.refusal(variant)]
    cases = [case for case in declared if bound.takes(posed(*case))]
    gaps = []
    for seed, case in enumerate(covering_among(cases)):
        problem = awkward(case, seed).problem
        solution = cfbench.solve(problem, budget=0)
        if solution.status in ("optimal", "feasible", "limit") and solution.value >= 0:
            proof = registry.load("prover", bound.prover)(problem, solution)
            gaps.append(objective_of(problem).loss(solution.value, bound.replayed(problem, proof)))
    assert np.isfinite(gaps).sum() >= 0.7 * len(gaps) > 1
    assert np.nanmin(gaps) >= -1e-9
