"""Say what the reading of a network's file has assumed, and what it has passed over."""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ..core.errors import warn
from ..io.data_file import DataFile
from ..io.evidence import sizing_variables
from ..io.unused import enumerated
from ..options.table import OPTIONS

log = logging.getLogger("cfbench")


IN_THE_SINR = ("noise_dbm", "pilots", "pilot_length", "pilot_dbm")  # unlike a limit or a weight


@dataclass
class Doubts:
    """What is left open about one file."""

    file: DataFile
    defaults: Sequence[str]  # those of the noise and the limits that nothing has given
    # Once the user's own SINRs have borne the reading out: the options whose values they show.
    shown: Collection[str] | None = None

    def say(self) -> None:
        """List every assumption in one warning."""
        file = self.file
        file.assumed[:] = [each for each in file.assumed if self._is_open(each.option)]
        self._name_unused()
        texts = [each.text for each in file.assumed]
        rivals = [rival for each in file.assumed for rival in each.rivals]
        file.assumed.clear()
        if len(texts) > 1:
            texts = [f"({number}) {text}" for number, text in enumerate(texts, 1)]
        if texts:
            warn(f"the reading of {file.path} rests on assumptions. {' '.join(texts)}", rivals)

    def _is_open(self, option: str) -> bool:
        return self.shown is None or option not in ("", *self.shown)

    def _name_unused(self) -> None:
        """Name the unused variables, if a default stands in for what one of them may hold."""
        file = self.file
        if not self.defaults or file.is_export:
            return
        named = {name for each in file.assumed for name in each.variables}
        # A long list is cut short, and a level is mostly one number.
        unused = sorted((name for name in file.unused() if name not in named), key=file.size)
        sizes = sizing_variables(file)
        levels = [name for name in unused if name not in sizes and _may_be_level(file, name)]
        if not self._is_open("noise_dbm"):
            levels = []
        if others := [name for name in unused if name not in levels]:
            log.info(f"Not read from {file.path}: {enumerated([*map(file.shown, others)])}.")
        if levels:
            flags = " or ".join(OPTIONS[name].flag for name in self.defaults)
            file.assume(
                f"the file holds {enumerated([*map(file.shown, levels)])}, which "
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
