"""Refuse an array that holds the right thing in another form, and say how to convert it."""

import itertools
from collections.abc import Mapping

import numpy as np

from ..core.arrays import FROM_INDICES, AnyArray, is_whole, nearly_real, nearly_whole, require
from ..core.errors import InputError
from ..problems.posing.precoding import FROM_MATRICES
from .data_file import DataFile

_HERMITIAN = 1e-4  # of the largest entry


def check_forms(
    file: DataFile, names: Mapping[str, str], shapes: Mapping[str, dict[str, int]]
) -> None:
    """Check the variable that `names` gives for each array of an answer."""
    for role, name in names.items():
        array = file.read(name)
        where = f"{name!r} in {file.path}"
        if role == "powers_mw" and np.iscomplexobj(nearly_real(array)):
            raise InputError(
                f"{where} is complex, but powers must be real numbers; if it holds precoders, give "
                "--precoding optimal"
            )
        if role == "clusters":
            _check_mask(nearly_whole(array), where)
        if role == "precoders" and _are_outer_products(array, shapes[role]):
            raise InputError(
                f"{where} has the shape {array.shape} and is Hermitian, as no precoders are. "
                f"{FROM_MATRICES}"
            )


def _check_mask(array: AnyArray, where: str) -> None:
    is_mask = np.isin(array, (0, 1)) | np.isnan(array)
    if not is_mask.all() and is_whole(array[~is_mask]).all():
        raise InputError(f"{where} holds numbers of APs, but clusters are a mask. {FROM_INDICES}")
    require(is_mask, array, where, "clusters are a mask of 0 and 1")


def _are_outer_products(array: AnyArray, sizes: dict[str, int]) -> bool:
    """Tell whether two axes are as long as a precoder, or an AP's part of it, and are Hermitian."""
    array = np.where(np.isfinite(array), array, 0)  # a failed drop shows no form
    # Beams that are plain enough to be symmetric are real, and have the shape of beams.
    is_beams = not np.iscomplexobj(array) and array.shape[-3:] == (*sizes.values(),)
    if array.ndim < 3 or is_beams or not np.ptp(np.abs(array)):
        return False
    lengths = {sizes["ap"] * sizes["antenna"], sizes["antenna"]} - {1}
    return any(
        np.abs(array - array.swapaxes(one, other).conj()).max() < _HERMITIAN * np.abs(array).max()
        for one, other in itertools.combinations(range(array.ndim), 2)
        if array.shape[one] == array.shape[other] in lengths
    )
