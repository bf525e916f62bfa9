"""Arrays in the library, the precision and the device of a user's own."""

import contextlib
from importlib import import_module
from typing import Any

import numpy as np
from array_api_compat import (
    array_namespace,
    device,
    is_array_api_obj,
    is_torch_namespace,
    to_device,
)

from ..core.arrays import AnyArray, on_host


class Library:
    """It computes in double precision if `like` has it, and else in single precision."""

    def __init__(self, like: Any) -> None:
        self.xp = xp = array_namespace(like)
        self.device = device(like)
        self.is_double = like.dtype in (xp.float64, xp.complex128)
        self.real = xp.float64 if self.is_double else xp.float32
        self.complex = xp.complex128 if self.is_double else xp.complex64
        self.key = xp.__name__, self.is_double, str(self.device)
        self._is_torch = is_torch_namespace(xp)

    def convert(self, array: Any, as_number: bool = False) -> Any:
        """Bring an array into this library, precision and device.

        Integers stay indices, unless they are wanted `as_number`.
        """
        xp = self.xp
        if not is_array_api_obj(array) or array_namespace(array) is not xp:
            # The cast comes first, since some devices have no double precision.
            array = np.asarray(on_host(array))
            if array.dtype.kind == "c":
                array = array.astype(np.complex128 if self.is_double else np.complex64)
            elif as_number or array.dtype.kind not in "iu":
                array = array.astype(np.float64 if self.is_double else np.float32)
            return xp.asarray(np.require(array, requirements="W"), device=self.device)
        if xp.isdtype(array.dtype, "complex floating"):
            array = xp.astype(array, self.complex, copy=False)
        elif as_number or not xp.isdtype(array.dtype, "integral"):
            array = xp.astype(array, self.real, copy=False)
        return array if device(array) == self.device else to_device(array, self.device)

    def full_precision(self) -> contextlib.AbstractContextManager[Any]:
        """Return a context in which PyTorch's autocast is off.

        It would multiply in half precision, where weak links round to 0.
        """
        if self._is_torch:
            # It raises for a device on which its version has no autocast to switch off.
            with contextlib.suppress(RuntimeError):
                return import_module("torch").autocast(self.device.type, enabled=False)  # type: ignore[no-any-return]
        return contextlib.nullcontext()

    def for_keeping(self) -> contextlib.AbstractContextManager[Any]:
        """Return a context in which PyTorch's inference mode is off.

        A tensor that is made in that mode could never be trained with.
        """
        if self._is_torch:
            return import_module("torch").inference_mode(False)  # type: ignore[no-any-return]
        return contextlib.nullcontext()


def padded_stack(arrays: list[AnyArray]) -> AnyArray:
    """Stack arrays, with zeros where some are smaller.

    Drops may differ in their candidates and in how many users share a pilot.
    """
    shape = np.max([array.shape for array in arrays], axis=0).astype(int)
    stack = np.zeros((len(arrays), *shape), np.result_type(*{array.dtype for array in arrays}))
    for index, array in enumerate(arrays):
        stack[index, ...][tuple(map(slice, array.shape))] = array
    return stack


def squared(x: Any, xp: Any) -> Any:
    """Return |x|², with a gradient at 0."""
    if xp.isdtype(x.dtype, "real floating"):
        return x * x
    return xp.real(x) ** 2 + xp.imag(x) ** 2


def ratio(numerator: Any, denominator: Any, xp: Any) -> Any:
    """Divide, and give 0 where the denominator is 0."""
    is_positive = denominator > 0
    return numerator / xp.where(is_positive, denominator, xp.ones_like(denominator)) * is_positive


def root(powers: Any, xp: Any) -> Any:
    """Return the square root. At 0, where it has no gradient, it gets the gradient 0."""
    tiny = float(xp.finfo(powers.dtype).smallest_normal)  # a power of 4, so its root is exact
    return xp.sqrt(xp.clip(powers, tiny)) - tiny**0.5
