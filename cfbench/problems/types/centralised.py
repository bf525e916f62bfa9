"""What the downlink with centralised MMSE precoding declares. It is judged as an uplink is."""

from dataclasses import replace

from .link_arrays import Sizes, user_power_arrays
from .uplink import UPLINK

CENTRALISED = replace(
    UPLINK,
    name="centralised",
    selected_by={"link": "downlink", "precoding": "mmse"},
    options=("ap_pmax_dbm", "precoding"),
    arrays=lambda problem: user_power_arrays(Sizes.of(problem)),
)
