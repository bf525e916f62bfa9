"""Bring a user's arrays into the declared form, where they differ from it in form alone."""

from collections.abc import Sequence
from typing import Any

from ...core.arrays import nearly_real, nearly_whole, numbers, on_host
from ...core.errors import InputError
from ..solution import Solution, array_in, with_arrays
from .problem_type import AnswerArray


def tidied(solution: Solution, declared: Sequence[AnswerArray]) -> Solution:
    """Make vectors of columns, and take out what is only rounding. The certificate checks the rest.

    A design's own variables are checked by their kinds.
    """
    arrays = {
        array.name: _tidied(given, array)
        for array in declared
        if not array.is_variable and array.dtype is not complex
        if (given := array_in(solution, array.name)) is not None
    }
    return with_arrays(solution, arrays)


def _tidied(given: Any, declared: AnswerArray) -> Any:
    try:
        held = numbers(on_host(given), declared.name, "biufc")
    except InputError:
        return given
    is_column = len(declared.axes) == 1 and held.ndim == 2 and 1 in held.shape
    array = held.ravel() if is_column else held
    array = nearly_real(array) if declared.dtype is float else nearly_whole(array)
    return given if array is held else array  # a tensor in a `Solution` stays one
