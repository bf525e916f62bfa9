"""Say what the reading of a network's file has assumed, and what it has passed over."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ..core.errors import warn
from ..io.data_file import DataFile
from ..io.evidence import sizing_variables
from ..io.unused import listed
from ..io.vocabulary import names_positions
from ..options.table import OPTIONS

log = logging.getLogger("cfbench")


@dataclass
class Doubts:
    """What is left open about one file."""

    file: DataFile
    defaults: Sequence[str]  # those of the noise and the limits that nothing has given
    is_settled: bool = False  # whether the user's own SINRs have borne the reading out

    def say(self) -> None:
        """List every assumption in one warning."""
        file = self.file
        self._name_unused()
        assumed = [each for each in file.assumed if not (self.is_settled and each.changes_sinr)]
        file.assumed.clear()
        if assumed:
            texts = [each.text for each in assumed]
            if len(texts) > 1:
                texts = [f"({number}) {text}" for number, text in enumerate(texts, 1)]
            rivals = [rival for each in assumed for rival in each.rivals]
            warn(f"the reading of {file.path} rests on assumptions. {' '.join(texts)}", rivals)

    def _name_unused(self) -> None:
        """Name the unused variables, if a default stands in for what one of them may hold."""
        file = self.file
        if not self.defaults or file.is_export:
            return
        sizes = sizing_variables(file)
        unused = [n for n in file.unused() if n not in sizes and not names_positions(n)]
        unused.sort(key=file.size)  # a long list is cut short, and a level is mostly one number
        levels = [name for name in unused if _may_be_level(file, name) and not self.is_settled]
        if others := [name for name in unused if name not in levels]:
            log.info(f"Not read from {file.path}: {listed(list(map(file.shown, others)))}.")
        if levels:
            flags = " or ".join(OPTIONS[name].flag for name in self.defaults)
            file.assume(
                f"the file holds {listed(list(map(file.shown, levels)))}, which "
                f"{'are' if len(levels) > 1 else 'is'} not read. If the noise or a limit on power "
                f"is there, give it with {flags}."
            )


def _may_be_level(file: DataFile, name: str) -> bool:
    """Tell whether a variable is a real number, a list of them, or a column of a list of links."""
    is_real = file.variables[name].kind == "real" and file.size(name) > 0
    return is_real and (file.is_table or file.rank(name) < 2)


@contextmanager
def deferred() -> Iterator[list[Doubts]]:
    """Gather doubts, so that an answer may settle them, and say the rest even after an error."""
    gathered: list[Doubts] = []
    try:
        yield gathered
    finally:
        for doubts in gathered:
            doubts.say()
