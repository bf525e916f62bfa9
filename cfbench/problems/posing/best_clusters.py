"""The best clusters for given powers, where the users compete for the APs."""

from ...core.arrays import Bools, Floats
from ...core.errors import warn
from ...models.model import ESTIMATES
from ...objectives.max_min import MAX_MIN
from ..base import refuse_unanswerable, variant_of, without_functions
from ..constraints.power_rule import GivenPowers
from ..decisions.links import LinkDecision
from ..declarations.variant import LINK_COSTS, LINK_LIMITS
from ..default_solvers import by_default
from ..forms.policy import Chooser
from ..network_problem import NetworkProblem, uplink_form


def links_for_powers(problem: NetworkProblem, powers: Floats) -> Bools:
    """Return an uplink's best clusters at these powers, within its limits on the links."""
    refuse_unanswerable(problem)
    problem = without_functions(problem) if "own" in variant_of(problem).traits else problem
    form = uplink_form(problem)
    variant = variant_of(problem)
    links = LinkDecision(problem)
    ranks = Chooser(form)(powers).ranks if form.has_choice else form.largest()
    traits = variant.traits & {*LINK_LIMITS, *LINK_COSTS}
    if links.is_kept_by(ranks) and traits.isdisjoint(LINK_COSTS):
        return form.to_clusters(ranks)
    if (
        traits == {"max_load"}
        and variant.objective == MAX_MIN.name
        and ESTIMATES not in variant.traits
    ):
        from ..forms.assignment import fairest_clusters  # it loads SciPy's optimisers

        assert problem.max_load is not None
        return form.to_clusters(fairest_clusters(form, powers, problem.max_load))
    found = by_default(problem.replace(power_rule=GivenPowers(powers), choose_pilots=False))
    if found.status not in ("optimal", "infeasible"):
        warn(
            "the clusters for the given powers are the best that a search has found, so better "
            "ones may exist. An answer that holds its own clusters is judged on those."
        )
    return found.clusters
