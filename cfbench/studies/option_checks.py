"""Every option that is given takes effect, or is refused."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.errors import InputError
from ..io.drops import at
from ..models.network import Network, model_function
from ..options.table import FOR_FILES, OPTIONS
from ..options.values import Options
from ..problems.declarations.variant import LINK_LIMITS
from .source_names import Opened
from .study import Study


def implied(options: Options) -> Options:
    """Add the options that the given ones imply, and refuse those that contradict each other."""
    if options.drop is not None and options.drops is not None:
        raise InputError("give either --drop or --drops, not both")
    if options.loss_db and options.tx_dbm is not None:
        raise InputError("give either --loss-db or --tx-dbm, not both")
    if options.gains_linear and (options.gains_db or options.loss_db):
        raise InputError("give either --gains-linear or a unit in dB, not both")
    if options.amplitudes and (options.gains_db or options.loss_db) and not options.gains_var:
        raise InputError("give either --amplitudes or a unit in dB, not both")
    if name := min(options.set.keys() & options.keys(), default=None):
        raise InputError(f"{OPTIONS[name].flag} and --set {name} give the same thing; give one")
    if {"optimal", "mmse"} & {*(options.precoding or ())}:
        options = options.but(link=options.link or ("downlink",))
    if options.covariances_var:
        options = options.but(model=options.model or "statistical")
    if options.loss_db or options.tx_dbm is not None:
        options = options.but(gains_db=True)
    if any(OPTIONS[name].implies_pilots and options[name] is not False for name in options):
        options = options.but(model=options.model or "statistical")
    return options


def check_sources(opened: Sequence[Opened], options: Options) -> None:
    """Refuse an option that applies to none of the sources."""
    files = [each.file for each in opened if each.file]
    if options.set and not any(each.generator for each in opened):
        raise InputError("--set changes a scenario's parameters, and a data file has none")
    for name in filter(options.__contains__, FOR_FILES):
        if not files:
            raise InputError(f"{OPTIONS[name].flag} applies to data files only")
    if options.cells and not any(file.is_table for file in files):
        raise InputError("--cells applies to tables only")
    books = [file for file in files if str(file.path).lower().endswith((".xlsx", ".xlsm"))]
    if options.sheet is not None and not books:
        raise InputError("--sheet applies to workbooks only")
    if options.antennas is not None and all(each.networks for each in opened):
        raise InputError("--antennas has no effect: a Network has its own")


def check_settings(
    studies: Sequence[tuple[Study, Network]], options: Options, owner: str = ""
) -> None:
    """Refuse an option that changes none of the settings.

    Each study comes with one of its networks.
    """
    if options.seed and not any(study.source.is_random for study, _ in studies):
        raise InputError("--seed has no effect: nothing is drawn for this source")
    if options.drop_axis and not (
        any(study.source.count for study, _ in studies)
        or any(OPTIONS[name].per for name in options)
    ):
        raise InputError("--drop-axis has no effect: no array with drops is read")
    for name in (*(name for name in options if options[name] is not False), *options.set):
        if all(name in study.idle for study, _ in studies):
            study, network = studies[0]
            if name in options.set and model_function(network):
                continue  # the scenario's own function may use that parameter in any way
            if name == "scheme" and options.scheme == (study.settings[0].shown_scheme,):
                continue
            network = replace(network, **at(study.settings[0].overrides, 0))
            is_choice = name in ("combining", "precoding", *LINK_LIMITS)
            if is_choice and options[name] == (getattr(Network, name),):
                continue  # it asks for what is so anyway
            if name == "link" and options.link == (study.settings[0].link,):
                continue
            shown = f"--set {name}" if name in options.set else OPTIONS[name].flag
            shown = f"{name} in {owner}" if owner else shown
            raise InputError(f"{shown} has no effect: {OPTIONS[name].why_idle(network)}")
