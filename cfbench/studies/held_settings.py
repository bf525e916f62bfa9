"""The one rule for the settings that a data file holds beside its arrays.

A variable with an option's exact name is used. If its name is only likely, or its value does not
fit the problem, the warning names it with that option. If the problem has no use for the option, a
note says so.
"""

import logging
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ..core.errors import InputError, listening
from ..io.data_file import DataFile
from ..io.stated_settings import Stated, askable, exact_variables, likely_variables
from ..models.network import Network
from ..options.table import OPTIONS, Option
from ..options.values import Options

# It returns the first network under each setting of these options, or raises if they pose nothing.
Pose = Callable[[Options], Sequence[Network]]
log = logging.getLogger("cfbench")


def options_of(stated: dict[str, Stated]) -> Options:
    return Options.of({name: each.value for name, each in stated.items()})


def with_held_settings(
    file: DataFile, stated: dict[str, Stated], given: Options, pose: Pose, unread: Collection[str]
) -> Options:
    """Return the `given` options, and those `stated` ones that apply. Say what is not used.

    `unread` names the options without which the stored run that is being extended was made.
    """
    unset = [option for option in askable(file) if option.name not in given]
    held = {o.name: [*exact_variables(file, o), *likely_variables(file, o)] for o in unset}
    if not any(held.values()):
        return given
    refused = dict.fromkeys(stated.keys() & unread, "the stored run was made without it")
    while True:
        kept = {name: each for name, each in stated.items() if name not in refused}
        networks, error = _tried(pose, given, kept)
        if not error:
            break
        causes = (name for name in reversed(kept) if _tried(pose, given, kept, name)[1] != error)
        if not (cause := next(causes, None)):
            return given.over(options_of(stated))  # the fault lies elsewhere, and is reported there
        refused[cause] = error.rpartition(", drop ")[2].lstrip("0123456789: ").rstrip(".")

    used = {name: each for name, each in kept.items() if not _why_idle(OPTIONS[name], networks)}
    taken = _taken_variables(file, given, used)
    for option in unset:
        variables = [name for name in dict.fromkeys(held[option.name]) if name not in taken]
        idle = _why_idle(option, networks)
        if option.name in used:
            variable, value = used[option.name]
            if value is not variable:  # an array has its line when it is read
                log.info(f"Read {variable!r} as {option.flag}.")
        elif option.name in stated and idle:
            log.info(f"{stated[option.name].variable!r} is not used: {idle}.")
        elif option.name in refused:
            name = stated[option.name].variable
            file.assume(f"{name!r} is not used: {refused[option.name]}. Give {option.flag}.")
        elif variables and not idle and any(map(option.in_files.matters, networks)):
            shown = " and ".join(_shown(file, name) for name in variables)
            file.assume(
                f"The file holds {shown}, whose meaning or unit is not clear, so {option.flag} "
                "has its default. Give that option."
            )
    return given.over(options_of(used))


def _tried(
    pose: Pose, given: Options, stated: dict[str, Stated], without: str = ""
) -> tuple[Sequence[Network], str]:
    """Return the networks under these options, or else why there are none."""
    kept = {name: each for name, each in stated.items() if name != without}
    try:
        with listening():
            return pose(given.over(options_of(kept))), ""
    except InputError as error:
        return (), str(error)


def _why_idle(option: Option, networks: Sequence[Network]) -> str | None:
    reasons = [option.why_idle(network) for network in networks]
    return reasons[0] if all(reasons) else None


def _taken_variables(file: DataFile, given: Options, used: dict[str, Stated]) -> set[str]:
    """Return the variables whose meaning is settled, and which can be nothing else."""
    values = (each for v in given.values() for each in (v if isinstance(v, tuple) else (v,)))
    taken = {value for value in values if isinstance(value, str)}
    for option in askable(file):
        if option.name in given or option.name in used:
            taken.update(exact_variables(file, option))
    return taken


def _shown(file: DataFile, name: str) -> str:
    is_number = file.variables[name].kind != "text" and file.size(name) == 1
    if not is_number:
        return name
    value = file.read(name).item()
    return f"{name} without a value" if np.isnan(value) else f"{name} = {value:.4g}"
