"""What powers and complex amplitudes share: a limit on their sums over some axes."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import AnyArray, Floats, require
from ..core.errors import InputError
from ..core.noise import MOST_EXCESS
from .variable import NEARLY_ONE, ROUNDING, Variable, broadcast, folded_angles


@dataclass(frozen=True, eq=False)
class Limited(Variable):
    """Its amplitudes lie in balls, one for each place along the axes that are not `shared`."""

    limit: Any
    shared: Any = ()

    @abstractmethod
    def powers(self, array: AnyArray) -> Floats: ...

    def _checked_arguments(self, shape: tuple[int, ...]) -> dict[str, Any]:
        given = self.shared if isinstance(self.shared, tuple | list) else (self.shared,)
        for axis in given:
            if not (isinstance(axis, int | np.integer) and -len(shape) <= axis < len(shape)):
                raise InputError(f"shared is {axis!r}, which is no axis of the shape {shape}")
        shared = tuple(sorted({int(axis) % len(shape) for axis in given}))
        of_sums = tuple(length for axis, length in enumerate(shape) if axis not in shared)
        limit = broadcast(self.limit, "limit", of_sums)
        require(limit > 0, limit, "limit", "it must be positive, or the range is empty")
        return {"limit": limit, "shared": shared}

    def _within(self, array: AnyArray, name: str, forgives: bool) -> AnyArray:
        totals = np.asarray(self.powers(array).sum(axis=self.shared))
        loads = totals / self.limit
        if loads.max() > 1 + (MOST_EXCESS if forgives else ROUNDING):
            worst = np.unravel_index(loads.argmax(), loads.shape)
            places = iter(map(str, worst))
            index = (":" if axis in self.shared else next(places) for axis in range(array.ndim))
            raise InputError(
                f"{name}[{', '.join(index)}] has a power of {totals[worst]:.10g}, which is over "
                f"its limit of {self.limit[worst]:.10g}"
            )
        factors = np.where(loads > 1 + 1e-12, 1 / np.maximum(loads, 1), 1.0)
        return self.faded(array, np.expand_dims(factors, self.shared))

    def folded(self, code: Floats) -> Floats:
        parts = code.reshape((*self.shape, -1))  # one for a power, and two for an amplitude
        lengths = np.sqrt(np.sum(parts**2, axis=(*self.shared, -1), keepdims=True) + 1e-200)
        return np.ravel(parts * (folded_angles(lengths) / lengths))

    def nudged(self, array: AnyArray, steps: Floats) -> AnyArray:
        return np.asarray(array * (1 + steps))

    @property
    def _radii(self) -> Floats:
        return np.asarray(np.sqrt(np.expand_dims(self.limit, self.shared)))

    def _into_balls(self, squares: Any, xp: Any) -> Any:
        """Return the factors that take codes to amplitudes, from their `squares` (..., *shape).

        A code of the length r gives sin r of a ball's radius, so its surface is no kink.
        """
        axes = tuple(axis - len(self.shape) for axis in self.shared)
        lengths = xp.sqrt((xp.sum(squares, axis=axes, keepdims=True) if axes else squares) + 1e-200)
        return xp.sin(lengths) / lengths * xp.asarray(self._radii, copy=True)

    def _out_of_balls(self, amplitudes: AnyArray) -> AnyArray:
        scaled = amplitudes / self._radii
        lengths = np.sqrt(np.sum(np.abs(scaled) ** 2, axis=self.shared, keepdims=True) + 1e-200)
        return np.asarray(scaled / lengths * np.arcsin(np.minimum(lengths, NEARLY_ONE)))

    def _drawn_powers(self, rng: np.random.Generator) -> Floats:
        """Draw powers uniformly from all that keep the limits."""
        parts = rng.standard_exponential(self.shape)
        totals = np.sum(parts, axis=self.shared, keepdims=True)
        unused = rng.standard_exponential(totals.shape)
        return np.asarray(parts / (totals + unused) * self._radii**2)
