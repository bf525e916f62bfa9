"""What a run needs to know of a problem's size."""

from ..problems.base import model_of
from ..problems.posing.downlink import uplink_of
from ..problems.posing.uplink import uplink_form
from ..problems.types.catalogue import AnyProblem


def candidate_counts(problem: AnyProblem) -> list[int]:
    """For each user, whatever the cap."""
    return list(model_of(problem).terms.counts.tolist())


def held_bytes(problem: AnyProblem) -> int:
    form = uplink_form(uplink_of(problem))
    held = vars(form).get("terms", form.model)
    arrays = held if isinstance(held, tuple) else vars(held).values()
    return sum(getattr(each, "nbytes", 0) for each in arrays)
