"""What is not declared does not hold, and the manual lists what is refused."""

import re

import pytest
from combinations import covering, posed
from support import ROOT, problem

import cfbench
from cfbench.certificates.certification import bounds_of
from cfbench.core import registry
from cfbench.objectives.objective import Kind
from cfbench.problems.base import variant_of
from cfbench.problems.declarations.cases import Cases, refusal_of
from cfbench.problems.declarations.conflicts import in_words
from cfbench.problems.declarations.variant import Variant
from cfbench.problems.default_solvers import declaration_of
from cfbench.problems.types.catalogue import CONFLICTS


def test_an_invented_trait_matches_no_bound_and_no_solver():
    for case in covering(2):
        known = variant_of(posed(*case))
        variant = known._replace(traits=known.traits | {"invented"})
        assert bounds_of(known) or known.has_functions
        assert bounds_of(variant) == ()
        assert all(declaration_of(name).refusal(variant) for name in registry.entries("solver"))


def test_a_problem_with_an_invented_trait_is_neither_solved_nor_bounded():
    unknown = problem()
    best = cfbench.solve(unknown)
    vars(unknown)["_variant"] = variant_of(unknown)._replace(traits=frozenset({"invented"}))
    assert cfbench.certify(unknown, best).gap == 1
    with pytest.raises(cfbench.Unsupported, match="invented"):
        cfbench.solve(unknown)


def test_two_cases_do_not_claim_their_product():
    cases = (
        Cases(("uplink",), limits=("shares",)),
        Cases(("uplink",), (Kind.SUM_RATE,), ("floors",)),
    )
    assert (
        refusal_of(cases, Variant("uplink", "sum-se", Kind.SUM_RATE, frozenset({"floors"}))) is None
    )
    assert "shared" in refusal_of(
        cases, Variant("uplink", "sum-se", Kind.SUM_RATE, frozenset({"shares"}))
    )


def test_the_manual_lists_every_conflict_and_no_other():
    text = (ROOT / "docs" / "your-paper.md").read_text().partition("## What cannot be solved")[2]
    listed = set()
    for features, others in re.findall(
        r"^\| (.*) \| (.*) \|$", text.replace("`", ""), re.MULTILINE
    )[1:]:
        listed |= {(a, b) for a in features.split(", ") for b in others.split(", ")}
    declared = {(in_words(c.feature), in_words(other)) for c in CONFLICTS for other in c.others}
    assert listed == declared
