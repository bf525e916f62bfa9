"""Where a tree branches: first on the pilots, and then on the links."""

from typing import Any

import numpy as np

from cfbench import Downlink
from cfbench.certificates.trees.choices import Node
from cfbench.core.arrays import Ints
from cfbench.models.model import INDEPENDENT_MR
from cfbench.problems.decisions.links import OPEN, LinkState
from cfbench.problems.decisions.pilots import UNDECIDED
from cfbench.problems.network_problem import model_of
from cfbench.problems.posing.downlink import EitherLink
from cfbench.problems.posing.user_powers import UserPowerProblem

from ..local.choices.link_guide import LinkGuide
from ..local.choices.trials import Trial, Trials
from ..local.choices.worth import uplink_view
from ..local.pilots.moves import PilotMoves
from .link_splits import split_links


def can_prune(problem: EitherLink) -> bool:
    """Tell whether a partial assignment of pilots has a bound near what its completions reach."""
    is_free = isinstance(problem, Downlink) or problem.combining != "equal"
    is_single = model_of(problem).terms.aps.shape[1] == 1
    return model_of(problem).structure == INDEPENDENT_MR and (is_free or is_single)


class Splitter:
    """It goes by what the local search has learnt of the `pilots` and the `links`."""

    def __init__(self, trials: Trials, pilots: PilotMoves | None, links: LinkGuide | None) -> None:
        self.trials = trials
        self.pilots = pilots
        self.links = links

    def __call__(self, node: Node, trial: Trial | None, bound: float) -> tuple[str, Any] | None:
        """Return a decision and its split, or None if all are made.

        `trial` is the answer to the node's relaxed problem.
        """
        if self.pilots and (node["pilots"] == UNDECIDED).any():
            return "pilots", self._user_for_a_pilot(node["pilots"], trial)
        split = self._of_links(node["clusters"], trial, bound) if self.links else None
        return None if split is None else ("clusters", split)

    def _user_for_a_pilot(self, pilots: Ints, trial: Trial | None) -> int:
        """Take the undecided user whose pilots all cost much."""
        undecided = pilots == UNDECIDED
        if trial is None or not can_prune(self.trials.problem):
            return int(undecided.argmax())
        assert self.pilots
        assert trial.posed.pilots is not None
        view = uplink_view(trial)
        costs = self.pilots.ranking.costs(view, trial.inner.clusters, trial.posed.pilots)
        used = pilots.max() + 1
        least = costs.moves[:, :used].min(axis=1) if used else costs.importance
        return int(np.where(undecided, np.nan_to_num(least), -np.inf).argmax())

    def _of_links(self, state: LinkState, trial: Trial | None, bound: float) -> Any:
        trials = self.trials
        problem = trials.problem
        assert self.links
        if isinstance(problem, UserPowerProblem) and problem.scheme != "exhaustive":
            return None
        links = self.links.decision.link_marks(state) == OPEN
        costs = self.links.worth
        if trial is not None:
            links = trial.links
            parts = self.links.parts(trial)
            costs = uplink_view(trial).worth[:, None] * parts / (1.001 - parts)
        gap = trials.objective.loss(trials.best.answer.value, bound) if trials.has_answer else 1.0
        return split_links(trials, state, links, costs / max(gap, 1e-12))
