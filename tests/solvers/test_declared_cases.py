"""What every registered solver must do on the problems that it declares.

The problems follow from each of a solver's `Cases`, so a new solver is tested without being listed.
"""

import re
from functools import cache

import numpy as np
import pytest
from awkward import unconfirmed
from combinations import accepted, design_around, posed

import cfbench
from cfbench.core import registry
from cfbench.kernels.modes import current_mode
from cfbench.objectives import objective_named
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import declaration_of, default_solver
from cfbench.problems.solution import CLAIMS, array_in
from cfbench.problems.types.catalogue import tolerance_of, type_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# `Cases` know neither the scheme nor the combining, so a solver may still refuse for these reasons.
UNDECLARED = "the fixed scheme|equal weights only"
LACKING = "combinations.py poses no such problem that the solver takes"
SOLVERS = list(registry.entries("solver"))
DECLARED = [
    pytest.param(name, cases, id=f"{name}-{number}")
    for name in SOLVERS
    for number, cases in enumerate(declaration_of(name).cases)
]


@cache
def problem_of(case):
    """Pose a combination. Any further items of `case` are keywords, each with its value."""
    if case[5:] == ("design",):
        return design_around(case[:5], cfbench.variables.Choice(1, 2))
    return posed(*case[:5], **dict(case[5:]))


@cache
def variants():
    """Return the `Variant` of each combination, also with a function that is not standard.

    Some are also the inner problem of a design.
    """
    more = [(*case, ("standard", False)) for case in accepted() if "from_function" in case]
    more += [(*case, "design") for case in accepted() if {"uplink", "from_coefficients"} <= {*case}]
    return accepted() | {case: variant_of(problem_of(case)) for case in more}


def answer_of(solver, case):
    """Solve without a search's further starts, which take seconds and change no promise."""
    return cfbench.solve(problem_of(case), solver, **dict(declaration_of(solver).quickly))


@cache
def reference_of(case, _mode):
    """Return the certificate of the default solver's answer, worked out once in each mode."""
    return cfbench.certify(problem_of(case), answer_of(default_solver(variants()[case]), case))


def is_within(value, bound, variant, tolerance):
    """Say whether a value does not pass a bound. NaN does."""
    excess = bound - value if objective_named(variant.objective).is_minimised else value - bound
    return excess <= tolerance * abs(value)


def check_answer(solver, case):
    """Hold a solver's answer to all that it states, and return it."""
    problem = problem_of(case)
    variant = variant_of(problem)
    solution = answer_of(solver, case)
    if solution.status == "outage":
        assert not declaration_of(solver).default
        assert not variant.traits.isdisjoint(("floors", "constraints"))
        with pytest.raises(ValueError, match=r"floor|constraint"):
            cfbench.certify(problem, solution)
        return solution
    assert solution.status in CLAIMS
    certificate = cfbench.certify(problem, solution)
    reference = reference_of(case, current_mode())
    assert np.isfinite(certificate.user_sinr).all()
    assert solution.clusters.dtype == bool
    assert solution.value == pytest.approx(certificate.achieved, rel=1e-9)
    assert is_within(certificate.achieved, reference.bound, variant, 1e-9)
    assert is_within(reference.achieved, certificate.bound, variant, 1e-9)
    if solution.bound is not None:
        assert is_within(reference.achieved, solution.bound, variant, 1e-9)
    if declaration_of(solver).exact:
        assert solution.status == "optimal"
    if solution.status == "optimal":
        assert is_within(reference.achieved, solution.value, variant, tolerance_of(problem))
    if solver == default_solver(variant):
        assert unconfirmed(problem, solution) == ""
    return solution


def check_examples(solver, cases, features_of):
    """Check few combinations that `cases` hold, which together show all the features that they can.

    Return the answer to each.
    """
    left = {
        case: features_of(variant)
        for case, variant in variants().items()
        if not cases.refusal(variant)
    }
    answers = {}
    while left:
        case = max(left, key=lambda each: len(left[each]))
        shown = left.pop(case)
        print(case)  # a failure shows it
        try:
            answers[case] = check_answer(solver, case)
        except cfbench.Unsupported as reason:
            if declaration_of(solver).default or not re.search(UNDECLARED, str(reason)):
                raise
        else:
            left = {each: left[each] - shown for each in left if left[each] - shown}
    assert {variants()[case].problem for case in answers} == {*cases.problems}, LACKING
    return answers


@pytest.mark.parametrize(("solver", "cases"), DECLARED)
def test_a_solver_keeps_the_contract_and_repeats_itself_on_each_type_of_problem(solver, cases):
    # Under a rule for the powers, a search is quickest.
    answers = check_examples(
        solver, cases, lambda each: {each.problem, *each.traits & {"power_rule"}}
    )
    for case, first in answers.items():
        second = answer_of(solver, case)
        assert first.value == second.value
        for array in type_of(problem_of(case)).arrays(problem_of(case)):
            assert np.array_equal(array_in(first, array.name), array_in(second, array.name))


@pytest.mark.compiled
@pytest.mark.parametrize(("solver", "cases"), DECLARED)
def test_a_solver_keeps_the_contract_under_each_objective_limit_and_model(solver, cases):
    answers = check_examples(solver, cases, lambda each: {each.problem, each.kind, *each.traits})
    assert {variants()[case].kind for case in answers} == {*cases.kinds}, LACKING
    assert any(each.status != "outage" for each in answers.values())


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_describes_itself_and_refuses_what_it_does_not_declare(solver):
    declaration = declaration_of(solver)
    assert registry.load("solver", solver).__doc__
    assert declaration.cases
    one_of_each = {variant: case for case, variant in variants().items()}
    refused = {declaration.refusal(variant): case for variant, case in one_of_each.items()}
    del refused[None]
    assert refused
    for case in refused.values():
        with pytest.raises(cfbench.Unsupported):
            cfbench.solve(problem_of(case), solver)
