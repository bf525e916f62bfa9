"""Good first links: switch APs off, assign the links at prices, and prune them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Bools
from cfbench.core.terms import NO_CAP
from cfbench.problems.base import has_user_powers
from cfbench.problems.decisions.links import KEPT
from cfbench.problems.forms.association import fewest_links

from .link_guide import LinkGuide
from .trials import Standing, Trial, Trials, solve_work
from .worth import uplink_view

_ROUNDS = 25  # of prices
_PRICES_WORK = 1.5e5  # about microseconds, which leave at least two rounds
_THRESHOLDS = (0.02, 0.05, 0.1, 0.2, 0.35)  # the least part of a user's signal that earns a link

Try = Callable[[Bools], Trial]


class LinkStart(NamedTuple):
    trial: Trial
    is_settled: bool  # whether no change of the links can help


def link_start(trials: Trials, guide: LinkGuide, node: Node) -> LinkStart:
    """Solve without the limits, and then build links that keep them. `node` has the pilots."""
    free = trials.at(node | {"clusters": guide.decision.within(guide.limits.usable)})
    assert free
    guide.learn(free)
    if free.standing != Standing.NO_ANSWER and not (guide.prunes or guide.has_sleep):
        return LinkStart(free, True)
    is_hopeless = not (free.meets_floors or trials.choices.is_ruled)  # no limit is to blame

    def tried(links: Bools) -> Trial:
        return trials.near(node | {"clusters": guide.state(links)}, free.inner)

    now = free
    first = guide.on(np.ones(trials.problem.aps, bool))
    assert first is not None
    may_differ = guide.chooses_links or has_user_powers(trials.problem)
    if may_differ and guide.state(first) != free.node["clusters"]:
        now = tried(first)
    if guide.chooses_aps:
        now = _switched_off(guide, now, tried)
    built = [now]
    if guide.has_link_limits and not is_hopeless:
        built += _at_prices(guide, now, tried)
    awake = guide.awake(max(built, key=lambda trial: trial.merit))
    for threshold in _THRESHOLDS if guide.prunes else ():
        if (links := guide.on(awake, wanted=guide.over(threshold, awake))) is not None:
            built.append(tried(links))
    best = max(built, key=lambda trial: trial.merit)
    if best.standing == Standing.NO_ANSWER:
        fewest = guide.decision.within(fewest_links(guide.limits), KEPT)
        best = trials.near(node | {"clusters": fewest}, free.inner)
    return LinkStart(best, is_hopeless)


def _switched_off(guide: LinkGuide, now: Trial, tried: Try) -> Trial:
    """Switch off the least useful APs for as long as that helps, or `max_awake` asks for it."""
    share = 8
    while True:
        order = guide.by_use(now)
        surplus = len(order) - guide.limits.max_awake
        if surplus <= 0 and not guide.has_sleep:
            return now
        size = max(1, (len(order) - 16 if guide.has_sleep else surplus) // share)
        groups = [order[:size], *([ap] for ap in order)]
        links = next((k for off in groups if (k := guide.switched(now, off)) is not None), None)
        if links is None:
            return now if surplus <= 0 else _within_max_awake(guide, now, tried)
        trial = tried(links)
        if surplus > 0 or trial.merit > now.merit:
            now = trial
        elif size > 1:
            share = NO_CAP
        else:
            return now


def _within_max_awake(guide: LinkGuide, now: Trial, tried: Try) -> Trial:
    """Start anew from APs that are known to serve everyone, where no AP can be spared."""
    links = guide.on(guide.limits.loads(fewest_links(guide.limits)) > 0)
    return now if links is None else tried(links)


def _at_prices(guide: LinkGuide, now: Trial, tried: Try) -> Iterator[Trial]:
    """Assign the links by their worth. Raise the price of those who lost most, and repeat."""
    problem = guide.problem
    awake = guide.awake(now) if guide.chooses_aps else np.ones(problem.aps, bool)
    prices = np.full(problem.users, 1 / problem.users)
    seen = set()
    for turn in range(1, int(np.clip(_PRICES_WORK / solve_work(problem), 2, _ROUNDS)) + 1):
        kept = (guide.worth * now.links).sum(axis=1)
        wanted = uplink_view(now).worth / np.maximum(kept, 0.05)
        prices += (wanted / (wanted.sum() or 1.0) - prices) / (turn + 1)
        links = guide.on(awake, guide.worth * (prices[:, None] + 1e-6))
        if links is not None and links.tobytes() not in seen:
            seen.add(links.tobytes())
            now = tried(links)
            yield now
