"""What the downlink with centralised MMSE precoding declares. It is judged as an uplink is."""

from dataclasses import replace

from .both_links import choice_arrays, powers_array
from .uplink import UPLINK

CENTRALISED = replace(
    UPLINK,
    name="centralised",
    selected_by={"link": "downlink", "precoding": "mmse"},
    options=("ap_pmax_dbm", "precoding"),
    arrays=lambda problem: (powers_array(problem), *choice_arrays(problem)),
)
