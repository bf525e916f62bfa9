"""A problem's power model, from its settings."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, numbers
from ..core.errors import InputError
from ..models.model import WITHOUT_APS, Model
from ..models.network import Network
from ..objectives import objective_for
from ..objectives.energy_efficiency import PowerModel
from ..objectives.objective import Kind

POWER_SETTINGS = (
    "bandwidth_mhz",
    "ap_w",
    "antenna_w",
    "user_w",
    "amplifier_efficiency",
    "traffic_w",
    "sleep_w",
    "link_w",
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


class Usage(NamedTuple):
    """What an answer's links take. For a `Batch`, each is an array over the drops."""

    awake_aps: Any
    links: Any

    @classmethod
    def of(cls, clusters: Bools) -> "Usage":
        return cls(np.count_nonzero(clusters.any(axis=1)), np.count_nonzero(clusters))


class Consumers(NamedTuple):
    """What each part of a network consumes."""

    data_mhz: Any  # the bandwidth times the pre-log factor
    w_per_mw: Any  # for each mW that is radiated
    idle_w: Any  # with all APs asleep, or without `ap_sleep` with all on
    idle_w_per_mbit_s: Any  # the same, for the fronthaul's traffic
    waking_w: Any  # what each AP that is awake adds to those two
    waking_w_per_mbit_s: Any
    link_w: Any

    def model(self, usage: Usage) -> PowerModel:
        fixed_w = self.idle_w + self.waking_w * usage.awake_aps + self.link_w * usage.links
        traffic = self.idle_w_per_mbit_s + self.waking_w_per_mbit_s * usage.awake_aps
        return PowerModel(self.data_mhz, fixed_w, self.w_per_mw, traffic)


def consumers_of(network: Network, model: Model, prelog: float) -> Consumers | None:
    """Return None if the antennas consume something, and their number is not known."""
    if model.antennas is None and network.antenna_w:
        return None
    aps, users = model.gains.shape
    if network.shares is not None:  # each shared limit is an AP's
        aps = len(np.atleast_2d(network.shares))
    awake_w = float(_awake_w(network, model))
    traffic = float(network.traffic_w / 1000)
    idle_w, idle_traffic = (float(network.sleep_w), 0.0) if network.ap_sleep else (awake_w, traffic)
    return Consumers(
        data_mhz=float(network.bandwidth_mhz * prelog),
        w_per_mw=float(1e-3 / network.amplifier_efficiency),
        idle_w=float(aps * idle_w + users * network.user_w),
        idle_w_per_mbit_s=aps * idle_traffic,
        waking_w=awake_w - idle_w,
        waking_w_per_mbit_s=traffic - idle_traffic,
        link_w=float(network.link_w),
    )


def _awake_w(network: Network, model: Model) -> float:
    return network.ap_w + (model.antennas or 0) * network.antenna_w


def check_consumption(network: Network, model: Model) -> None:
    """Refuse a power model with which the objective cannot be computed, or has no optimum."""
    consumers = consumers_of(network, model, 1.0)
    if consumers is None:
        is_one_ap = model.structure in WITHOUT_APS and network.shares is None
        raise InputError(
            f"{network.objective} needs the number of antennas, which is not known for "
            f"{model.structure}{', where all count as one AP' * is_one_ap}; give --antenna-w 0 "
            "(antenna_w=0), and put all of an AP's fixed power into --ap-w"
        )
    if consumers.waking_w < 0:
        raise InputError(
            f"sleep_w is {network.sleep_w:g} W, which is more than the "
            f"{_awake_w(network, model):g} W of an AP that is awake"
        )
    is_efficiency = objective_for(network.objective).kind == Kind.EFFICIENCY
    if is_efficiency and not consumers.model(Usage(1, 1)).fixed_w > 0:
        raise InputError(
            "energy-efficiency needs some fixed power, or sending nothing would be best; set ap_w, "
            "antenna_w or user_w above 0"
        )
