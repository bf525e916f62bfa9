"""The least radiated power that meets the users' floors."""

from .objective import Kind, Objective

LEAST_POWER = Objective(
    name="least-power",
    kind=Kind.LEAST_POWER,
    title="Least power",
    quantity="Radiated power",
    unit="mW",
    loss_unit="dB",
    is_minimised=True,
    value=lambda _sinr, radiated_mw, _problem, _xp: radiated_mw,
    tolerance=1e-6,
)
