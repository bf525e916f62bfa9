"""Realisations of channel estimates in a file, with their errors' variances or covariances."""

import logging

import numpy as np

from ..core.arrays import AnyArray, whole
from ..core.errors import InputError
from ..options.values import Options
from .axes import restore_trailing
from .data_file import DataFile
from .evidence import varies_beyond_fading
from .ordering import Order
from .statistics_axes import arranged, hermitian_ends

_OURS = ("realisation", "ap", "antenna", "user")
_TEXTBOOK = "ap*antenna,realisation,user"
_COVARIANCES = ("ap", "user", "antenna", "antenna")
log = logging.getLogger("cfbench")


def read_estimates(
    file: DataFile, names: list[str], options: Options, order: Order
) -> dict[str, AnyArray]:
    """Return the arrays of `Problem.from_estimates`, each with the drop first."""
    estimates, errors = map(file.read, names)
    antennas = None if options.antennas is None else whole(options.antennas, "antennas")
    axes = str(options.axes or _default_axes(file, names[0], estimates.shape, errors.shape))
    axes = axes.replace("realiz", "realis")
    if file.is_matlab:
        estimates = estimates.reshape(restore_trailing(estimates.shape, axes.count(",") + 1))
    if antennas is None and "*" in axes and errors.ndim == 4:
        antennas = _antennas_in(errors)
    estimates = arranged(estimates, axes, _OURS, names[0], order, antennas)
    _, _, aps, found, users = estimates.shape
    if antennas not in (None, found):
        raise InputError(f"{names[0]!r} gives an AP {found} antennas, not {antennas}")
    powers = np.abs(estimates[0, :24]) ** 2
    is_shown = varies_beyond_fading(powers, 1) and not varies_beyond_fading(powers, 0)
    if "*" in axes:  # with the APs and the antennas mixed up, an AP's gain would vary
        is_shown = is_shown and not varies_beyond_fading(powers, 2)
    if not (options.axes or is_shown):
        file.assume(f"{names[0]!r} is read as {axes}, which no path loss bears out. Give --axes.")
    errors = _errors(file, names[1], order, aps, found, users)
    if len(errors) not in (1, len(estimates)):
        raise InputError(f"{names[1]!r} has {len(errors)} drops, and {names[0]!r} {len(estimates)}")
    log.info(f"Read {names[0]!r} from {file.path} as {axes}, with {names[1]!r}: channel estimates.")
    return {"estimates": estimates, "errors": errors}


def _default_axes(
    file: DataFile, name: str, shape: tuple[int, ...], error_shape: tuple[int, ...]
) -> str:
    """Return the textbook's order if the errors' shape shows it, and else ours."""
    if len(shape) == 3 and len(error_shape) == 4:
        antennas, columns, aps, users = error_shape
        if antennas == columns and (shape[0], shape[2]) == (aps * antennas, users):
            return _TEXTBOOK
    has_one_user = file.is_matlab and len(shape) > 1 and error_shape[:2] == (shape[1], 1)
    if len(shape) < 4 and not has_one_user:
        raise InputError(
            f"{name!r} in {file.path} has the shape {shape}, which is not {','.join(_OURS)}; "
            f"give its order, as in --axes {_TEXTBOOK} with --antennas"
        )
    return "drop," * (len(shape) - 4) + ",".join(_OURS)


def _antennas_in(covariances: AnyArray) -> int | None:
    is_first, is_last = hermitian_ends(covariances)
    sizes = {covariances.shape[0]} if is_first else set()
    sizes |= {covariances.shape[-1]} if is_last else set()
    return sizes.pop() if len(sizes) == 1 else None


def _errors(
    file: DataFile, name: str, order: Order, aps: int, antennas: int, users: int
) -> AnyArray:
    """Return variances as (drop, AP, user), or covariances in our order or the textbook's."""
    errors = file.read(name)
    ours = (aps, users, antennas, antennas)
    textbook = (antennas, antennas, aps, users)
    if file.is_matlab and antennas > 1 and restore_trailing(errors.shape, 4) == textbook:
        errors = errors.reshape(textbook)
    if errors.ndim < 4:
        return order.read(file, name, {"ap": aps, "user": users})[0]
    is_ours = errors.shape[-4:] == ours
    is_textbook = errors.shape[:4] == textbook
    if is_ours and is_textbook and errors.size > 1 and not file.is_export:
        is_textbook, is_ours = hermitian_ends(errors)
        if is_ours == is_textbook:
            is_ours = True
            file.assume(
                f"{name!r} {errors.shape} is read as {','.join(_COVARIANCES)}, which nothing bears "
                "out. If its antennas come first, save it in that order."
            )
    if is_ours:
        return errors.reshape(-1, *ours)
    if is_textbook:
        axes = "antenna,antenna,ap,user" + ",drop" * (errors.ndim - 4)
        return arranged(errors, axes, _COVARIANCES, name)
    raise InputError(
        f"{name!r} has the shape {errors.shape}, but the errors of these estimates are "
        f"{(aps, users)}, {ours} or {textbook}; if the estimates are misread, give --axes"
    )
