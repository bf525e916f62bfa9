"""Say now and then how far a long solve has come."""

import logging
import sys
import time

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
