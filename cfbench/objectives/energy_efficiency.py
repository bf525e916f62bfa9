"""The bits that a joule carries, in the power model of Ngo, Tran, Duong, Matthaiou and Larsson."""

from typing import Any, NamedTuple

from .objective import Kind, Objective, spectral_efficiency


class PowerModel(NamedTuple):
    """What a network consumes. Each method takes the sum SE before the pre-log factor."""

    data_mhz: Any  # the bandwidth times the pre-log factor
    fixed_w: Any  # of the APs, their antennas and the users
    w_per_mw: Any  # for each mW that is radiated
    w_per_mbit_s: Any  # for the fronthaul's traffic

    def consumed_w(self, sum_se: Any, radiated_mw: Any) -> Any:
        traffic_w = self.w_per_mbit_s * self.data_mhz * sum_se
        return self.fixed_w + self.w_per_mw * radiated_mw + traffic_w

    def efficiency(self, sum_se: Any, radiated_mw: Any) -> Any:
        """Return the energy efficiency, in Mbit/J."""
        return self.data_mhz * sum_se / self.consumed_w(sum_se, radiated_mw)


ENERGY_EFFICIENCY = Objective(
    name="energy-efficiency",
    kind=Kind.EFFICIENCY,
    title="Energy efficiency",
    quantity="Energy efficiency",
    unit="Mbit/J",
    loss_unit="%",
    value=lambda sinr, radiated_mw, problem, xp: problem.power_model.efficiency(
        xp.sum(spectral_efficiency(sinr, xp), axis=-1), radiated_mw
    ),
    tolerance=1e-3,
)
