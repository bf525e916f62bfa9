"""Array types, and the checks that users' numbers pass on their way in."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
AnyArray = NDArray[Any]
A = TypeVar("A", bound=AnyArray)

_PLAIN = (int, float)
MAX_DBM = 600.0
MAX_WEIGHT = 1e30  # and at least its inverse
ROUNDING = 1e-6  # of a numerical solver, in a whole number or in an imaginary part
FROM_INDICES = (
    "From the number of each user's AP, make the mask with (1:aps)' == index(:)' in MATLAB, or "
    "with np.arange(aps)[:, None] == index in Python"
)


def frozen(array: A) -> A:
    """Make an array that we own read-only, so that no solver can change it for the next."""
    array.setflags(False)  # type: ignore[call-arg]  # write=False, at a third of the cost
    return array


def sealed(array: A) -> A:
    """Make an array read-only, together with the arrays that it is a view of."""
    if isinstance(array.base, np.ndarray):
        sealed(array.base)
    return frozen(array)


def is_sealed(array: AnyArray) -> bool:
    """Tell whether an array and those that it is a view of are read-only, so it needs no copy."""
    base = array.base
    return not array.flags.writeable and (
        base is None or (type(base) is np.ndarray and is_sealed(base))
    )


def numbers(value: ArrayLike, name: str, kinds: str = "biuf") -> AnyArray:
    """Return `value` as an array, and refuse it unless its dtype is one of NumPy's `kinds`."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype.name} values")
    return array


def nearly_real(array: AnyArray) -> AnyArray:
    """Return the real part of a complex array whose imaginary part is rounding. Any other stays."""
    if array.dtype.kind != "c":
        return array
    finite = array[np.isfinite(array.real)]
    size = np.abs(finite.real).max(initial=0)
    return array.real if (np.abs(finite.imag) <= ROUNDING * size).all() else array


def is_whole(array: AnyArray) -> Bools:
    """Mark the whole numbers. Unlike a remainder, this does not warn of infinite entries."""
    return np.asarray(np.isfinite(array) & (array == array.real.round()))


def nearly_whole(array: AnyArray) -> AnyArray:
    """Round those entries that miss a whole number only by rounding."""
    array = nearly_real(array)
    if array.dtype.kind != "f":
        return array
    rounded = array.round()
    # With the slack, 1 − 1e-6 counts in single precision too.
    is_near = np.isclose(array, rounded, rtol=0, atol=1.1 * ROUNDING) & (array != rounded)
    return np.where(is_near, rounded + 0, array) if is_near.any() else array


def require(good: Bools, array: AnyArray, name: str, rule: str) -> None:
    """Raise InputError for the first entry of `array` that is not `good`, if there is one."""
    if not good.all():
        where = tuple(np.argwhere(~good)[0].tolist())
        entry = f"{name}{list(where)}" if where else name
        value = "NaN" if np.isnan(array[where]) else array[where]
        raise InputError(f"{entry} is {value}, but {rule}")


def non_negative(value: ArrayLike, name: str) -> Floats:
    """Copy `value` in double precision, and check that every entry is finite and at least 0."""
    array = np.array(numbers(value, name), dtype=np.float64, order="C")
    require(np.isfinite(array), array, name, "it must be finite")
    require(array >= 0, array, name, "it is linear, not dB, and cannot be negative")
    return array


def mask(value: ArrayLike, name: str, shape: tuple[int, int]) -> Bools:
    """Return `value` as a boolean (AP, user) array; 0 and 1 count as booleans."""
    array = numbers(value, name, "biufc")
    if array.shape != shape:
        remedy = f". {FROM_INDICES}" * (array.size == shape[1])
        raise InputError(
            f"{name} must have the shape (AP, user) = {shape}, not {array.shape}{remedy}"
        )
    if array.dtype.kind != "b":
        array = nearly_whole(array)
        require((array == 0) | (array == 1), array, name, "a mask holds only 0 and 1")
    return array.astype(np.bool_, copy=False)


def per_user(value: ArrayLike, name: str, users: int, who: str = "users") -> Floats:
    """Turn one finite value, or one for each user, into a new (user,) array."""
    array = numbers(value, name)
    if array.size != 1 and (array.size != users or users not in array.shape):
        raise InputError(
            f"{name} must be one value or one for each of the {users} {who}, "
            f"but its shape is {array.shape}"
        )
    require(np.isfinite(array), array, name, "it must be finite")
    return np.full(users, array.ravel(), dtype=np.float64)


def whole(value: object, name: str, least: int = 1) -> int:
    """Return `value` as an integer, and refuse it unless it is whole and at least `least`."""
    if type(value) is int and value >= least:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def fraction(value: float, name: str) -> float:
    if not (isinstance(value, int | float) and 0 <= value < 1):
        raise InputError(f"{name} must be at least 0 and below 1, not {value!r}")
    return float(value)


def milliwatts(dbm: ArrayLike, name: str) -> float:
    """Convert one power from dBm to mW, and refuse one that is out of range."""
    if not isinstance(dbm, _PLAIN):
        array = numbers(dbm, name)
        if array.size != 1:
            raise InputError(f"{name} must be one number, but its shape is {array.shape}")
        dbm = float(array.item())
    if not abs(dbm) <= MAX_DBM:
        raise InputError(f"{name} must be a power in dBm within ±{MAX_DBM:g}, not {dbm}")
    return math.pow(10.0, dbm / 10)


def milliwatts_per_user(dbm: ArrayLike, name: str, users: int, who: str = "users") -> Floats:
    """Convert one power in dBm, or one for each user, to a (user,) array in mW."""
    if isinstance(dbm, _PLAIN):
        powers = np.empty(users)
        powers.fill(milliwatts(dbm, name))
        return powers
    return np.array([milliwatts(value, name) for value in per_user(dbm, name, users, who).tolist()])


def highest_dbm(limits_mw: Floats) -> float:
    return round(10 * math.log10(max(limits_mw.tolist())), 10)


def decibels(linear: ArrayLike) -> Floats:
    """Return 10 log₁₀ of linear values, with −inf for 0."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(linear, dtype=np.float64))


def triangle(matrices: AnyArray) -> AnyArray:
    """Return the triangular factor R of each matrix's QR decomposition."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def on_host(array: Any) -> Any:
    """Convert another library's tensor, or a list of PyTorch's, for NumPy to read.

    Anything else stays as it is.
    """
    if hasattr(array, "detach"):  # PyTorch, which gives no tensor away that has a gradient
        array = array.detach().cpu().resolve_conj()
        return (array.double() if array.is_floating_point() else array).numpy()
    if isinstance(array, list | tuple) and any(hasattr(each, "detach") for each in array):
        return list(map(on_host, array))
    if hasattr(array, "__dlpack__") and not isinstance(array, np.ndarray):
        return np.from_dlpack(array)
    return array


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 drop" and "2,000 drops"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def named(noun: str, numbers: Ints, most: int = 12) -> str:
    """Write a list such as "users 0, 3 and 2 more"."""
    shown = ", ".join(map(str, sorted(numbers.tolist())[:most]))
    more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return f"{noun}{'s' if len(numbers) > 1 else ''} {shown}{more}"


def read_only(array: AnyArray) -> AnyArray:
    view = array.view()
    view.setflags(write=False)
    return view


def finite(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """Return real numbers of exactly that shape, or raise InputError."""
    array = numbers(values, name).astype(np.float64)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    require(np.isfinite(array), array, name, "it must be finite")
    return array


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)
