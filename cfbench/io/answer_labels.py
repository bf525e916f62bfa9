"""Hold the labels in a table of answers against the way in which it is read."""

from typing import NamedTuple

from .data_file import DataFile
from .labels import numbers_in, repeated
from .unused import enumerated
from .vocabulary import axis_named, names_power, stem


class TableLabels(NamedTuple):
    """The labels of an answer's first array. Each method returns a doubt, or no text."""

    drops: tuple[str, ...] = ()  # on the side that is read as the drops
    users: tuple[str, ...] = ()
    is_named: bool = False  # whether an option or a unit has said what the array is

    @classmethod
    def of(cls, file: DataFile, name: str, order: str, is_named: bool) -> "TableLabels":
        sides = file.variables[name].labels
        axes = order.split(",")
        if axes == ["user"] and len(sides) == 2:  # one drop
            axes = ["user", "drop"] if file.variables[name].shape[1] == 1 else ["drop", "user"]
        named = dict(zip(axes, sides, strict=False))
        return cls(named.get("drop", ()), named.get("user", ()), is_named)

    def about_drops(self, scored: range, has_every_drop: bool) -> str:
        """Doubt labels that are not those of the drops that the answers are `scored` on."""
        shown = enumerated([*map(repr, self.drops)])
        if len({*map(stem, self.drops)}) > 1:
            return f"{shown} are read as drops; if only one is the answer, give it as --powers-var"
        numbers = numbers_in(self.drops)
        if not numbers or numbers in (list(scored), [drop + 1 for drop in scored]):
            return ""
        if numbers == sorted(numbers) and has_every_drop:  # they may be seeds
            return ""
        return (
            f"the drops {shown} are taken in their order, as those from {scored[0]} to "
            f"{scored[-1]}; give every drop its place, with nan for one without an answer"
        )

    def about_users(self) -> str:
        if label := repeated(self.users):
            return f"the label {label!r} repeats, so the users are taken in their order"
        return ""

    def about_heading(self) -> str:
        """Doubt a single column or row whose heading does not say that it holds powers."""
        heading = self.drops[0] if len(self.drops) == 1 and not self.is_named else ""
        if not stem(heading) or axis_named(heading) or names_power(heading):
            return ""
        return f"{heading!r} is read as the powers; if it holds them, --powers-mw says so"
