"""The option that makes the pilots part of the answer."""

import numpy as np

from ...core.errors import InputError
from ...models.model import (
    ESTIMATES,
    KNOWN_CHANNELS,
    MMSE_PRECODERS,
    MOMENTS,
    WITHOUT_APS,
    ZERO_FORCING,
)
from ...models.network import Network
from ..declarations.conflicts import Conflict
from .constraint import Constraint


def is_switched_on(network: Network, name: str) -> bool:
    """Read an option that must be true or false."""
    value = getattr(network, name)
    if value is False or not np.any(value):
        return False
    if not (np.isscalar(value) and value in (True,)):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return True


CHOOSE_PILOTS = Constraint(
    trait="choose_pilots",
    pose=lambda network, _: is_switched_on(network, "choose_pilots") or None,
    conflicts=(
        Conflict(
            "choose_pilots",
            (KNOWN_CHANNELS, ESTIMATES, MOMENTS, ZERO_FORCING, MMSE_PRECODERS, *WITHOUT_APS),
            "it needs the statistical model with MR",
        ),
    ),
)
