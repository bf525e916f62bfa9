"""The one rule by which a solver says `optimal`."""

import math

import pytest

import cfbench
from cfbench.problems.types.catalogue import tolerance_of
from cfbench_solvers.claims import is_proven

LEAST_POWER = {"objective": "least-power", "min_se": 0.1}
PROBLEMS = [
    {},
    {"link": "downlink"},
    {"choose_pilots": True, "pilot_length": 2},
    {"objective": "sum-se"},
    LEAST_POWER,
    LEAST_POWER | {"objective": "least-consumption"},
]


def posed(options):
    return next(cfbench.load_problems("small", **options))


@pytest.mark.parametrize("options", PROBLEMS, ids=str)
def test_a_claim_takes_a_gap_just_within_the_problems_tolerance(options):
    problem = posed(options)

    def is_claimed(gap):
        ends = 3 * (1 - gap), 3.0
        value, bound = reversed(ends) if "min_se" in options else ends
        return is_proven(problem, value, bound)

    tolerance = tolerance_of(problem)
    assert is_claimed(0)
    assert is_claimed(0.99 * tolerance)
    assert not is_claimed(0.9999 * tolerance)  # the certificate's rounding could pass it
    assert is_claimed(-1e-9)
    assert not is_claimed(-1e-6)  # an answer that beats its bound shows the bound to be wrong


@pytest.mark.parametrize("options", [{}, LEAST_POWER], ids=str)
@pytest.mark.parametrize(
    ("value", "bound"), [(1, math.inf), (1, 0), (math.inf, math.inf), (math.nan, 1), (1, math.nan)]
)
def test_nothing_is_claimed_without_a_value_and_a_bound(options, value, bound):
    assert not is_proven(posed(options), value, bound)


def test_no_power_at_all_is_optimal_and_no_signal_is_not():
    assert is_proven(posed(LEAST_POWER), 0.0, 0.0)
    assert not is_proven(posed({}), 0.0, 0.0)


@pytest.mark.parametrize("objective", ["product-sinr", "proportional-fair"])
@pytest.mark.parametrize(
    "more", [{}, {"weights": [1, 9, 2, 1, 30, 1]}, {"min_sinr_db": -25}], ids=str
)
def test_the_barrier_method_states_the_bound_that_the_certificate_finds(objective, more):
    problem = posed({"objective": objective, "scheme": "fixed"} | more)
    solution = cfbench.solve(problem, "log-barrier")
    assert solution.status == "optimal"
    assert solution.upper == pytest.approx(cfbench.certify(problem, solution).bound, rel=1e-10)
