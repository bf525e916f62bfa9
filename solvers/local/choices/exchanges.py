"""Exchanges of APs, each of which an exact solve confirms.

Where every user must reach the same SINR or a floor, a new set of APs is only as good as all its
powers. The annealer's few steps with the powers misjudge such a set.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from cfbench.core.arrays import Bools

from .link_guide import LinkGuide
from .trials import Standing, Trial
from .worth import uplink_view

_SIMILAR = 4  # APs that are tried in the place of one

Exchange = tuple[tuple[int, ...], tuple[int, ...]]  # the APs to switch off, and those to wake


class Exchanges:
    def __init__(self, guide: LinkGuide) -> None:
        self.guide = guide
        self._last_tried: dict[Exchange, int] = {}
        self._clock = count(1)

    def ranked(self, now: Trial, has_answer: bool) -> Iterator[Bools]:
        """Yield the links after each exchange. One that has failed waits for the others' turns."""
        exchanges = self._likeliest_first(now, has_answer)
        for exchange in sorted(exchanges, key=lambda each: self._last_tried.get(each, 0)):
            if (links := self.guide.switched(now, *exchange)) is not None:
                self._last_tried[exchange] = next(self._clock)
                yield links

    def shaken(self, best: Trial, rng: np.random.Generator) -> Bools | None:
        """Switch off an AP, whatever that does to the floors, or exchange two."""
        guide = self.guide
        order = guide.by_use(best)
        if guide.has_sleep and order and rng.random() < 0.7:
            return guide.switched(best, [order[int(len(order) * rng.random() ** 2)]])
        asleep = np.flatnonzero(~guide.awake(best) & (guide.limits.loads(guide.limits.usable) > 0))
        size = min(2, len(order), len(asleep))
        return guide.switched(best, *(rng.permutation(each)[:size] for each in (order, asleep)))

    def _likeliest_first(self, now: Trial, has_answer: bool) -> list[Exchange]:
        guide = self.guide
        order = guide.by_use(now)
        users = len(guide.aps)
        strengths = np.zeros((guide.problem.aps, users))
        strengths[guide.aps, np.arange(users)[:, None]] = guide.strength
        awake = guide.awake(now)
        asleep = np.flatnonzero(~awake & strengths.any(axis=1))
        # A link's part of its user's strength, beside the APs that are awake.
        parts = strengths / (strengths + strengths[awake].sum(axis=0) + 1e-300)
        shapes = np.sqrt(parts / (parts.sum(axis=1, keepdims=True) + 1e-300))
        similar = asleep[np.argsort(-shapes[order] @ shapes[asleep].T, axis=1)[:, :_SIMILAR]]
        wanted = asleep[np.argsort(-parts[asleep] @ uplink_view(now).worth)[:_SIMILAR]].tolist()
        is_feasible = now.standing == Standing.FEASIBLE
        exchanges: list[Exchange] = []
        if guide.has_sleep and is_feasible:
            exchanges += [((ap,), ()) for ap in order[:_SIMILAR]]
        exchanges += [((off,), (on,)) for on in wanted[:2] for off in order[:2]]
        for ons in similar.T.tolist():
            exchanges += [((off,), (on,)) for off, on in zip(order, ons, strict=True)]
        # In outage, a further AP would only lead back to an answer that is known.
        if len(order) < guide.limits.max_awake and (is_feasible or not has_answer):
            exchanges += [((), (ap,)) for ap in wanted]
        return list(dict.fromkeys(exchanges))
