"""The lowest SINR, as in the paper."""

from .objective import Objective

MAX_MIN = Objective(
    name="max-min",
    quantity="SINR",
    value=lambda sinr, weights, xp: xp.min(sinr / weights, axis=-1),
    in_db=True,
)
