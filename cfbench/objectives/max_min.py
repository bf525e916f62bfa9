"""The lowest SINR, as in the paper."""

from .objective import Kind, Objective

MAX_MIN = Objective(
    name="max-min",
    kind=Kind.LOWEST_SINR,
    title="Max-min SINR",
    quantity="SINR",
    unit="dB",
    loss_unit="dB",
    value=lambda sinr, _, problem, xp: xp.min(sinr / problem.weights, axis=-1),
)
