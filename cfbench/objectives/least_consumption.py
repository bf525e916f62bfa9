"""The least consumed power that meets the users' floors."""

from .objective import Kind, Objective, spectral_efficiency

LEAST_CONSUMPTION = Objective(
    name="least-consumption",
    kind=Kind.CONSUMPTION,
    title="Least consumption",
    quantity="Consumed power",
    unit="W",
    loss_unit="%",
    is_minimised=True,
    value=lambda sinr, radiated_mw, problem, xp: problem.power_model.consumed_w(
        xp.sum(spectral_efficiency(sinr, xp), axis=-1), radiated_mw
    ),
    tolerance=1e-3,
)
