"""An interference channel in a file: transmitter n serves receiver n alone."""

import logging
import re

import numpy as np

from ..core.errors import InputError
from ..models.coefficients import of_pairs
from .drops import PerDrop, Stored

_AS_LINKS = {"receiver": "ap", "transmitter": "user"}
_ROLE = re.compile(r"\b(receiver|transmitter)\b(?!\s*=)", re.IGNORECASE)
log = logging.getLogger("cfbench")


def as_links(axes: str | None) -> str | None:
    """Rewrite axes that name a receiver and a transmitter as those that the array is read under.

    Return None if they name neither.
    """
    roles = {role.lower() for role in _ROLE.findall(str(axes))}
    if len(roles) == 1:
        raise InputError(f"--axes {axes} must name both a receiver and a transmitter")
    return _ROLE.sub(lambda role: _AS_LINKS[role[0].lower()], str(axes)) if roles else None


def as_pairs(links: Stored) -> Stored:
    if "h" in links.arrays:
        if links.antennas != 1:
            raise InputError("an interference channel has one antenna at each receiver")
        gains = np.square(np.abs(links.arrays["h"].array[:, :, 0]), dtype=np.float64)
    else:
        gains = links.arrays["gains"].array
    if gains.shape[1] != gains.shape[2]:
        raise InputError(
            f"an interference channel has one transmitter for each receiver, but this has "
            f"{gains.shape[2]} and {gains.shape[1]}"
        )
    log.info("That is an interference channel: transmitter n serves receiver n alone.")
    signal, interference, _ = of_pairs(gains)
    arrays = {"signal": PerDrop(signal), "interference": PerDrop(interference), "noise": None}
    return Stored(arrays, None, len(gains), links.seed)
