"""Find the rows and columns of a table that are not gains, by the evidence that a person would use.

A *line* is a row or a column. It is left out only on two signs, of which one is something that no
user or AP could give. Any other sign leaves it unclear, and the caller must then refuse the table.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, decibels, is_whole

_SETTING = re.compile(
    r"(?!(ue|user|ap)\W*$)"
    r"((noise|floor|carrier|frequency|bandwidth|threshold|power|limit|level|height|figure|"
    r"tx|transmit|max|ue|user|ap|in|dbm?|[gmk]?hz|m?w|m)([\W_]+|$))+",
    re.IGNORECASE,
)
_NOT_GAINS = re.compile(
    r"\b(totals?|sum|mean|average|avg|median|min|max|minimum|maximum|std|stdev|best|worst|noise|"
    r"id|index|lat|latitude|lon|lng|longitude|height|altitude|distance|easting|northing|"
    r"frequency|bandwidth|threshold|power)\b",
    re.IGNORECASE,
)
_COORDINATE = re.compile(r"(ap|ue|user|pos)?[\W_]*[xyz]([\W_]+(m|km|pos|coord))?\W*", re.IGNORECASE)
_FAR_DB = 40.0  # above the strong end of the other lines
_LOUD_DB = -25.0  # no link's path loss is this small, but coordinates and numbers are
_EDGE = 6  # summaries and settings lie within so many lines of an edge
_SUMMARIES = ("mean", "sum", "median", "largest", "least")


class Lines(NamedTuple):
    """The rows of a table, or its columns."""

    values: Floats  # (line, cell), as written; NaN where there is no number, or it is not heard
    headings: Sequence[str]
    apart: Bools  # whether an empty line cuts it off from the rest
    ragged: Bools  # whether it has words among its numbers, or lacks cells


class Sign(NamedTuple):
    text: str
    is_conclusive: bool = False  # no user or AP could give it


def is_left_out(found: Sequence[Sign]) -> bool:
    return len(found) > 1 and any(sign.is_conclusive for sign in found)


def names_no_gains(heading: str) -> bool:
    return bool(_NOT_GAINS.search(heading.replace("_", " ")) or _COORDINATE.fullmatch(heading))


def signs(lines: Lines, in_db: bool) -> list[list[Sign]]:
    """List, for each line of a table, the signs that it holds something other than gains."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of lines without any number
        levels = lines.values if in_db else decibels(np.abs(lines.values))
        levels = np.where(np.isfinite(levels), levels, np.nan)
        found = _by_values(lines.values, levels, in_db)
    headings = lines.headings
    filled = np.isfinite(lines.values).sum(axis=1)
    regular = _regular(headings)
    are_letters = all(len(each) <= 1 for each in headings)
    named = [
        not (is_regular or are_letters) and _names_something_else(heading, headings)
        for heading, is_regular in zip(headings, regular, strict=True)
    ]
    # Among names without a pattern, such as rooms, no heading is odd.
    doubtful = sum(not any(each) for each in zip(regular, named, found, strict=True))
    has_pattern = 0 < sum(regular) >= doubtful
    most_are_headed = 2 * sum(map(bool, headings)) > max(len(found), 4)
    for index, own in enumerate(found):
        if regular[index]:
            own.clear()
            continue
        is_one_value = filled[index] == 1 or _ONE_VALUE in own
        if is_one_value and _SETTING.fullmatch(headings[index]) and (named[index] or has_pattern):
            own.append(Sign("its heading names a setting", own != []))
        elif named[index]:
            own.append(Sign("its heading names something else"))
        elif has_pattern:
            own.append(Sign("its heading breaks its neighbours' pattern"))
        elif not headings[index] and most_are_headed:
            own.append(Sign("it alone has no heading"))
        if own and lines.apart[index]:
            own.append(Sign("it stands apart", named[index]))
        if own and lines.ragged[index]:
            own.append(Sign("it is no full line of numbers"))
    return found


_ONE_VALUE = Sign("it holds one value throughout")


def _regular(headings: Sequence[str]) -> list[bool]:
    """Mark the headings that belong to a numbered series, as "UE 1" and "UE 2" do."""
    series = [re.sub(r"[\W_]+", "", re.sub(r"\d+", "0", each.lower())) for each in headings]
    series = [re.sub(r"^(ap|ue|user|bs)[a-z]$", r"\g<1>0", each) for each in series]
    counts = Counter(series)
    return [
        "0" in each and counts[each] > 1 and not _NOT_GAINS.search(each.replace("0", " "))
        for each in series
    ]


def _names_something_else(heading: str, headings: Sequence[str]) -> bool:

    if _COORDINATE.fullmatch(heading):
        return True
    words = [
        _NOT_GAINS.findall(each.replace("_", " ").lower()) for each in (heading, *headings[:9])
    ]
    # A word that every heading has, as in "mean gain, roof", says what all of them are.
    return bool(set(words[0]) - set.intersection(*map(set, words[1:])))


def _by_values(values: Floats, levels: Floats, in_db: bool) -> list[list[Sign]]:
    count, length = values.shape
    found: list[list[Sign]] = [[] for _ in range(count)]
    filled = np.isfinite(values)
    for index in _far(levels):
        found[index].append(Sign("its values are far outside the others' range", True))
    for index in sorted({*range(count)[:_EDGE], *range(count)[-_EDGE:]}):
        own = values[index][filled[index]]
        others = np.arange(count) != index
        rest = values[others][filled[others]]
        if not len(own) or not len(rest):
            continue
        is_full = (
            len(own) >= 0.7 * filled[others].any(axis=0).sum()
        )  # a few values may match by chance
        if summary := _summary(values, levels, index, in_db):
            found[index].append(Sign(f"it is the {summary} of the others", bool(is_full)))
        if len(own) > 2 and _are_numbers(own) and (rest % 1).mean() > 0.25:
            found[index].append(Sign("it counts up in whole numbers", bool(is_full)))
        if len(own) > 3 and np.ptp(own) == 0 and rest.min() < own[0] < rest.max():
            varied = np.nanmax(values[others], axis=1) > np.nanmin(values[others], axis=1)
            if varied.mean() > 0.75:
                found[index].append(_ONE_VALUE)
        full = (filled[others].mean(axis=1) > 0.7).sum()
        alone = filled[index, : len(own)].all() and 2 * len(own) <= length and length > 2
        if alone and full >= max(2, (count - 1) / 2) and _is_at_an_end(filled, index):
            found[index].append(Sign("it is mostly empty"))
    return found


def _is_at_an_end(filled: Bools, index: int) -> bool:
    """Tell whether all the full lines lie on one side of the line `index`."""
    full = filled.mean(axis=1) > 0.7
    return not full[:index].any() or not full[index:].any()


def _are_numbers(own: Floats) -> bool:
    return bool(is_whole(own).all() and own[0] >= 0 and (np.diff(own) > 0).all())


def _far(levels: Floats) -> list[int]:
    """List the lines above the lowest wide gap between one line's values and the next one's."""
    middles = np.nanmedian(levels, axis=1)
    tops = np.nanquantile(levels, 0.75, axis=1, method="lower")
    order = [int(index) for index in np.argsort(middles) if np.isfinite(middles[index])]
    top = -np.inf
    below = 0
    for rank, index in enumerate(order):
        if below >= 4 and middles[index] > max(top + _FAR_DB, _LOUD_DB):
            return order[rank:]
        top = max(top, tops[index])
        below = below + np.isfinite(levels[index]).sum()
    return []


def _summary(values: Floats, levels: Floats, index: int, in_db: bool) -> str | None:
    """Name the statistic of a run of other lines that the line `index` holds, if there is one.

    It may be taken in dB or of linear values, and has to match to within rounding.
    """
    own = levels[index]
    shown = np.isfinite(levels[index])
    tolerance = 0.55 if in_db and is_whole(own[shown]).all() else 0.061

    def matches(line: Floats) -> Any:
        return (np.abs(line[..., shown] - own[shown]) <= tolerance).all(axis=-1)

    if shown.sum() < 2 or matches(levels).sum() > 1:  # a twin is no summary
        return None
    near = range(min(_EDGE // 2 + 1, len(values)))
    runs = {
        (start, index - skip) for start in near for skip in near if index >= len(values) - _EDGE
    }
    runs |= {(index + 1 + skip, len(values)) for skip in near if index < _EDGE // 2}
    for start, stop in sorted(runs):
        run = levels[start:stop][:, :200]
        if stop - start < max(2, (len(values) - 1) / 2 - 1):
            continue
        both = np.stack([_statistics(run), decibels(_statistics(10 ** (run / 10)))], axis=1)
        close = np.abs(both - own[:200])[..., shown[:200]] <= tolerance
        if close.shape[2] >= (2 if tolerance < 0.1 else 3) and close.all(axis=2).any():
            return _SUMMARIES[close.all(axis=2).any(axis=1).argmax()]
    return None


def _statistics(run: Floats) -> Floats:
    """Return each column's mean, sum, median, largest and least value, leaving out NaN.

    The order is that of `_SUMMARIES`.
    """
    ranked = np.sort(run, axis=0)
    cells = np.arange(run.shape[1])
    count = np.isfinite(run).sum(axis=0)
    total = np.nansum(run, axis=0)
    median = (ranked[(count - 1) // 2, cells] + ranked[count // 2, cells]) / 2
    return np.array([total / count, total, median, ranked[count - 1, cells], ranked[0]])


def loud_cell(values: Floats, in_db: bool) -> tuple[int, int] | None:
    """Find the row and column of a cell of 0 dB or more among weak gains, if there is one.

    A lost minus sign, or a mark for a missing value, leaves such a cell.
    """
    with np.errstate(all="ignore"):
        levels = values if in_db else decibels(values)
    loud = levels >= 0
    rest = levels[np.isfinite(levels) & (levels < 0)]
    if loud.any() and len(rest) >= 6 and rest.max() < -40:
        row, column = np.argwhere(loud)[0].tolist()
        return row, column
    return None
