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
    for option in askable(file):
        if option.name in given:  # it has settled what a variable of such a name would say
            file.used.update(likely_variables(file, option))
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
            file.assume(
                f"{name!r} is not used: {refused[option.name]}. Give {option.flag}.",
                option=option.name,
            )
        elif variables and not idle and any(map(option.in_files.matters, networks)):
            _question(file, option, variables)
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


def _question(file: DataFile, option: Option, variables: Sequence[str]) -> None:
    """Record it as an assumption that these variables do not hold the option."""
    arrays = [name for name in variables if file.variables[name].kind != "text"]
    file.open_readings += ({option.name: name} for name in arrays if file.size(name) > 1)
    file.assume(
        f"The file holds {' and '.join(map(file.shown, variables))}, whose meaning or unit is not "
        f"clear, so {option.flag} has its default. Give that option.",
        option="" if _holds_default(file, option, arrays) else option.name,
        variables=variables,
    )


def variables_that_may_hold(file: DataFile, option: Option, network: Network) -> list[str]:
    """List a file's unused variables that may hold another value of an option than its default."""
    if option.why_idle(network) or not option.in_files.matters(network):
        return []
    named = {*exact_variables(file, option), *likely_variables(file, option)}
    unused = [name for name in file.unused() if name in named]
    return [] if _holds_default(file, option, unused) else unused


def _holds_default(file: DataFile, option: Option, variables: Sequence[str]) -> bool:
    """Tell whether a variable holds the default of a limit on power, in dBm, mW or W."""
    if option.name not in ("pmax_dbm", "ap_pmax_dbm"):
        return False
    dbm = getattr(Network, option.name)
    spellings = dbm, 10 ** (dbm / 10), 10 ** (dbm / 10 - 3)
    numbers = (file.peek(name) for name in variables if file.size(name) == 1)
    return any(np.isclose(number, spellings, rtol=0.01).any() for number in numbers)
