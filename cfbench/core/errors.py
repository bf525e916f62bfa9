"""The kinds of bad input that a caller tells apart."""

from typing import Any


class Unsupported(ValueError):
    """Raised by a solver that cannot take on a problem. A run records `skipped` and the message.

    Examples:
        >>> def mine(problem):
        ...     if problem.users > 10:
        ...         raise cfbench.Unsupported("it takes at most 10 users")
        ...     return problem.pmax_mw
    """


class OtherLink(Unsupported, AttributeError):
    """A solver has asked a problem for what only one of the other link has."""

    @classmethod
    def unless_unknown(cls, problem: Any, name: str, other: Any) -> AttributeError:
        if name[0] != "_" and (hasattr(other, name) or name in other.__dataclass_fields__):
            return cls(f"it asks for {name}, which belongs to the {other.link}")
        return AttributeError(f"{type(problem).__name__!r} object has no attribute {name!r}")


class Unheard(ValueError):
    """None of a user's candidates has any signal from it."""


class NeedsOption(ValueError):
    """A file cannot be read without a further option. `guess` holds the likeliest values."""

    def __init__(self, message: str, **guess: object) -> None:
        super().__init__(message)
        self.guess = guess
