"""The guide to the links: good starts, changes of one link or one AP, and where to branch."""

from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Bools, Floats
from cfbench.core.terms import NO_CAP
from cfbench.objectives.objective import Kind
from cfbench.problems.decisions.links import KEPT, OPEN, LinkDecision, LinkState
from cfbench.problems.forms.association import best_links, fewest_links
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..numerics.greedy_links import strongest_links
from .link_splits import split_links
from .local import LocalSearch
from .trials import Standing, Trial, Trials, solve_work
from .worth import uplink_view

_ROUNDS = 25  # of prices
_THRESHOLDS = (0.02, 0.05, 0.1, 0.2, 0.35)  # the least part of a user's signal that earns a link
_SIMILAR = 4  # APs that are tried in the place of one
_SINGLES = 12  # changes of one link that are tried before a climb ends, if each takes a solve
_LINK_WORK = 1.5e5  # about microseconds
_SLEEP_TRIALS_PER_AP = 12
_MOST_WORK = 3e7


class LinkGuide:
    """Links are (user, rank) masks here, and `awake` is a mask of the APs."""

    name = "clusters"

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        self.problem = problem = trials.problem
        self.decision: LinkDecision = trials.choices.links
        self.limits = limits = self.decision.limits
        self.aps = limits.aps
        traits = trials.choices.variant.traits
        self.has_sleep = "ap_sleep" in traits
        self.chooses_aps = self.has_sleep or "max_awake" in traits
        # Under a rule, a link takes power from others, or raises the rate that is charged for.
        is_charged = trials.choices.variant.kind == Kind.CONSUMPTION
        is_shared_out = trials.choices.is_ruled and (
            not isinstance(problem, UserPowerProblem) or is_charged
        )
        self.prunes = "link_w" in traits or is_shared_out  # whether a link may do harm
        self.has_link_limits = not traits.isdisjoint(("max_load", "max_cluster"))
        # The uplink's solvers pick each user's best part of the links that it is given.
        is_picked = isinstance(problem, UserPowerProblem) and self.decision.form.has_choice
        is_picked = is_picked or (
            isinstance(problem, UserPowerProblem) and problem.scheme != "exhaustive"
        )
        self.mark = OPEN if is_picked and limits.min_cluster == 1 else KEPT
        self.chooses_links = self.has_link_limits or self.prunes or limits.min_cluster > 1
        work = solve_work(problem)
        link_work = _LINK_WORK * (10 if trials.choices.is_ruled else 1)
        wanted = self.chooses_links * (_ROUNDS + link_work / work)
        wanted += (
            self.chooses_aps * _SLEEP_TRIALS_PER_AP * np.count_nonzero(limits.loads(limits.usable))
        )
        self.most_trials = int(min(wanted, _MOST_WORK / work))
        self.patience = 2 * problem.users
        self.threshold = 0.0
        self.is_settled = False  # whether no change of the links can help
        self.strength = self.worth = np.ones(self.aps.shape)
        self._last_tried: dict[tuple[Any, ...], int] = {}
        self._clock = count(1)

    def state(self, links: Bools) -> LinkState:
        return self.decision.within(links, self.mark)

    def start(self, search: LocalSearch, node: Node) -> Trial:
        """Solve without the limits. Then switch APs off, assign links at prices, and prune them."""

        def tried(links: Bools) -> Trial:
            return search.tried(node | {self.name: self.state(links)})

        now = search.tried(node | {self.name: self.decision.within(self.limits.usable)})
        self.learn(now)
        is_unlimited = now.standing != Standing.NO_ANSWER and not (self.prunes or self.has_sleep)
        is_hopeless = not (now.score[0] or self.trials.choices.is_ruled)
        self.is_settled = is_unlimited or is_hopeless
        if is_unlimited:
            return now
        first = self.on(np.ones(self.problem.aps, bool))
        assert first is not None
        if self.state(first) != now.node[self.name] and (
            self.chooses_links or isinstance(self.problem, UserPowerProblem)
        ):
            now = tried(first)
        if self.chooses_aps:
            now = self._switched_off(now, tried)
        trials = [now]
        if self.has_link_limits and not is_hopeless:
            trials += self._at_prices(now, tried)
        awake = self._awake(max(trials, key=lambda trial: trial.merit))
        for threshold in _THRESHOLDS if self.prunes else ():
            links = self.on(awake, wanted=self._over(threshold, awake))
            if links is not None and (pruned := tried(links)).merit > max(t.merit for t in trials):
                self.threshold = threshold
                trials.append(pruned)
        best = max(trials, key=lambda trial: trial.merit)
        if best.standing == Standing.NO_ANSWER:
            best = search.tried(
                node | {self.name: self.decision.within(fewest_links(self.limits), KEPT)}
            )
        return best

    def learn(self, free: Trial) -> None:
        """Note each link's strength, and its part of its user's signal without the limits."""
        problem = self.problem
        if not isinstance(problem, UserPowerProblem):
            self.strength = link_form(problem).signal ** 2 * problem.ap_pmax_mw[self.aps]
        else:  # about its SINR on that AP alone
            gains = problem.gains if problem.h is None else (np.abs(problem.h) ** 2).mean(axis=1)
            heard = gains @ free.inner.powers_mw + (problem.noise_mw or 1.0)
            self.strength = np.take_along_axis((gains / heard[:, None]).T, self.aps, 1)
        self.strength = (self.strength + 1e-300) * self.limits.usable
        self.worth = self.parts(free) + 0.02 * _normalised(self.strength)

    def parts(self, trial: Trial) -> Floats:
        """Return each link's part of its user's signal."""
        if isinstance(self.problem, UserPowerProblem):
            return _normalised(self.strength * trial.links)
        links = link_form(self.problem)
        return _normalised(links.signal * np.sqrt(links.to_ranks(trial.answer.powers_mw)))

    def strongest_users(self) -> Bools:
        return strongest_links(self.limits, self.decision.link_gains())

    def _awake(self, trial: Trial) -> Bools:
        return np.asarray(self.limits.loads(trial.links) > 0)

    def _over(self, threshold: Any, awake: Bools) -> Bools:
        """Keep the links with at least that part of their user's strength, and those it needs."""
        limits = self.limits.on(awake)
        is_strong = _normalised(self.strength * limits.usable) >= threshold
        return np.asarray(limits.usable & is_strong | limits.strongest(limits.min_cluster))

    def on(self, awake: Bools, worth: Floats | None = None, wanted: Any = True) -> Bools | None:
        """Return the best links of these APs within the limits on links, or None if none fit."""
        limits = self.limits.on(awake)._replace(max_awake=NO_CAP)
        if limits.usable.sum(axis=1).min() < limits.min_cluster:
            return None
        links: Bools = limits.usable & wanted
        is_picked = self.mark == OPEN and "max_cluster" not in self.trials.choices.variant.traits
        if limits._replace(max_cluster=NO_CAP if is_picked else limits.max_cluster).fit(links):
            return links
        worth = self.worth if worth is None else worth
        return best_links(limits, np.where(links, worth, -1e-3 * worth.max()))

    def _changed(self, now: Trial, off: Any = (), on: Any = ()) -> Bools | None:
        """Return the links with the APs `off` asleep and those `on` awake."""
        awake = self._awake(now)
        awake[list(off)] = False
        awake[list(on)] = True
        if not self.prunes:
            return self.on(awake)
        has_lost = (now.links & ~awake[self.aps]).any(axis=1, keepdims=True)
        is_new = has_lost | np.isin(self.aps, list(on))
        wanted = now.links | (is_new & self._over(self.threshold, awake))
        return self.on(
            awake,
            wanted=wanted
            | ~now.links.any(axis=1, keepdims=True)
            & self.limits.on(awake).strongest(self.limits.min_cluster),
        )

    def _by_use(self, now: Trial) -> list[int]:
        """List the APs that are awake, the least useful first."""
        use = uplink_view(now).worth[:, None] * self.parts(now)
        of_aps = np.bincount(self.aps.ravel(), use.ravel(), self.problem.aps)
        awake = self._awake(now)
        return [ap for ap in np.argsort(of_aps, kind="stable").tolist() if awake[ap]]

    def _switched_off(self, now: Trial, tried: Callable[[Bools], Trial]) -> Trial:
        """Switch off the least useful APs for as long as that helps, or `max_awake` asks for it."""
        share = 8
        while True:
            order = self._by_use(now)
            surplus = len(order) - self.limits.max_awake
            if surplus <= 0 and not self.has_sleep:
                return now
            size = max(1, (len(order) - 16 if self.has_sleep else surplus) // share)
            groups = [order[:size], *([ap] for ap in order)]
            links = next((k for off in groups if (k := self._changed(now, off)) is not None), None)
            if links is None:
                return now if surplus <= 0 else self._within_max_awake(now, tried)
            trial = tried(links)
            if surplus > 0 or trial.merit > now.merit:
                now = trial
            elif size > 1:
                share = NO_CAP
            else:
                return now

    def _within_max_awake(self, now: Trial, tried: Callable[[Bools], Trial]) -> Trial:
        """Start anew from APs that are known to serve everyone, where no AP can be spared."""
        links = self.on(self.limits.loads(fewest_links(self.limits)) > 0)
        return now if links is None else tried(links)

    def _at_prices(self, now: Trial, tried: Callable[[Bools], Trial]) -> Iterator[Trial]:
        """Assign the links by their worth. Raise the price of those who lost most, and repeat."""
        awake = self._awake(now) if self.chooses_aps else np.ones(self.problem.aps, bool)
        prices = np.full(len(self.aps), 1 / len(self.aps))
        seen = set()
        for turn in range(1, min(_ROUNDS, self.most_trials) + 1):
            kept = (self.worth * now.links).sum(axis=1)
            wanted = uplink_view(now).worth / np.maximum(kept, 0.05)
            prices += (wanted / (wanted.sum() or 1.0) - prices) / (turn + 1)
            links = self.on(awake, self.worth * (prices[:, None] + 1e-6))
            if links is not None and links.tobytes() not in seen:
                seen.add(links.tobytes())
                now = tried(links)
                yield now

    def moves(self, now: Trial) -> Iterator[LinkState]:
        """Yield changes of one AP or link. One that has failed waits for the others' turns."""
        for propose, make, max_changes in (
            (self._ap_changes, self._changed, None if self.chooses_aps else 0),
            (self._link_changes, self._edited, self._most_singles()),
        ):
            changes = [] if max_changes == 0 else propose(now)
            changes.sort(key=lambda change: self._last_tried.get(change, 0))
            made = ((change, make(now, *change)) for change in changes)
            for change, links in islice(((c, k) for c, k in made if k is not None), max_changes):
                self._last_tried[change] = next(self._clock)
                yield self.state(links)

    def _most_singles(self) -> int | None:
        if not self.chooses_links:
            return 0
        return None if self.trials.choices.is_ruled or self.aps.size <= 30 else _SINGLES

    def _ap_changes(self, now: Trial) -> list[tuple[Any, ...]]:
        """List the changes of APs to try, each as the APs to switch off and those to wake."""
        order = self._by_use(now)
        strengths = np.zeros((self.problem.aps, len(self.aps)))
        strengths[self.aps, np.arange(len(self.aps))[:, None]] = self.strength
        awake = self._awake(now)
        asleep = np.flatnonzero(~awake & strengths.any(axis=1))
        # A link's part of its user's strength, beside the APs that are awake.
        parts = strengths / (strengths + strengths[awake].sum(axis=0) + 1e-300)
        shapes = np.sqrt(parts / (parts.sum(axis=1, keepdims=True) + 1e-300))
        similar = asleep[np.argsort(-shapes[order] @ shapes[asleep].T, axis=1)[:, :_SIMILAR]]
        wanted = asleep[np.argsort(-parts[asleep] @ uplink_view(now).worth)[:_SIMILAR]].tolist()
        changes: list[tuple[Any, ...]] = []
        if self.has_sleep and now.standing == Standing.FEASIBLE:
            changes += [((ap,), ()) for ap in order[:_SIMILAR]]
        changes += [((off,), (on,)) for on in wanted[:2] for off in order[:2]]
        changes += [
            ((off,), (int(on),)) for ons in similar.T for off, on in zip(order, ons, strict=True)
        ]
        is_outage = now.standing != Standing.FEASIBLE
        if len(order) < self.limits.max_awake and not (is_outage and self.trials.has_answer):
            changes += [((), (ap,)) for ap in wanted]
        return list(dict.fromkeys(changes))

    def _link_changes(self, now: Trial) -> list[tuple[Any, ...]]:
        """List the changes of links, the likeliest first, as flat places to drop and to add."""
        limits = self.limits
        links = now.links
        width = links.shape[1]
        held = (self.worth * links).sum(axis=1, keepdims=True)
        values = (uplink_view(now).worth[:, None] * self.worth / (held + 1e-3)).ravel().tolist()
        loads = limits.loads(links)
        sizes = links.sum(axis=1)
        may_wake = np.count_nonzero(loads) < limits.max_awake
        used = np.flatnonzero(links).tolist()
        aps = self.aps.ravel().tolist()
        of_ap: dict[int, list[int]] = {}
        for link in sorted(used, key=values.__getitem__):
            of_ap.setdefault(aps[link], []).append(link)
        unused = np.flatnonzero(limits.usable & ~links & ((loads > 0) | may_wake)[self.aps])
        changes: list[tuple[Any, ...]] = []
        for link in unused.tolist():
            user = link // width
            user_links = sorted(
                (k for k in range(user * width, (user + 1) * width) if links.flat[k]),
                key=values.__getitem__,
            )
            rivals = (
                of_ap.get(aps[link], [])[:3]
                if loads[aps[link]] >= limits.max_load[aps[link]]
                else [None]
            )
            mine: list[Any] = user_links[:2] if sizes[user] >= limits.max_cluster else [None]
            if self.prunes or (self.mark == KEPT and isinstance(self.problem, UserPowerProblem)):
                mine = list(dict.fromkeys([*mine, *user_links[:1]]))
            changes += [
                (tuple(k for k in (a, b) if k is not None), (link,)) for a in rivals for b in mine
            ]
        if self.prunes or isinstance(self.problem, UserPowerProblem):
            changes += [((link,), ()) for link in used]
        cost = float(np.median([values[k] for k in used] or [0])) if self.prunes else 0.0

        def gain(change: tuple[Any, ...]) -> float:
            dropped, added = (sum(values[link] - cost for link in part) for part in change)
            return float(added - dropped)

        return sorted(changes, key=gain, reverse=True)

    def _edited(self, now: Trial, dropped: Any, added: Any) -> Bools | None:
        """Drop and add these links, or return None if that breaks a limit.

        A user who is left with too few links gets its strongest other one that has room.
        """
        limits = self.limits
        links: Bools = now.links.copy()
        links.flat[list(dropped)] = False
        links.flat[list(added)] = True
        for user in np.flatnonzero(links.sum(axis=1) < self.decision.least):
            has_room = (limits.loads(links) < limits.max_load)[self.aps[user]]
            spare = limits.usable[user] & ~now.links[user] & ~links[user] & has_room
            if not spare.any():
                return None
            links[user, spare.argmax()] = True
        return links if links.any() and limits.fit(links) else None

    def shaken(self, best: Trial, rng: np.random.Generator) -> LinkState | None:
        """Switch off an AP, or exchange two, or else assign the links at random prices."""
        awake = self._awake(best)
        if self.chooses_aps and (not self.chooses_links or rng.random() < 0.5):
            order = self._by_use(best)
            asleep = np.flatnonzero(~awake & (self.limits.loads(self.limits.usable) > 0))
            if self.has_sleep and order and rng.random() < 0.7:
                links = self._changed(best, [order[int(len(order) * rng.random() ** 2)]])
            else:
                size = min(2, len(order), len(asleep))
                links = self._changed(
                    best, *(rng.permutation(each)[:size] for each in (order, asleep))
                )
        elif self.chooses_links:
            awake |= not self.chooses_aps
            noise = np.exp(rng.normal(0, 0.3, self.aps.shape))
            worth = self.worth * noise * (uplink_view(best).worth[:, None] + 1e-6)
            wanted = self._over(self.threshold * noise, awake) if self.prunes else True
            links = self.on(awake, worth, wanted)
        else:
            return None
        return None if links is None else self.state(links)

    def split(self, node: Node, trial: Trial | None, gap: float) -> Any:
        state = node[self.name]
        if isinstance(self.problem, UserPowerProblem) and self.problem.scheme != "exhaustive":
            return None
        links = self.decision.link_marks(state) == OPEN
        costs = self.worth
        if trial is not None:
            links = trial.links
            parts = self.parts(trial)
            costs = uplink_view(trial).worth[:, None] * parts / (1.001 - parts)
        return split_links(self.trials, state, links, costs / max(gap, 1e-12))


def _normalised(values: Floats) -> Floats:
    return np.asarray(values / (values.sum(axis=1, keepdims=True) + 1e-300))
