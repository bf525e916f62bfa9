"""Give a study the answers that were computed elsewhere, so that they run as a solver's do."""

import itertools
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..answers.examination import examine
from ..core.arrays import AnyArray, counted
from ..core.errors import InputError, warn
from ..core.keywords import check_options
from ..io.answers import Naming, read_answers
from ..io.design_answers import read_by_name
from ..io.drops import PerDrop, at
from ..objectives.objective import WEIGHTED
from ..plugins.fingerprints import data_digest
from ..plugins.specs import Spec
from ..problems.base import objective_of
from ..problems.network_problem import NetworkProblem
from ..problems.types.both_links import limits_mw
from ..problems.types.catalogue import as_solution, type_of
from .instances import Instance
from .study import Study

_COMPARED_DROPS = 5
_FAR_BETTER = 1.5  # times the lowest SINR
log = logging.getLogger("cfbench")


def with_answers(
    study: Study, label: str, source: Any, naming: Naming, drops_chosen: bool
) -> Study:
    """Read saved answers from `source`, and return the study with them under `label`.

    Where nothing says how many drops it has, a study gets as many as are answered.
    """
    if len({variant.problem for variant in study.variants}) > 1:
        raise InputError(f"the answers {label} are for one link; run the other without them")
    instance = study.first()
    problem = instance.problem
    declared = [
        each._replace(axes=instance.axes_of(each)) for each in type_of(problem).arrays(problem)
    ]
    count = None if study.is_endless else len(study.drops)
    if any(each.is_variable for each in declared):
        found = read_by_name(source, naming, declared)
    else:
        found = read_answers(source, naming, declared, study.order, count, study.exported)
    main, answered = next((name, len(array)) for name, array in found.arrays.items())
    if study.is_endless:
        study = replace(study, drops=range(answered), is_endless=False)
    # The answers are for just the chosen drops, or for all from 0 if only some are chosen.
    drops = study.drops
    first = drops.start if answered == len(drops) else 0
    if answered != len(drops) and (not drops_chosen or answered < drops.stop):
        raise InputError(
            f"{found.path} answers {counted(answered, 'drop')}, but {study.scenario} has "
            f"{len(drops)} to check; --drops N checks the first N"
        )
    own = {name: PerDrop(array, first) for name, array in found.arrays.items()}
    if not found.has_unit and isinstance(problem, NetworkProblem):
        _question_powers(study, problem, own, main)
    if any(each.name == main and each.unit == "√mW" for each in declared[:1]):
        _question_precoders(study, own, main)
    if found.turned is not None:
        _question_drop_axis(study, own, own | {main: PerDrop(found.turned, first)})
    return replace(study, answers=study.answers | {label: own})


def answer_at(arrays: Mapping[str, PerDrop], instance: Instance, drop: int) -> dict[str, AnyArray]:
    return instance.narrowed(at(arrays, drop))


def _question_powers(
    study: Study, problem: NetworkProblem, own: dict[str, PerDrop], name: str
) -> None:
    """Say so if numbers without a unit look like pilots, watts or fractions of the limit."""
    powers = own[name].array
    powers = powers[np.isfinite(powers)]
    limit_mw = float(limits_mw(problem).max())
    most = powers.max(initial=0) / (1 + 1e-6)
    are_whole = powers.size and not (powers % 1).any() and most <= problem.users
    if problem.choose_pilots and "pilots" not in own and are_whole:
        warn(
            "the answers are read as powers, but they are small whole numbers, as pilots are. "
            "If they are pilots, name them with --pilots-var. Otherwise give --powers-mw."
        )
        return
    factors = {}
    if 0 < most <= limit_mw / 1000:
        factors["watts (give --powers-w)"] = 1000.0
    if (0 < most <= 1 and limit_mw > 2) or factors:
        factors["fractions of the limit (multiply them by it)"] = limit_mw
    # Some power of a good answer is near its limit, unless the objective charges for power.
    if objective_of(problem).kind not in WEIGHTED:
        factors = {text: k for text, k in factors.items() if _gains_by(study, own, name, k)}
    if factors:
        warn(
            f"the powers have no unit and are read as mW, but the highest is {most:.3g} and the "
            f"limit {limit_mw:.4g} mW. They look like {', or like '.join(factors)}. If they are "
            "in mW, --powers-mw says so."
        )


def _gains_by(study: Study, own: dict[str, PerDrop], name: str, factor: float) -> bool:
    """Tell whether the powers, times this factor, score better on more drops than worse."""
    scaled = own | {name: replace(own[name], array=own[name].array * factor)}
    votes = 0
    for drop, _, instance in itertools.islice(study, _COMPARED_DROPS):
        objective = objective_of(instance.problem)
        before, after = (_achieved(each, instance, drop) for each in (own, scaled))
        if before != after:
            votes += 1 if objective.best([before, after]) == after else -1
    return votes > 0


def _achieved(arrays: Mapping[str, PerDrop], instance: Instance, drop: int) -> float:
    """Return an answer's value, which is the worst if it is refused."""
    try:
        answer = as_solution(instance.problem, answer_at(arrays, instance, drop))
        return examine(instance.problem, answer).certificate.achieved
    except InputError:
        return objective_of(instance.problem).worst


def _question_precoders(study: Study, own: dict[str, PerDrop], name: str) -> None:
    """Say so where another convention would score far better. The score stays as it is."""
    given = own[name]
    conventions: dict[str, Callable[[AnyArray], AnyArray]] = {
        "their conjugates. User n receives hᴴw, so conjugate those designed for hᵀw": np.conj,
        "the same values in √W. They are read in √mW, so multiply those for watts by √1000": (
            lambda w: w * np.sqrt(1000)
        ),
        "their conjugates in √W. Conjugate them, and for watts multiply them by √1000": (
            lambda w: np.conj(w) * np.sqrt(1000)
        ),
    }
    drops = list(itertools.islice(study, _COMPARED_DROPS))

    def typical(convert: Callable[[AnyArray], AnyArray]) -> float:
        arrays = own | {name: replace(given, array=convert(given.array))}
        return float(np.median([_achieved(arrays, each, drop) for drop, _, each in drops]))

    scores = {text: typical(convert) for text, convert in conventions.items()}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > _FAR_BETTER * typical(np.asarray):
        warn(f"the precoders are scored as given, but would score far better as {best}.")


def _question_drop_axis(study: Study, first: dict[str, PerDrop], last: dict[str, PerDrop]) -> None:
    objective = objective_of(study.first().problem)
    better = [
        objective.beats(_achieved(last, each, k), _achieved(first, each, k), 0.0)
        for k, _, each in study
    ]
    doubt = "the shape of the answers does not show which axis is the drop"
    if np.mean(better) > 0.75:
        raise InputError(
            f"{doubt}, and they do better with it last; give --drops-first or --drops-last"
        )
    warn(f"{doubt}; it is read as the first. Otherwise, give --drops-last.")


def with_saved(
    studies: Sequence[Study], specs: Sequence[Spec], drops_chosen: bool
) -> tuple[list[Study], list[Spec]]:
    """Read the answers of the `specs` that are files or arrays, and leave their digests in them."""
    studies = list(studies)
    specs = list(specs)
    for index, spec in enumerate(specs):
        if not spec.is_saved:
            continue
        if len(studies) > 1:
            raise InputError(
                f"the answers {spec.label} are for one set of drops, and this run has "
                f"{len(studies)}; give one source or track, and sweep no parameter of it"
            )
        check_options(Naming.of, spec.options, spec.label)
        studies = [
            with_answers(
                studies[0], spec.label, spec.answers, Naming.of(**spec.options), drops_chosen
            )
        ]
        arrays = studies[0].answers[spec.label]
        specs[index] = replace(spec, answers=data_digest({k: v.array for k, v in arrays.items()}))
    return studies, specs
