"""Give a study the answers that were computed elsewhere, so that they run as a solver's do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..core.arrays import AnyArray
from ..core.errors import InputError
from ..core.keywords import check_options
from ..io.answers import Naming
from ..plugins.fingerprints import data_digest
from ..plugins.specs import Spec
from .answer_checks import question
from .doubts import Doubts
from .read_answers import read_for
from .study import Study


def with_answers(
    study: Study,
    label: str,
    source: Any,
    naming: Naming,
    drops_chosen: bool,
    doubts: Sequence[Doubts] = (),
) -> tuple[Study, dict[str, AnyArray]]:
    """Read saved answers. Return the study with them under `label`, and the arrays that are scored.

    They may settle the `doubts` about the network's file.
    """
    if len({variant.problem for variant in study.variants}) > 1:
        raise InputError(f"the answers {label} are for one link; run the other without them")
    saved = read_for(study, source, naming, drops_chosen)
    own = saved.found.file
    for file in (each.file for each in doubts if each.file.path == own.path):  # it holds both
        file.used |= own.used
        own.used |= file.used
    is_disputed = question(saved, label, doubts)
    disputed = study.disputed | {label} if is_disputed else study.disputed
    answers = study.answers | {label: saved.arrays}
    return replace(saved.study, answers=answers, disputed=disputed), saved.found.arrays


def with_saved(
    studies: Sequence[Study],
    specs: Sequence[Spec],
    drops_chosen: bool,
    doubts: Sequence[Doubts] = (),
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
        naming = Naming.of(**spec.options)
        study, scored = with_answers(
            studies[0], spec.label, spec.answers, naming, drops_chosen, doubts
        )
        studies = [study]
        # The simulator's numbers change no row's score, so a stored run goes on without them.
        specs[index] = replace(spec, answers=data_digest(scored))
    return studies, specs
