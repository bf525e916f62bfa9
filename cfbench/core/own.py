"""A user's function that is part of a problem: an objective, a constraint or an SINR."""

import os
import re
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .arrays import Floats, on_host
from .errors import InputError

_SAME = 1e-9  # between the results of two calls with the same arguments


class FunctionError(InputError):
    """The error for a user's function that has failed.

    That is no fault of the solver or the answer at hand.
    """


def refuse_matlab(given: object, role: str) -> None:
    """Raise InputError if an objective or a constraint is named as an .m file."""
    if isinstance(given, str | os.PathLike) and re.match(r"[^=]*\.m(:|$)", str(given), re.I):
        raise InputError(
            f"the {role} {given} is MATLAB, but {'an' if role == 'objective' else 'a'} {role} must "
            "be Python, since a search calls it many thousands of times. Write it as a function "
            "of (problem, answer) in a .py file, and name it as mine.py:function; the manual's "
            "page 'Your own problem' has examples. Your solver can stay an .m file"
        )


@dataclass(frozen=True, eq=False, repr=False)
class OwnFunction:
    """A user's function, with the name that labels, messages and stored rows give it."""

    function: Callable[..., Any]
    role: str  # such as "objective"
    name: str

    @classmethod
    def of(cls, function: Any, role: str, name: str = "") -> "OwnFunction":
        """Wrap a function, unless it comes from a problem and is wrapped already."""
        if isinstance(function, CallableName):
            return function.own
        if isinstance(function, OwnFunction):
            return function
        if not callable(function):
            refuse_matlab(function, role)
            raise InputError(f"the {role} must be a function, not {function!r}")
        return cls(function, role, name or _name_of(function))

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, _memo: object) -> "OwnFunction":
        return self

    def __call__(self, *arguments: Any) -> Floats:
        """Return its result as real numbers. Any failure is a `FunctionError`."""
        return self.as_numbers(self.called(*arguments))

    def called(self, /, *arguments: Any, **keywords: Any) -> Any:
        """Return its result as it is."""
        try:
            return self.function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            if "read-only" in str(error):
                raise self.fault("changes its arguments; let it work on a copy") from error
            raise self.fault(f"failed: {_described(error)}") from error

    def as_numbers(self, returned: Any) -> Floats:
        try:
            result = np.asarray(returned if type(returned) is np.float64 else on_host(returned))
        except (TypeError, ValueError):
            result = np.empty(0, object)
        if result.dtype.kind not in "iuf":
            kind = result.dtype if result.dtype != object else type(returned).__name__
            raise self.fault(f"returned {kind}, and not real numbers")
        return result.astype(np.float64)

    def fault(self, what: str) -> FunctionError:
        return FunctionError(f"the {self.role} {self} {what}")

    def check_repeated(self, first: Any, second: Any) -> None:
        """Refuse a function that has given these two results for the same arguments."""
        if np.shape(first) != np.shape(second) or not np.allclose(first, second, _SAME, 0):
            raise self.fault(
                "is random: two calls with the same arguments gave different results. Draw its "
                "random numbers once, outside the function"
            )


class CallableName(str):
    """`problem.objective` for a user's function. Programs read it as text, and pass it back."""

    own: OwnFunction

    @classmethod
    def of(cls, own: OwnFunction) -> "CallableName":
        name = cls(own.name)
        name.own = own
        return name

    @property
    def function(self) -> Callable[..., Any]:
        return self.own.function

    def __call__(self, *arguments: Any) -> Floats:
        return self.own(*arguments)


def _name_of(function: Callable[..., Any]) -> str:
    """Name a function without a space, which ends a label, or a hyphen, which marks our names."""
    inner = function.func if isinstance(function, partial) else function
    name = re.sub(r"\W", "", getattr(inner, "__name__", type(inner).__name__).replace("-", "_"))
    bound = function.keywords if isinstance(function, partial) else {}
    numbers = (f"{key}={value}" for key, value in bound.items() if isinstance(value, int | float))
    return ":".join([name or "function", *numbers])


def _described(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not str(frame.f_globals.get("__name__")).startswith("cfbench."):
            return f"{os.path.basename(frame.f_code.co_filename)}, line {line}: {text}"
    return text
