"""The paper's five networks."""

from collections.abc import Callable
from functools import partial

from cfbench import Network
from cfbench.models.fading import takes_streams

from .hexagonal import grid, hexagonal


def _preset(description: str, **parameters: float) -> Callable[..., Network]:
    preset: Callable[..., Network] = partial(hexagonal, **parameters)  # type: ignore[arg-type]
    preset.__doc__ = description
    return takes_streams(preset)


def _setup(description: str, **parameters: float) -> Callable[..., Network]:
    """Return one of the paper's three setups, which share the area of `large`."""
    _, (width, height) = grid(36, 100.0)
    return _preset(description, width_m=width, height_m=height, **parameters)


small = _preset("The paper's Figure 1.", aps=9, users=6, candidates=3, pmax_dbm=30.0)
large = _preset("The paper's Figure 2.", aps=36, candidates=5)
setup_1 = _setup("The paper's Setup I: co-located antennas.", aps=9, antennas=16, candidates=1)
setup_2 = _setup("The paper's Setup II.", aps=36, antennas=4, candidates=4)
setup_3 = _setup("The paper's Setup III: the most distributed.", aps=72, antennas=2, candidates=8)
