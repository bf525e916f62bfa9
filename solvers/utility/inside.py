"""Points inside the floors and the limits, where only the powers are left to choose."""

import numpy as np

from cfbench.core.arrays import Floats
from cfbench.problems.constraints.floors import least_powers
from cfbench.problems.forms.affine import Affine


def strictly_inside(model: Affine, near: Floats) -> Floats | None:
    """Return powers close to `near` at which no constraint binds, or None if there is no room.

    The constraints are linear in the powers, so it goes straight towards a point well inside.
    """
    limits = model.limits
    near = np.maximum(near, 1e-14 * np.minimum(model.sigma, model.pmax))
    near = 0.97 * near / max(1.0, limits.loads(near).max())
    if not model.floors.any():
        return near
    least = least_powers(model.z, model.sigma, model.floors, near)
    if least is None or not limits.loads(least).max() < 1:
        return None
    # Along this direction, every user gains on its floor in proportion to its power.
    units = np.where(least > 0, least, 1e-3 * np.minimum(model.sigma, model.pmax))
    coupling = (model.floors / units)[:, None] * model.z * units
    direction = np.linalg.solve(np.eye(len(units)) - coupling, np.ones(len(units))) * units
    centre = least + 0.5 * limits.max_step(least, direction) * direction
    lead_near, lead_centre = (
        p - model.floors * (model.z @ p + model.sigma) for p in (near, centre)
    )
    if not (lead_centre > 0).all():
        return None
    is_short = lead_near <= 0
    needed = (-lead_near[is_short] / (lead_centre - lead_near)[is_short]).max(initial=0.0)
    way = needed + (1 - needed) * (0.5 if needed > 0.1 else 0.01)
    return np.asarray((1 - way) * near + way * centre)
