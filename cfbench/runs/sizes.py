"""What a run needs to know of a problem's size."""

from ..objectives.objective import Kind
from ..problems.base import model_of
from ..problems.catalogue import AnyProblem
from ..problems.declarations.variant import variant_of
from ..problems.downlink.problem import uplink_of
from ..problems.uplink.problem import uplink_form


def candidate_counts(problem: AnyProblem) -> list[int]:
    """For each user, whatever the cap."""
    return list(model_of(problem).terms.counts.tolist())


def held_bytes(problem: AnyProblem) -> int:
    form = uplink_form(uplink_of(problem))
    held = vars(form).get("terms", form.model)
    arrays = held if isinstance(held, tuple) else vars(held).values()
    return sum(getattr(each, "nbytes", 0) for each in arrays)


def is_quick_in_numpy(problem: AnyProblem) -> bool:
    """Whether plain NumPy solves it sooner than the kernels would compile."""
    form = uplink_form(uplink_of(problem))
    variant = variant_of(problem)
    has_tree = variant.kind == Kind.SUM_RATE or variant.has_decisions
    has_long_menus = problem.link == "uplink" and form.has_choice and form.aps.shape[1] > 8
    return form.users <= (8 if has_tree else 100) and not has_long_menus
