"""What a run needs to know of a problem's size."""

from ..problems.network_problem import model_of, uplink_form
from ..problems.posing.downlink import EitherLink


def candidate_counts(problem: EitherLink) -> list[int]:
    """For each user, whatever the cap."""
    return list(model_of(problem).terms.counts.tolist())


def held_bytes(problem: EitherLink) -> int:
    form = uplink_form(problem)
    held = vars(form).get("terms", form.model)
    arrays = held if isinstance(held, tuple) else vars(held).values()
    return sum(getattr(each, "nbytes", 0) for each in arrays)
