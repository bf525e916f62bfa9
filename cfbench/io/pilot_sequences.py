"""Pilots that a file gives as sequences, and not as each user's number."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import AnyArray, Ints, is_whole
from ..core.errors import InputError, warn

_ROUNDING = 1e-3  # of a correlation; text files keep about four digits


class Sequences(NamedTuple):
    pilots: Ints  # (drop, user), counted from 0
    length: int  # of one sequence


def are_sequences(array: AnyArray, users: int, drops: int | None) -> bool:
    """Tell whether an array holds sequences, since no users' numbers look like it."""
    array = array.squeeze()
    if array.ndim < 2 or users not in array.shape:
        return False
    if array.dtype.kind == "c" or array.ndim > 2:
        return True
    values = array[np.isfinite(array)].astype(np.float64)
    if (values < 0).any() or not is_whole(values).all():
        return True
    sides = (each for each in (array, array.T) if each.shape[1] == users and len(each) != drops)
    return any((np.count_nonzero(each, axis=0) == 1).all() for each in sides)


def from_sequences(array: AnyArray, users: int, drops: int | None, what: str) -> Sequences:
    """Give one number to the users whose sequences are equal, up to a factor.

    The array is (sample, user) or (user, sample), with any drops first or last.
    """
    array = array.squeeze().astype(np.complex128)
    stacks = [array[None]] if array.ndim == 2 else [array, np.moveaxis(array, -1, 0)]
    layouts = [
        each
        for stack in stacks
        if stack.ndim == 3 and len(stack) in (1, drops or len(stack))
        for each in (stack, stack.swapaxes(1, 2))
        if each.shape[2] == users
    ]
    if not layouts or not np.isfinite(array).all():
        raise InputError(
            f"{what} has the shape {array.shape}, and holds neither a pilot's number for each of "
            f"the {users} users nor a finite sequence for each"
        )
    faults = []
    for layout in layouts:
        try:
            pilots = np.array([_numbered(each) for each in layout])
        except InputError as fault:
            faults.append(fault)
            continue
        energies = (np.abs(layout) ** 2).sum(axis=1)
        if not np.allclose(energies, energies.max(), rtol=10 * _ROUNDING, atol=0):
            warn(f"the sequences in {what} differ in energy, which is not read; give --pilot-dbm.")
        return Sequences(pilots, layout.shape[1])
    raise InputError(f"{what} holds pilot sequences, but {faults[0]}")


def _numbered(sequences: AnyArray) -> Ints:
    """Return each user's pilot from sequences (sample, user), numbered in order of first use."""
    norms = np.linalg.norm(sequences, axis=0)
    if not norms.all():
        raise InputError(f"that of user {norms.argmin()} is all 0")
    correlations = np.abs(sequences.conj().T @ sequences) / np.outer(norms, norms)
    are_equal = correlations > 1 - _ROUNDING
    overlap = ~are_equal & (correlations > _ROUNDING)
    if overlap.any():
        first, second = np.argwhere(overlap)[0]
        raise InputError(
            f"those of users {first} and {second} are neither equal nor orthogonal: their "
            f"correlation is {correlations[first, second]:.3f}. For such pilots, save your "
            "simulator's moments or estimates"
        )
    return np.unique(are_equal.argmax(axis=0), return_inverse=True)[1]
