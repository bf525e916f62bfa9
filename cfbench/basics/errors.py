"""The kinds of bad input that a caller tells apart."""


class Unsupported(ValueError):
    """Raised by a solver that cannot take on a problem. A run records `skipped` and the message."""


class Unheard(ValueError):
    """None of a user's candidates has any signal from it."""


class NeedsOption(ValueError):
    """A file cannot be read without a further option. `guess` holds the likeliest values."""

    def __init__(self, message: str, **guess: object) -> None:
        super().__init__(message)
        self.guess = guess
