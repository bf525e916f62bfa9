"""The kinds of bad input that a caller tells apart, and the warning of a doubt."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

DEBUG = "CFBENCH_DEBUG"  # the environment variable by which `--debug` reaches the workers


class InputError(ValueError):
    """Bad input. Any other exception, a library's ValueError too, is a fault of ours."""


class Unsupported(InputError):
    """The error that a solver raises for a problem that it cannot take on.

    A run records `skipped` and the message.

    Examples:
        >>> def mine(problem):
        ...     if problem.users > 10:
        ...         raise cfbench.Unsupported("it takes at most 10 users")
        ...     return problem.pmax_mw
    """


class OtherLink(Unsupported, AttributeError):
    """The error for asking an uplink problem for what only a downlink has, or the reverse."""

    @classmethod
    def unless_unknown(cls, problem: object, name: str, other: Any, owner: str) -> AttributeError:
        """Return this error if the class `other` has the attribute, and else Python's own."""
        if name[0] != "_" and (hasattr(other, name) or name in other.__dataclass_fields__):
            return cls(f"it asks for {name}, which belongs to {owner}")
        return AttributeError(f"{type(problem).__name__!r} object has no attribute {name!r}")


class Unheard(InputError):
    """The error for a user from whom none of its candidate APs has any signal."""


class Overloaded(Unsupported):
    """The error for users who cannot all be given an AP within `max_load`.

    A run skips such a drop.
    """


class NeedsOption(InputError):
    """The error for a file that cannot be read without a further option.

    `guess` holds the values that the file itself speaks for, if any. `rivals` are the readings
    that it leaves open, in no order of merit.
    """

    def __init__(
        self, message: str, rivals: Sequence[dict[str, Any]] = (), **guess: object
    ) -> None:
        super().__init__(message)
        self.guess = guess
        self.rivals = list(rivals)


class InputWarning(UserWarning):
    """A warning that input was read in one of several ways, or that a part of it was left out."""

    def __init__(self, message: str, rivals: Sequence[dict[str, Any]] = ()) -> None:
        super().__init__(message)
        self.rivals = list(rivals)


def warn(message: str, rivals: Sequence[dict[str, Any]] = ()) -> None:
    """Issue an `InputWarning`, and write it to the log too if anyone keeps one."""
    log = logging.getLogger("cfbench")
    if log.hasHandlers() or log.filters:
        log.warning(f"Warning: {message}")
    warnings.warn(InputWarning(message, rivals), stacklevel=2)


@contextmanager
def listening() -> Iterator[tuple[list[str], list[warnings.WarningMessage]]]:
    """Gather the notes and warnings that are given, and keep them from the user's log."""
    log = logging.getLogger("cfbench")
    notes = list[str]()
    level = log.level

    def keep(record: logging.LogRecord) -> bool:
        notes.append(record.getMessage())
        return False

    log.filters.insert(0, keep)  # before that of any caller who listens too
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", InputWarning)
            yield notes, doubts
    finally:
        log.removeFilter(keep)
        log.setLevel(level)


def internal(error: BaseException) -> str:
    return (
        f"an internal error, which is a fault of cfbench and not of your input: "
        f"{type(error).__name__}: {error}. --debug shows the traceback"
    )


def is_interrupt(error: BaseException | None) -> bool:
    """Tell whether an exception comes from Ctrl-C.

    Ctrl-C during a kernel that returns arrays surfaces as the cause of a SystemError.
    """
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
