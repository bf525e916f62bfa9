"""What the downlink with centralised MMSE precoding declares. It is judged as an uplink is."""

from dataclasses import replace

from .problem_type import CLUSTERS, SHARED_ATTRIBUTES, AnswerArray
from .uplink import UPLINK

CENTRALISED = replace(
    UPLINK,
    name="centralised",
    selected_by={"link": "downlink", "precoding": "mmse"},
    options=("ap_pmax_dbm", "precoding"),
    arrays=lambda _: (AnswerArray("powers_mw", ("user",), float), CLUSTERS),
    attributes=(*SHARED_ATTRIBUTES, "pmax_mw", "shares", "ap_pmax_mw"),
    build=lambda problem, network: problem.downlink(
        network.ap_pmax_dbm, "mmse", network.power_rule
    ),
)
