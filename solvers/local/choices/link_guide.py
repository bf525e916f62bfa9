"""What a search knows of the links: each one's worth, and the best of them for given APs."""

from typing import Any

import numpy as np

from cfbench.core.arrays import Bools, Floats
from cfbench.core.terms import NO_CAP
from cfbench.objectives.objective import Kind
from cfbench.problems.base import has_user_powers
from cfbench.problems.decisions.links import KEPT, OPEN, LinkDecision, LinkState
from cfbench.problems.forms.association import best_links
from cfbench.problems.posing.downlink import link_form
from cfbench.problems.posing.user_powers import UserPowerProblem

from .trials import Trial, Trials
from .worth import uplink_view

_WORTH_A_LINK = 0.1  # the part of its user's strength that earns a link, where links may do harm


class LinkGuide:
    """Links are (user, rank) masks here, and `awake` is a mask of the APs."""

    def __init__(self, trials: Trials) -> None:
        self.problem = problem = trials.problem
        self.decision: LinkDecision = trials.choices.links
        self.limits = limits = self.decision.limits
        self.aps = limits.aps
        self.traits = traits = trials.choices.variant.traits
        is_uplink = has_user_powers(problem)
        self.has_sleep = "ap_sleep" in traits
        self.chooses_aps = self.has_sleep or "max_awake" in traits
        # Under a rule, a link takes power from others, or raises the rate that is charged for.
        is_charged = trials.choices.variant.kind == Kind.CONSUMPTION
        is_shared_out = trials.choices.is_ruled and (not is_uplink or is_charged)
        self.prunes = "link_w" in traits or is_shared_out  # whether a link may do harm
        self.has_link_limits = not traits.isdisjoint(("max_load", "max_cluster"))
        self.chooses_links = self.has_link_limits or self.prunes or limits.min_cluster > 1
        # The uplink's solvers pick each user's best part of the links that it is given.
        form = self.decision.form
        is_picked = is_uplink and (form.has_choice or form.scheme != "exhaustive")
        self.mark = OPEN if is_picked and limits.min_cluster == 1 else KEPT
        self.strength = self.worth = np.ones(self.aps.shape)

    def state(self, links: Bools) -> LinkState:
        return self.decision.within(links, self.mark)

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

    def awake(self, trial: Trial) -> Bools:
        return np.asarray(self.limits.loads(trial.links) > 0)

    def by_use(self, now: Trial) -> list[int]:
        """List the APs that are awake, the least useful first."""
        use = uplink_view(now).worth[:, None] * self.parts(now)
        of_aps = np.bincount(self.aps.ravel(), use.ravel(), self.problem.aps)
        awake = self.awake(now)
        return [ap for ap in np.argsort(of_aps, kind="stable").tolist() if awake[ap]]

    def over(self, threshold: float, awake: Bools) -> Bools:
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
        is_picked = self.mark == OPEN and "max_cluster" not in self.traits
        if limits._replace(max_cluster=NO_CAP if is_picked else limits.max_cluster).fit(links):
            return links
        worth = self.worth if worth is None else worth
        return best_links(limits, np.where(links, worth, -1e-3 * worth.max()))

    def switched(self, now: Trial, off: Any, on: Any = ()) -> Bools | None:
        """Return the links with the APs `off` asleep and those `on` awake, or None if none fit."""
        awake = self.awake(now)
        awake[list(off)] = False
        awake[list(on)] = True
        if not self.prunes:
            return self.on(awake)
        has_lost = (now.links & ~awake[self.aps]).any(axis=1) | ~now.links.any(axis=1)
        is_offered = has_lost[:, None] | np.isin(self.aps, list(on))
        return self.on(awake, wanted=now.links | (is_offered & self.over(_WORTH_A_LINK, awake)))


def _normalised(values: Floats) -> Floats:
    return np.asarray(values / (values.sum(axis=1, keepdims=True) + 1e-300))
