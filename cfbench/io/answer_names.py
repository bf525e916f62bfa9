"""Which of a file's variables are the user's answer. Two that could be are a refusal."""

import logging
from collections.abc import Collection, Sequence
from typing import Any

from ..core.errors import InputError
from ..options.table import OPTIONS
from ..problems.types.problem_type import TERM_NAMES, AnswerArray
from .data_file import DataFile
from .export_settings import answer_digest
from .stated_settings import has_exact_name, has_likely_name
from .vocabulary import base_name, names_other_power, names_power, quantity_headed

# The answers in the exports of either link. A workspace may hold another problem's export.
_OF_EXPORTS = ("powers_mw", "clusters", "combining_weights", "precoders", "chosen_pilots")
_WITHOUT_POWERS = ("clusters", "pilots", "chosen_pilots")
_BY_CHANCE = ("clusters", "sinr")  # a user's may equal the export's
_MARKS = ("sinr", "gap", "drop")  # every export has them, beside its answers
_EXPORTED = {
    *_OF_EXPORTS,
    *OPTIONS,
    *("sinr", "value", "gap", "user_multipliers", "ap_multipliers", "h", "gains", "covariances"),
    *("estimates", "errors", "mean", "square", "norm", "signal", "interference", "noise", "shares"),
    *("ap_positions", "user_positions", *TERM_NAMES),
}

log = logging.getLogger("cfbench")


def answer_names(
    file: DataFile,
    wanted: Sequence[AnswerArray],
    main_var: str | None,
    clusters_var: str | None,
    pilots_var: str | None,
    exported: set[str],
    simulated: Collection[str],
) -> dict[str, str]:
    """Find the variable for each of the `wanted` arrays that the answer has, and at least one.

    `exported` are the variables of an export, and `simulated` the user's own SINRs and SEs.
    """
    main, *others = (array.name for array in wanted)
    name = None
    pilots_var = pilots_var and file.resolve(pilots_var)
    if main_var and main_var != "none":
        name = file.resolve(main_var)
    elif not main_var:
        name = _main(file, wanted, exported, (clusters_var, pilots_var, *simulated))
    # An export's arrays go only with the export's own powers.
    theirs = [each for each in file.numeric() if name in exported or each not in exported]
    found = {main: name} if name else {}
    pilots = [pilots_var] if pilots_var else _pilots(file, theirs, exported, name)
    if pilots and "pilots" not in others and (name is None or pilots_var):
        raise InputError(
            f"{pilots[0]!r} in {file.path} is part of an answer only with --choose-pilots"
        )
    for array in others:
        named = [each for each in theirs if base_name(each).lower() == array.lower()]
        named = pilots if array == "pilots" else named
        if array == "clusters" and clusters_var:
            named = [] if clusters_var == "none" else [file.resolve(clusters_var)]
        elif array != "clusters" and clusters_var == "none":
            named = [each for each in named if each not in exported]
        if len(named) > 1:
            named = [each for each in named if _group(each) == _group(name or "")] or named
        if len(named) > 1:
            flag = "--pilots-var" if array == "pilots" else "--clusters-var"
            raise InputError(f"{file.path} has {' and '.join(named)}; choose with {flag}")
        if named and not (named[0] in exported and not {*found.values()} <= exported):
            found[array] = named[0]
    if not found:
        raise InputError(f"{file.path} has no powers, clusters or pilots; {file.listing()}")
    return found


def _pilots(
    file: DataFile, names: Sequence[str], exported: set[str], main: str | None
) -> list[str]:
    """List the variables with the best claim to be the answer's pilots."""
    own = [name for name in names if name not in exported and name != main]
    return (
        [name for name in names if base_name(name).lower() == "chosen_pilots"]
        or [name for name in own if base_name(name).lower() == "pilots"]
        or [name for name in own if has_exact_name(name, OPTIONS["pilots"])]
        or [name for name in own if _names_pilots(file, name)]
    )


def _names_pilots(file: DataFile, name: str) -> bool:
    option = OPTIONS["pilots"]
    is_likely = has_likely_name(name, option) and option.in_files.fits(file.peek(name))
    return is_likely or has_exact_name(name, option)


def _group(name: str) -> str:
    return name.removesuffix(base_name(name))


def exported_names(file: DataFile, wanted: Sequence[AnswerArray], source_digests: Any) -> set[str]:
    """Name what an export has brought into a saved workspace, and the user has left alone.

    `source_digests` are those of the answers in the export that the networks come from, if any.
    """
    names = set(file.numeric())
    digests = file.digests or source_digests
    digests = digests if isinstance(digests, dict) else {}
    is_same = {
        name: digests[base_name(name)] == answer_digest(file.peek(name))
        for name in names
        if base_name(name) in digests
    }
    groups = {_group(name) for name in names if base_name(name) in (_OF_EXPORTS[0], wanted[0].name)}
    groups = {group for group in groups if all(group + mark in names for mark in _MARKS)}
    if not file.digests:  # the user has kept only some of the export's variables
        is_same = {name: same for name, same in is_same.items() if _group(name) not in groups}
        groups |= {_group(n) for n in is_same if is_same[n] and base_name(n) not in _BY_CHANCE}
    known = {*_EXPORTED, *(array.export_name for array in wanted)}
    own = {name for name in names if _group(name) in groups and base_name(name) in known}
    # An older export has no digest of its `sinr`, which is one number for each drop.
    has_export = file.is_export or digests
    own -= {n for n in own if base_name(n) == "sinr" and (file.rank(n) > 1 or not has_export)}
    for name in (n for n in own if base_name(n) == "sinr" and "sinr" not in digests):
        log.info(f"{name!r} is taken for an export's own; if it is yours, give --sinr-var {name}.")
    return {name for name in own if is_same.get(name, True)}


def _main(
    file: DataFile, wanted: Sequence[AnswerArray], exported: set[str], taken: Sequence[str | None]
) -> str | None:
    names = [name for name in file.numeric() if name not in taken and not _names_pilots(file, name)]
    names = [name for name in names if not quantity_headed(name)]
    names = [name for name in names if not any(name in pair for pair in file.joined.values())]
    aliases = wanted[0].name.lower(), *wanted[0].aliases
    answers = *_OF_EXPORTS, *(array.name.lower() for array in wanted)
    found = [name for name in names if base_name(name).lower() in aliases]
    if file.is_table and not found and "mW" in wanted[0].unit:
        found = [name for name in names if names_power(name) and not names_other_power(name)]
    if len(found) > 1:  # a scalar p is a setting, as in the textbook's code
        found = [name for name in found if file.size(name) > 1] or found
    if len(found) == 1 and found[0] in exported:  # the user's may go by any other name
        one_drop = file.size(found[0]) // file.variables[found[0]].shape[0]
        added = (n for n in names if n not in exported and base_name(n) not in answers)
        found += [name for name in added if file.size(name) >= one_drop]
    known = (*answers, *_WITHOUT_POWERS)
    found = found or [name for name in names if base_name(name).lower() not in known]
    if not found and all(base_name(name).lower() in _WITHOUT_POWERS for name in names):
        return None
    if len(found) != 1:
        either = f"{' and '.join(map(repr, found[:4]))} could each be the answer; " if found else ""
        raise InputError(f"in {file.path}, {either}name it with --powers-var; {file.listing()}")
    return found[0]
