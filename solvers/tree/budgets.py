"""Whether a default search looks for a proof, and how many nodes it may take."""

import math

import numpy as np

from cfbench.objectives.objective import UTILITIES, Kind
from cfbench.problems.decisions.pilots import assignment_count
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..local.choices.link_guide import LinkGuide
from ..local.choices.trials import DIRECT, Trials, solve_work
from .screening import can_screen
from .splits import can_prune

_TREE_WORK = 3e7  # about microseconds
_LEAST_NODE_WORK = 600  # with its branching and bounding, however quick its solve is
_SCREENED = 4  # times as many nodes, where most are only screened
_MOST_BITS = {"links": 40, "aps": 25, "searched": 9}  # of a choice, for a tree to be of any use
_FEW_RULED_BITS = 14  # the bounds under a rule are loose, so only with these is a proof certain
_MOST_LISTED = 5000  # assignments of pilots, where no subtree can be left out
_PILOT_NODES = {12: 30_000, 16: 3000}  # by the most users; with more, no tree helps


def can_prove(trials: Trials) -> bool:
    """Tell whether the default search is to look for a proof of the optimum."""
    choices = trials.choices
    kind = choices.variant.kind
    if choices.is_ruled or kind == Kind.LOWEST_SINR:
        return True
    problem = trials.problem
    # Equal weights make the interference affine, once the links are fixed.
    is_affine = isinstance(problem, UserPowerProblem) and problem.combining == "equal"
    return bool(choices.links) and (kind in DIRECT or (kind in UTILITIES and is_affine))


def is_proof_near(trials: Trials, links: LinkGuide | None) -> bool:
    """Tell whether the default tree is likely to end."""
    if not (links and can_prove(trials) and default_nodes(trials, links)):
        return False
    return not trials.choices.is_ruled or _bits(trials, links, "links") <= _FEW_RULED_BITS


def default_nodes(trials: Trials, links: LinkGuide | None) -> int:
    """Return the nodes of some seconds' work, or 0 where the choices are far too many.

    Without a proof in reach, a tree can still settle whether any choice meets the floors.
    """
    problem = trials.problem
    if trials.has_answer and not can_prove(trials):
        return 0
    is_searched = trials.has_answer and not _has_direct_bounds(trials)
    chooses_links = links and (links.chooses_links or links.chooses_aps)
    if not (chooses_links or is_searched):
        return _pilot_nodes(problem) if problem.choose_pilots else 0
    assert links
    unit = "searched" if is_searched else "links" if links.chooses_links else "aps"
    if _bits(trials, links, unit) > _MOST_BITS[unit]:
        return 0
    nodes = int(_TREE_WORK / max(_LEAST_NODE_WORK, solve_work(problem)))
    return nodes * _SCREENED if can_screen(trials) else nodes


def is_certain_to_end(trials: Trials, links: LinkGuide | None, nodes: int) -> bool:
    """Tell whether so many `nodes` list every choice, so that the gap on the way means nothing."""
    if links and (links.chooses_links or links.chooses_aps or not _has_direct_bounds(trials)):
        return _bits(trials, links, "links") + 1 <= math.log2(nodes)
    return not can_prune(trials.problem) or trials.choices.is_ruled


def _has_direct_bounds(trials: Trials) -> bool:
    """Tell whether one solve bounds a node whose choice is not yet made."""
    return trials.choices.is_ruled or trials.choices.variant.kind in DIRECT


def _bits(trials: Trials, links: LinkGuide, unit: str) -> float:
    """Return log₂ of the number of choices, whatever the limits."""
    problem = trials.problem
    usable = links.limits.usable
    bits = float(np.count_nonzero(links.limits.loads(usable) if unit == "aps" else usable))
    if problem.choose_pilots:
        bits += math.log2(assignment_count(problem.users, problem.pilot_length or 1))
    return bits


def _pilot_nodes(problem: EitherLink) -> int:
    """Return the nodes that a proof needs, or 0 if none is within reach."""
    if can_prune(problem) and not problem.power_rule:
        return next((nodes for most, nodes in _PILOT_NODES.items() if problem.users <= most), 0)
    is_listed = assignment_count(problem.users, problem.pilot_length or 1) <= _MOST_LISTED
    return _MOST_LISTED * int(problem.users) if is_listed else 0
