"""From a problem to the `Rules` of its moves."""

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.problems.base import has_user_powers, variant_of
from cfbench.problems.decisions.links import LinkDecision
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of

from .arrays import NONE, SILENCE, Rules


def rules_of(
    problem: EitherLink,
    decision: LinkDecision,
    must_serve: Bools,
    changes_powers: bool,
    changes_links: bool = True,
) -> Rules | None:
    """Return the rules by which the powers and the links change, or None if no move is left."""
    form = decision.form
    limits = decision.limits
    is_nested = has_user_powers(problem) and form.scheme != "exhaustive"
    usable = form.all_ranks() if is_nested else limits.usable
    ranks = np.full((problem.aps, problem.users), NONE)
    ranks[form.aps[usable], usable.nonzero()[0]] = usable.nonzero()[1]
    odds = _odds(problem, decision, must_serve, changes_powers)
    odds[SILENCE:] *= changes_links
    if not odds.any():
        return None
    user_limits = limits_of(problem) if isinstance(problem, UserPowerProblem) else None
    shares = None if user_limits is None else user_limits.shares
    return Rules(
        odds=odds.cumsum() / odds.sum() * (1 + 1e-12),
        aps=np.array(form.aps, order="C"),
        usable=np.array(usable, order="C"),
        counts=np.array(form.counts),
        ranks=ranks,
        max_load=np.array(limits.max_load, np.int64),
        max_awake=int(limits.max_awake),
        min_cluster=np.maximum(
            limits.min_cluster, form.counts * (is_nested and form.scheme == "fixed")
        ),
        max_cluster=int(limits.max_cluster),
        may_be_silent=~must_serve,
        is_nested=is_nested,
        wants_all_links=_wants_all_links(problem, decision, changes_powers),
        has_fixed_powers=not changes_powers,
        pmax=np.array(user_limits.pmax) if user_limits else np.full(problem.users, 1e100),
        shares=np.zeros((0, problem.users)) if shares is None else np.array(shares, order="C"),
        ap_pmax=np.ones(problem.aps) if user_limits else np.array(problem.ap_pmax_mw),
    )


def _wants_all_links(problem: EitherLink, decision: LinkDecision, changes_powers: bool) -> bool:
    is_free = variant_of(problem).traits.isdisjoint(("max_load", "max_cluster", "link_w", "own"))
    is_harmless = decision.form.has_free_weights if has_user_powers(problem) else changes_powers
    return is_free and is_harmless


def _odds(
    problem: EitherLink, decision: LinkDecision, must_serve: Bools, changes_powers: bool
) -> Floats:
    """Return how often each kind of move is made, in the order of their numbers.

    A kind is rare where it seldom gains, and the results depend little on the exact numbers.
    """
    form = decision.form
    traits = variant_of(problem).traits
    is_uplink = has_user_powers(problem)
    scheme = form.scheme if is_uplink else "exhaustive"
    of_powers = np.array([2.0, 0.05, 0.3 * form.has_free_weights if is_uplink else 1.5])
    silence = 0.3 * (not must_serve.all())
    single_links = 0.1 if _wants_all_links(problem, decision, changes_powers) else 1.0
    if not traits.isdisjoint(("max_awake", "ap_sleep")):
        switch = 1.0
    elif not (changes_powers or is_uplink):  # an AP with any link sends all its power
        switch = 0.3
    else:
        switch = 0.1 * ("own" in traits)
    has_menu = form.aps.shape[1] > 1 and scheme != "fixed"
    of_menu = np.array([2 * single_links, single_links, switch * (scheme == "exhaustive")])
    return np.concatenate([of_powers * changes_powers, [silence], of_menu * has_menu])
