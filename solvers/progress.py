"""Say now and then how far a long solve has come."""

import logging
import sys
import time

from cfbench.problems.base import BaseProblem, objective_of

_EVERY_S = 5.0
log = logging.getLogger("cfbench")


class Progress:
    def __init__(self) -> None:
        self._told = time.monotonic()

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._told >= _EVERY_S

    def say(self, text: str) -> None:
        """Write to the log if anyone keeps one, and else to a terminal."""
        self._told = time.monotonic()
        if log.hasHandlers():
            log.info(text)
        elif sys.stderr and sys.stderr.isatty():
            print(text, file=sys.stderr, flush=True)


def best_in_words(problem: BaseProblem, value: float | None) -> str:
    """Say what the best feasible answer so far has reached."""
    if value is None:
        return "no answer is feasible yet"
    objective = objective_of(problem)
    shown = objective.shown(value, problem.prelog)
    return f"the best answer has {shown:.6g} {objective.unit}".rstrip()
