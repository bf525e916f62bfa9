"""The order of a file's axes: that of its main array, and of the arrays that go with it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import AnyArray, Ints
from ..core.errors import InputError, NeedsOption
from .axes import (
    Axes,
    fit,
    format_axes,
    meanings_of,
    names_of,
    parse_axes,
    parse_meanings,
    with_users_joined,
)
from .data_file import DataFile
from .labels import are_shuffled, order_of
from .vocabulary import canonical

log = logging.getLogger("cfbench")


def given_axes(file: DataFile, name: str, text: str | None) -> Axes:
    """Return a variable's axes from --axes or the file's names for them, or () if neither says."""
    variable = file.variables[name]
    where = f"{name!r} in {file.path}"
    by_name = parse_meanings(text) if text and "=" in text else {}
    for dim in by_name.keys() - set(variable.dims):
        named = f"its dimensions are {', '.join(variable.dims)}" if variable.dims else ""
        raise InputError(f"{where} has no dimension {dim!r}; {named or 'give their order instead'}")
    shown = meanings_of(variable.dims, variable.shape, by_name) if variable.dims else []
    if variable.is_grid and not text and len(variable.shape) > 2:
        raise InputError(
            f"{where} is a grid of cells, of the shape {variable.shape} with their contents; name "
            "the cell array's axes and then the contents', as in --axes ap,user,antenna, or choose "
            f"one cell, as in '{name}{{1}}'"
        )
    if text and not by_name:
        axes = parse_axes(text)
        if variable.is_grid and len(axes) > len(variable.shape):  # a vector has one axis here
            axes = tuple(axis for axis in axes if axis != ("_",))
        wrong = [m for m, axis in zip(shown, axes, strict=False) if m not in (*axis, "_")]
        if len(axes) == len(shown) and len(set(wrong) & set(names_of(axes))) > 1:
            raise InputError(
                f"--axes {text} contradicts {where}, which names its axes "
                f"{', '.join(variable.dims)}; leave out --axes"
            )
        return axes
    has_aps = shown.count("ap") == 1 or ("antenna" in shown and "ap" not in shown)
    has_users = shown.count("user") == 1 or "user" in by_name.values()
    if shown and not (all(shown) and has_aps and has_users):
        sizes = (f"{dim} ({n:,})" for dim, n in zip(variable.dims, variable.shape, strict=True))
        unknown = [dim for dim, axis in zip(variable.dims, shown, strict=True) if not axis]
        form = ",".join(f"{dim}=ROLE" for dim in unknown or variable.dims)
        raise InputError(
            f"{where} has the dimensions {', '.join(sizes)}, whose names do not show which is the "
            f"AP and which the user; give --axes {form}, where a role is ap, user, antenna or drop"
        )
    return parse_axes(",".join(shown)) if shown else ()


def with_cells(axes: Axes, shape: tuple[int, ...]) -> Axes:
    """Return the axes of a stack of cells, whose first axis is the drop unless named otherwise.

    `axes` may be those of one cell, or name the cells' own axis too.
    """
    if ("drop",) in axes and len(axes) >= len(shape):
        place = axes.index(("drop",))
        axes = axes[:place] + axes[place + 1 :]
    elif len(axes) == len(shape) and axes[0] != ("drop",):
        return axes
    return (("drop",), *axes)


@dataclass
class Order:
    """How the main array was read, which is the first guess for those that go with it."""

    axes: Axes = ()
    meanings: dict[str, str] = field(default_factory=dict)  # of named dimensions
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # a table's, by axis
    drop_axis: str | None = None
    drops: int | None = None  # in the file
    padded: bool = False  # whether NaN stands for what was not measured
    kept: Ints | None = None  # which of them are not mere padding
    are_pairs: bool = False  # whether its APs and users stand for receivers and transmitters
    user_axes: tuple[int, ...] = ()  # the lengths of the axes that the users are on

    def fit(
        self,
        array: AnyArray,
        what: str,
        wanted: dict[str, int],
        turn: bool = True,
        place: str | None = None,
        origin: str = "",
    ) -> tuple[AnyArray, str]:
        """Return the array as (drop, *wanted), with the order that it was found in."""
        like = self.drops, self.axes, place or self.drop_axis, turn
        try:
            return self._kept(*fit(array, what, wanted, *like))
        except NeedsOption:
            raise
        except InputError as error:
            joined = with_users_joined(array, self.user_axes, self.axes)
            if joined is None:
                raise InputError(f"{error}{origin}") from None
        return self._kept(*fit(joined, what, wanted, *like))

    def read(
        self, file: DataFile, name: str, wanted: dict[str, int], turn: bool = True, what: str = ""
    ) -> tuple[AnyArray, str]:
        """Read a variable as (drop, *wanted), and return the order that it was found in too.

        Unlike `fit`, this uses the names and labels that the file has for the axes.
        """
        array = file.read(name)
        variable = file.variables[file.resolve(name)]
        what = what or repr(name)
        place = file.drop_axis(name) or self.drop_axis
        shown = meanings_of(variable.dims, array.shape, self.meanings) if variable.dims else []
        for axis, labels in enumerate(variable.labels):
            role = self._role(labels, shown[axis] if shown else "", wanted, array.shape)
            if role:
                array = array.take(order_of(labels, self.labels.get(role, ()), what), axis)
                shown = shown or self._by_one_axis(axis, role, wanted)
        if len(shown) == 2 and list(wanted) == ["user"] and "user" in shown:
            place = "last" if shown[0] == "user" else "first"
        if sorted(m for m in shown if m not in ("drop", "_")) == sorted(wanted):
            own = [shown.index(axis) for axis in wanted]
            moved = np.moveaxis(array, own, range(-len(own), 0))
            moved = moved.reshape(-1, *moved.shape[-len(own) :])
            try:
                fitted, _ = fit(moved, what, wanted, self.drops, (), "first", turn=False)
            except InputError as error:
                raise InputError(f"{error}{variable.origin}") from None
            return self._kept(fitted, ",".join(shown))
        return self.fit(array, what, wanted, turn, place, variable.origin)

    def learn(self, axes: Axes, shape: Sequence[int], drops: int) -> None:
        """Record how the main array, of this shape, has been read."""
        self.axes = axes
        self.drops = drops
        self.user_axes = tuple(n for axis, n in zip(axes, shape, strict=True) if axis == ("user",))
        if len(self.user_axes) > 1:
            lengths = " × ".join(map(str, self.user_axes))
            log.info(f"The {lengths} users are numbered with their last axis running fastest.")

    def _role(
        self, labels: Sequence[str], named: str, wanted: dict[str, int], shape: Sequence[int]
    ) -> str | None:
        """Return the `wanted` axis that these labels belong to, if its name or they show it."""
        own = {*map(canonical, labels)}
        for role in (role for role, length in wanted.items() if length == len(labels)):
            is_shared = own & {*map(canonical, self.labels.get(role, ()))}
            are_words = not all(map(str.isdigit, own))
            is_only = shape.count(len(own)) == 1
            is_shown = (are_words or is_only) if is_shared else (is_only and are_shuffled(labels))
            if named == role or (not named and is_shown):
                return role
        return None

    @staticmethod
    def _by_one_axis(axis: int, role: str, wanted: dict[str, int]) -> list[str]:
        other = next((name for name in wanted if name != role), "drop")
        return [other, role] if axis else [role, other]

    def _kept(self, array: AnyArray, order: str) -> tuple[AnyArray, str]:
        return (array if self.kept is None or len(array) == 1 else array[self.kept]), order

    def __str__(self) -> str:
        roles = {"ap": "receiver", "user": "transmitter"} if self.are_pairs else {}
        return format_axes(tuple(tuple(roles.get(n, n) for n in axis) for axis in self.axes))
