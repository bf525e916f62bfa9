"""The one local search: try the changes that each decision proposes, and keep any that gains."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from cfbench.certificates.trees.choices import Node
from cfbench.problems.decisions.links import LinkState

from .trials import Standing, Trial, Trials

_SEED = 0
_GAIN = 1e-7


class Guide(Protocol):
    """What a search needs to know of one decision. Its changes are states of that decision."""

    name: str
    most_trials: int  # that a search of this decision is worth
    patience: int  # shakes without a gain, after which it ends

    def moves(self, now: Trial) -> Iterator[Any]:
        """Yield the changes that are worth a solve, the likeliest first."""

    def shaken(self, best: Trial, rng: np.random.Generator) -> Any:
        """Return a larger change, from which a climb may end elsewhere, or None."""

    def split(self, node: Node, trial: Trial | None, gap: float) -> Any:
        """Say how a tree is to branch at a node, or return None if this decision is made.

        `trial` is the answer to its relaxed problem, and `gap` is what has to be closed.
        """


class LocalSearch:
    def __init__(self, trials: Trials, guides: Sequence[Guide]) -> None:
        self.trials = trials
        self.guides = guides
        self.rng = np.random.default_rng(_SEED)
        self._seen: dict[bytes, tuple[int, float]] = {}

    def tried(self, node: Node, expects_outage: bool = False) -> Trial:
        trial = self.trials.at(node, expects_outage=expects_outage)
        assert trial
        self._seen[_key(node)] = trial.merit
        return trial

    def climbed(self, now: Trial, most_trials: float) -> Trial:
        while self.trials.count < most_trials:
            standing, score = now.merit
            goal = standing, score + _GAIN * abs(score)
            better = next(
                (t for t in self._neighbours(now, goal, most_trials) if t.merit > goal), None
            )
            if better is None:
                break
            now = better
        return now

    def _neighbours(
        self, now: Trial, goal: tuple[int, float], most_trials: float
    ) -> Iterator[Trial]:
        for guide in self.guides:
            for state in guide.moves(now):
                node = now.node | {guide.name: state}
                if self.trials.count >= most_trials:
                    return
                if self._seen.get(_key(node), (np.inf, 0)) > goal:
                    yield self.tried(node, now.standing == Standing.OUTAGE)

    def improved(self, best: Trial, first_climb: float) -> Trial:
        """Climb, up to so many trials in all. Then shake the best answer, and climb again."""
        best = self.climbed(best, first_climb)
        most_trials = sum(guide.most_trials for guide in self.guides)
        failures = 0
        while self.trials.count < most_trials and failures < max(g.patience for g in self.guides):
            guide = self.guides[failures % len(self.guides)]
            failures += 1
            if (state := guide.shaken(best, self.rng)) is not None:
                climbed = self.climbed(
                    self.tried(best.node | {guide.name: state}), 1.2 * most_trials
                )
                if climbed.merit > best.merit:
                    best = climbed
                    failures = 0
        return best


def _key(node: Node) -> bytes:
    return b"".join(bytes(s.marks if isinstance(s, LinkState) else s) for s in node.values())
