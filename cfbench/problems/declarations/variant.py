"""What sets one problem apart from another: its type, its objective and its traits."""

from typing import NamedTuple

from ...models.model import FUNCTIONS
from ...objectives.objective import Kind

# The traits that a constraint brings, in words. Its model's structure is a further trait.
TRAIT_PHRASES = {
    "shares": "shared limits on power",
    "floors": "floors on the users' SINRs",
    "choose_pilots": "a choice of pilots",
    "max_load": "a limit on each AP's users",
    "max_cluster": "a limit on each user's APs",
    "min_cluster": "a least number of APs for each user",
    "max_awake": "a limit on the APs that are awake",
    "ap_sleep": "APs that sleep",
    "link_w": "links that consume power",
    "power_rule": "powers that are fixed by a rule",
    "constraints": "constraints that are functions",
}
LINK_LIMITS = ("max_load", "max_cluster", "min_cluster", "max_awake")
LINK_COSTS = ("ap_sleep", "link_w")
# These follow from the others. They ask nothing more of a solver, but one may need them.
DERIVED = {
    "affine": "fixed clusters and equal weights, or given coefficients",
    "links": "a limit or a cost on the links, or a power_rule",
    "decisions": "a choice of links or of pilots",
    "own": "an objective or a constraint that is a function",
    "inner": "a function that returns a problem",
}
PROBLEMS = {
    "uplink": "the uplink",
    "downlink": "the downlink with local precoding",
    "precoding": "the downlink with optimal precoding",
}


def problem_in_words(name: str) -> str:
    return (PROBLEMS | {"design": "designs"}).get(name, f"the problem {name}")


class Variant(NamedTuple):
    problem: str  # its form: one of PROBLEMS, or the name of another type
    objective: str  # its name
    kind: Kind  # its objective's
    traits: frozenset[str] = frozenset()

    @property
    def has_decisions(self) -> bool:
        """Whether the users compete for links or pilots, so that two optima could tie."""
        return "decisions" in self.traits

    @property
    def has_functions(self) -> bool:
        """Whether its objective, a constraint or its SINR is a user's function."""
        return not self.traits.isdisjoint(("own", *FUNCTIONS))
