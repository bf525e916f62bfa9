"""Z and σ of an uplink in which only the powers are left to choose, for a solver."""

from cfbench.core.arrays import Floats
from cfbench.kernels.switch import with_kernel
from cfbench.problems.forms.affine import Affine
from cfbench.problems.forms.structured import whole_rows
from cfbench.problems.forms.uplink import UplinkForm
from cfbench.problems.network_problem import uplink_form
from cfbench.problems.posing.user_powers import UserPowerProblem, limits_of


@with_kernel(".rows_kernel")
def fixed_rows(form: UplinkForm) -> tuple[Floats, Floats]:
    """Return Z and σ for equal weights on all candidates."""
    return whole_rows(form.model, form.all_ranks())


def affine_model(problem: UserPowerProblem) -> Affine:
    """Return what `affine_of` does. The certificate calls that, which never takes a kernel."""
    rows = fixed_rows(uplink_form(problem))
    return Affine.of(*rows, limits_of(problem), problem.weights, problem.min_sinr)
