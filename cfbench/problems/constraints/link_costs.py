"""APs that sleep and links that consume. They make a choice only where consumption is the aim."""

from ...models.network import Network
from ...objectives import objective_for
from ...objectives.objective import CONSUMING
from .constraint import Constraint
from .link_limits import link_conflicts
from .pilots import is_switched_on


def _if_it_counts(network: Network, value: float) -> float | None:
    return value if value and objective_for(network.objective).kind in CONSUMING else None


AP_SLEEP = Constraint(
    trait="ap_sleep",
    pose=lambda network, _: _if_it_counts(network, is_switched_on(network, "ap_sleep")),
    conflicts=link_conflicts("ap_sleep"),
)
LINK_W = Constraint(
    trait="link_w",
    pose=lambda network, _: _if_it_counts(network, network.link_w),
    conflicts=link_conflicts("link_w"),
)
