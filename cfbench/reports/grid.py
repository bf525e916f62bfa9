"""A table as text, before it is laid out for a terminal, a page or a paper."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from . import escaping

WIDTH = 80  # of a terminal


class Grid(NamedTuple):
    headings: list[str]
    are_numeric: list[bool]  # for each column; numbers are set to the right
    rows: list[list[str]]
    sections: list[str]  # for each row, the heading that it stands under, if any
    notes: Sequence[str]

    def by_section(self) -> Iterator[tuple[str, list[list[str]]]]:
        pairs = zip(self.sections, self.rows, strict=True)
        for section, own in itertools.groupby(pairs, lambda pair: pair[0]):
            yield section, [row for _, row in own]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def only(self, indices: Sequence[int]) -> "Grid":
        """Keep these columns."""
        return self._replace(
            headings=[self.headings[i] for i in indices],
            are_numeric=[self.are_numeric[i] for i in indices],
            rows=[[row[i] for i in indices] for row in self.rows],
        )


def wrap(text: str, indent: str = "", hanging: str | None = None) -> str:
    """Fill one paragraph for the terminal. Paths and flags stay whole."""
    return textwrap.fill(
        escaping.terminal(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent if hanging is None else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
