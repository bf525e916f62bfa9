"""A table of answers whose columns, or rows, hold several things, such as powers and SINRs."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..reading import Reading
from ..vocabulary import axis_named, names_power, quantity_headed, stem
from .delimited import letters
from .layout import Layout

_AP = re.compile(r"(?<![a-z])(aps?|bs|cell|serving|cluster|assoc\w*)(?![a-z])", re.IGNORECASE)


def answer_keys(layout: Layout, keys: Sequence[int], reading: Reading) -> list[int]:
    """List the columns that say which drop, AP and user a row is of, by their headings.

    Without such headings, it is the `keys` of a list of links. Where an answer has one value for
    each user, a column of APs beside a row for each user says who serves it, and is no key.
    """
    named = {
        c: axis_named(layout.heading(c))
        for c in layout.columns
        if layout.heading(c) == stem(layout.heading(c))
    }
    user = next((column for column, axis in named.items() if axis == "user"), None)
    if user is None or list(named.values()).count("user") > 1:
        return list(keys)
    drops = [column for column, axis in named.items() if axis == "drop"]
    for columns in ([user], *([drop, user] for drop in drops)):
        rows = {*zip(*map(layout.column, columns), strict=True)}
        is_link_list = "ap" in named.values() and not reading.is_per_user
        if len(rows) == len(layout.body) and not is_link_list:
            return sorted(columns)
    return list(keys)


def by_quantity(layout: Layout, reading: Reading) -> dict[str, Layout]:
    """Divide a table into one part for each thing that it holds, or return none for only one.

    Headings that differ only in a number, as p1 and p2 do, belong to one part.
    """
    headings = [layout.heading(column) or letters(column) for column in layout.columns]
    by_column = {
        name: replace(layout, columns=[layout.columns[k] for k in places])
        for name, places in _parts(headings, reading).items()
    }
    # Under the heading "user", a label is a user's, whatever else it may mean.
    is_axis = layout.labels is not None and axis_named(layout.heading(layout.labels))
    labels = [] if is_axis else [*map(layout.label, layout.body)]
    by_row = {
        name: replace(layout, body=[layout.body[k] for k in places])
        for name, places in _parts(labels, reading).items()
    }
    for parts in (by_column, by_row):
        if any(_may_be_wanted(part, reading) for part in parts.values()):
            return parts
    return {}


def _may_be_wanted(part: Layout, reading: Reading) -> bool:
    """Tell whether a part has the users, and any APs, along its sides."""
    if len(reading.shape) < 2:
        return {*reading.shape} <= {len(part.body), len(part.columns)}
    return len(part.body) * len(part.columns) == math.prod(reading.shape)


def _parts(headings: Sequence[str], reading: Reading) -> dict[str, list[int]]:
    """Return the places of each part's headings, if they do not all name the same thing."""
    places = defaultdict(list)
    for place, heading in enumerate(headings):
        places[heading if heading in reading.columns else stem(heading)].append(place)
    parts = {headings[own[0]] if len(own) == 1 else name: own for name, own in places.items()}
    subjects = {_subject(name, reading) for name in places}
    is_named = not parts.keys().isdisjoint(reading.columns)
    return parts if is_named or len(subjects) > 1 or "simulated" in subjects else {}


def _subject(heading: str, reading: Reading) -> str:
    if quantity_headed(heading):
        return "simulated"
    if names_power(heading):
        return "power"
    if "pilot" in heading.lower():
        return "pilot"
    return "AP" if _AP.search(heading) and reading.is_per_user else ""
