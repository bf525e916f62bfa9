"""Warn that a user's own SINRs or SEs differ from ours, and say what would make them agree."""

from collections.abc import Sequence

from ...answers.comparison import ANOTHER_PROBLEM, Difference, disagreement, example
from ...core.errors import warn
from ...io.drops import Stored
from ...kernels.modes import plain
from ...models.model import ESTIMATES, MMSE_PRECODERS
from ...problems.network_problem import NetworkProblem, model_of
from ...problems.simulated import AGREES_DB
from .changes import Changes
from .sample import Sample
from .search import SEARCH_S, Explanation, explain


def agreeing_settings(differences: Sequence[Difference]) -> list[str]:
    """Name the settings under which every answer agrees."""
    differing = {each.setting for each in differences if not each.agrees}
    return [*dict.fromkeys(each.setting for each in differences if each.setting not in differing)]


def warn_of_difference(
    subject: str, differences: Sequence[Difference], drops: int, samples: Sequence[Sample]
) -> bool:
    """Issue the warning, and tell whether it names the cause. The run has that many `drops`."""
    differing = sorted((each for each in differences if not each.agrees), key=lambda d: d.drop)
    sampled = [
        (sample, each.drop)
        for sample in samples
        for each in differing
        if each.setting == sample.name and each.drop in sample.answers
    ]
    sentences = [disagreement(subject, differences, drops)]
    is_explained = False
    if agreeing := agreeing_settings(differences):
        sentences.append(
            f"They differ for {differing[0].setting}, and agree for {agreeing[0]}. An answer gets "
            "the best clusters and weights that a setting allows, unless it holds its own."
        )
        is_explained = True
    elif sampled:
        sample, drop = sampled[0]
        with plain():
            explanation = explain(sample, drop)
            is_explained = bool(explanation.causes)
            sentences += [f"On drop {drop}, {example(*sample.answered(drop))}", ANOTHER_PROBLEM]
            sentences += [_in_words(explanation), *([] if is_explained else _hints(sample, drop))]
    else:
        first = differing[0].drop
        sentences += [ANOTHER_PROBLEM, f"The first is drop {first}; --drop {first} looks into it."]
    warn(" ".join(sentences))
    return is_explained


def _in_words(explanation: Explanation) -> str:
    causes = ", or ".join(map(_cause, explanation.causes))
    if causes and explanation.error_db <= AGREES_DB:
        return f"They would agree {causes}."
    if causes:
        return f"They would come within {explanation.error_db:.2g} dB {causes}."
    tried = "" if explanation.is_complete else f", of those tried in {SEARCH_S:g} s"
    return f"None of the open readings and defaults explains that{tried}."


def _cause(changes: Changes) -> str:
    flags = " ".join(each.flags for each in changes if each.flags)
    conditions = " and ".join(each.condition for each in changes if each.condition)
    return ", ".join([f"with {flags}"] * bool(flags) + [f"if {conditions}"] * bool(conditions))


def _hints(sample: Sample, drop: int) -> list[str]:
    """Name what we have drawn or chosen ourselves, which no search can find."""
    instance = sample.instance(drop)
    problem = instance.problem
    network = instance.network
    source = sample.study.source
    hints = []
    if isinstance(source, Stored) and source.fading and network.model == "channels":
        hints.append(
            "We have drawn the fading ourselves; save your channels, or give --model statistical."
        )
    if isinstance(problem, NetworkProblem):
        is_shared = problem.pilots is not None and len({*problem.pilots}) < problem.users
        if is_shared and network.pilots is None and "pilots" not in sample.answers[drop]:
            hints.append("We have assigned the pilots ourselves; --pilots takes yours.")
        is_drawn = model_of(problem).structure in (ESTIMATES, MMSE_PRECODERS)
        if model_of(problem).estimation and (is_drawn or network.local_combiner == "local-mmse"):
            hints.append("Our SINRs are means over --realizations draws, so they scatter too.")
    return [*hints, "Check the options that you gave, and our formula under 'Channel models'."]
