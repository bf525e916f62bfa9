"""Show that a design's stored reference still stands, where no solver's row has its answer."""

import math
from collections.abc import Sequence

from ...answers.examination import examine
from ...core.errors import InputError
from ...core.own import FunctionError
from ...problems.default_solvers import by_default
from ...problems.posing.design import Design, given_of, inner_at
from ...problems.solution import bare
from ..rows import Row
from ..stored_arrays import OF_REFERENCE, variables_of

_SAME = 1e-5  # a function may compute in single precision


def reference_change(design: Design, rows: Sequence[Row], may_list: bool) -> str:
    """Say how the reference in one drop's `rows` has changed, or return an empty text.

    Its stored variables are judged again. A proven optimum may have moved to another choice, so if
    it `may_list`, the choices are listed again too.
    """
    row = rows[0]
    stored = row["reference_value"]
    if stored is None or not (values := variables_of(row[OF_REFERENCE])):
        return ""
    try:
        if may_list and is_proven(row):
            now = by_default(design).value
        elif any(_holds_reference(each) for each in rows):
            return ""  # that row has been judged again, with its own inner answer
        elif not given_of(design).has_inner:
            now = examine(
                design, bare(variables=values), with_all_bounds=False
            ).certificate.achieved
        elif (inner := by_default(inner_at(design, values), quickly=True)).status == "optimal":
            now = inner.value
        else:  # a search's value is no sign of a change
            return ""
    except FunctionError:
        raise
    except InputError as error:
        return f"the reference is no longer an answer: {error}"
    assert now is not None
    if math.isclose(now, stored, rel_tol=max(_SAME, 2 * row["tolerance"]), abs_tol=1e-300):
        return ""
    return f"the reference had the value {stored:.8g}, and now {now:.8g}"


def is_proven(row: Row) -> bool:
    return bool(row["reference_gap"] is not None and row["reference_gap"] <= row["tolerance"])


def _holds_reference(row: Row) -> bool:
    has_value = row["value"] == row["reference_value"]
    return has_value and all(entry in row["variables"] for entry in row[OF_REFERENCE])
