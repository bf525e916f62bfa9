"""What a table's labels say of the order of its lines."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError, warn
from .data_file import DataFile
from .vocabulary import canonical


def order_of(labels: Sequence[str], network_labels: Sequence[str], what: str) -> list[int]:
    """Return the index in `labels` of each of the network's APs or users."""
    own = [*map(canonical, labels)]
    theirs = [*map(canonical, network_labels)]
    places = {label: place for place, label in enumerate(own)}
    if own == theirs or len(places) < len(own):
        return list(range(len(own)))
    if places.keys() == {*theirs} and len(theirs) == len(own):
        return [places[label] for label in theirs]
    numbers = numbers_in(own)
    wanted = numbers_in(theirs) if theirs else None
    if numbers and max(numbers) - min(numbers) == len(own) - 1 and (not theirs or wanted):
        # "User 3" is "UE 3", and a count from 0 matches a count from 1.
        ranks = np.argsort(np.argsort(wanted)) if wanted else np.arange(len(own))
        if not wanted or (
            max(wanted) - min(wanted) == len(own) - 1 and min(numbers) in (0, 1, min(wanted))
        ):
            return np.argsort(numbers)[ranks].tolist()  # type: ignore[no-any-return]
    if numbers and wanted and {*numbers} == {*wanted}:
        return [numbers.index(number) for number in wanted]
    if theirs and places.keys() & {*theirs}:
        odd = next(label for label in labels if canonical(label) not in theirs)
        raise InputError(
            f"{what} has the label {odd!r}, which the network's table lacks; correct it"
        )
    if theirs or are_shuffled(own):
        warn(f"the labels of {what} are not the network's, so its lines are taken in their order.")
    return list(range(len(own)))


def repeated(labels: Sequence[str]) -> str:
    """Return the label that repeats most, if any does. One for all, such as "dB", is a heading."""
    counts = Counter(labels)
    return max(counts, key=counts.__getitem__) if 1 < len(counts) < len(labels) else ""


def question_repeats(file: DataFile, name: str) -> None:
    """Record an assumption if a network's table has the same label on several lines."""
    for line, labels in zip(("row", "column"), file.variables[name].labels, strict=False):
        if label := repeated(labels):
            file.assume(
                f"the label {label!r} is on {labels.count(label)} {line}s, and each is read as an "
                "AP or a user of its own. If the table holds several drops, or is a list of links, "
                "give each link a row, under the headings drop, AP, user and gain. Otherwise let "
                "the labels differ."
            )


def are_shuffled(labels: Sequence[str]) -> bool:
    """Tell whether labels are numbered and out of order, as p2, p3 and p1 are."""
    numbers = numbers_in(labels) or []
    return numbers != sorted(numbers)


def numbers_in(labels: Sequence[str]) -> list[int] | None:
    """Return the number in each label, or None unless each has one and no two have the same."""
    found = [re.findall(r"\d+", label) for label in labels]
    numbers = [int(each[0]) for each in found if len(each) == 1]
    return numbers if len(set(numbers)) == len(labels) else None
