"""A problem's power model, from its settings."""

import math

import numpy as np

from ...core.arrays import numbers
from ...core.errors import InputError
from ...models.model import COEFFICIENTS, Model
from ...models.network import Network
from ...objectives.energy_efficiency import PowerModel

POWER_SETTINGS = (
    "bandwidth_mhz",
    "ap_w",
    "antenna_w",
    "user_w",
    "amplifier_efficiency",
    "traffic_w",
)


def check_power_settings(network: Network) -> None:
    for name in POWER_SETTINGS:
        value = getattr(network, name)
        if value is getattr(Network, name):
            continue
        value = numbers(value, name)
        if value.size != 1 or not 0 <= value.item() < math.inf:
            raise InputError(f"{name} must be one number of at least 0, not {value}")
    if not network.bandwidth_mhz > 0:
        raise InputError("bandwidth_mhz must be above 0")
    if not 0 < network.amplifier_efficiency <= 1:
        raise InputError(
            "amplifier_efficiency must be above 0 and at most 1, not "
            f"{network.amplifier_efficiency}"
        )


def power_model_of(network: Network, model: Model, prelog: float) -> PowerModel | None:
    """Every AP is on. None if the antennas consume something, and their number is not known."""
    if model.antennas is None and network.antenna_w:
        return None
    aps, users = model.gains.shape
    if network.shares is not None:  # each shared limit is an AP's
        aps = len(np.atleast_2d(network.shares))
    of_an_ap = network.ap_w + (model.antennas or 0) * network.antenna_w
    return PowerModel(
        data_mhz=float(network.bandwidth_mhz * prelog),
        fixed_w=float(aps * of_an_ap + users * network.user_w),
        w_per_mw=float(1e-3 / network.amplifier_efficiency),
        w_per_mbit_s=float(aps * network.traffic_w / 1000),
    )


def check_efficiency(network: Network, model: Model) -> None:
    """For a problem whose objective it is."""
    found = power_model_of(network, model, 1.0)
    if found is None:
        one_ap = (
            ", and count as one AP"
            if model.structure == COEFFICIENTS and network.shares is None
            else ""
        )
        raise InputError(
            f"energy-efficiency needs the number of antennas, which {model.structure} do not "
            f"give{one_ap}; set antenna_w=0, and put all of an AP's fixed power into ap_w"
        )
    if not found.fixed_w > 0:
        raise InputError(
            "energy-efficiency needs some fixed power, or sending nothing would be best; set ap_w, "
            "antenna_w or user_w above 0"
        )
