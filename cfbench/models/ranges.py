"""The range of gains within which a problem can be solved in double precision."""

from ..core.arrays import Floats
from ..core.errors import InputError, Unheard
from ..core.limits import MAX_GAIN_DB

MAX_RATIO = 10 ** (MAX_GAIN_DB / 10)  # of a gain to the noise in mW, either way


def check_heard(heard: Floats, loudest: float) -> None:
    """Refuse a user whom no AP hears, and gains that are too far from the noise.

    `heard` (user,) and `loudest` are gains in units of the noise.
    """
    if not heard.all():
        raise Unheard(f"no candidate AP hears user {heard.argmin()}: its signal is zero there")
    if not (heard.min() > 1 / MAX_RATIO and loudest < MAX_RATIO):
        raise InputError(
            f"a gain is over {MAX_GAIN_DB:g} dB away from the noise; check the units of both"
        )
