"""`Batch`, and the mark of a solver that takes one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from array_api_compat import array_namespace, is_array_api_obj

from ...core.arrays import AnyArray, Ints, counted, on_host
from ...core.errors import InputError
from ...objectives import OBJECTIVES
from ...objectives.energy_efficiency import PowerModel
from ...objectives.objective import WEIGHTED, Kind
from ..base import objective_of
from ..catalogue import AnyProblem, type_of
from ..decisions.pilots import with_pilots
from ..declarations.variant import variant_of
from ..downlink.problem import uplink_of
from .downlink import downlink_sinr
from .drops import Drops, Store
from .library import Library, squared
from .uplink import uplink_sinr

F = TypeVar("F", bound=Callable[..., Any])
_CHUNK = 256  # drops whose arrays are gathered at a time
_SINR = {"uplink": uplink_sinr, "downlink": downlink_sinr}
_SETTINGS = (
    "users",
    "aps",
    "link",
    "objective",
    "scheme",
    "combining",
    "max_cluster",
    "precoding",
    "antennas",
    "choose_pilots",
)


class Batch:
    """Problems of one shape and one kind, for training and for solvers that take many drops.

    It has a problem's arrays with the drop first, as NumPy arrays: `gains`, `candidates`,
    `weights`, `pilots`, `h`, and `pmax_mw` or `ap_pmax_mw`. It also has their `users`, `aps`,
    `link` and `objective`. `batch[indices]` is a Batch, which shares all that has been worked out
    for the whole one.

    Args:
        problems: `Problem`s, or downlinks.

    Attributes:
        problems: The same, as a tuple.

    Examples:
        >>> batch = cfbench.Batch(cfbench.load_problems("small", drops=8))
        >>> batch.gains.shape, batch[:3].user_sinr(batch.pmax_mw[:3]).shape
        ((8, 9, 6), (3, 6))
    """

    def __init__(self, problems: Iterable[AnyProblem]) -> None:
        if not isinstance(problems, Iterable):
            raise InputError("a Batch takes a list of problems")
        self.problems = tuple(problems)
        if not self.problems:
            raise InputError("a Batch needs at least one problem")
        first = likeness(self.problems[0])
        for index, problem in enumerate(self.problems):
            if likeness(problem) != first:
                raise InputError(
                    f"a Batch holds problems of one shape, model and receiver, but number {index} "
                    f"is {problem!r}, and the first is {self.problems[0]!r}"
                )
        self._store = Store(self.problems)
        self._indices: Ints | None = None

    def __len__(self) -> int:
        return len(self.problems)

    def __repr__(self) -> str:
        return f"<Batch of {counted(len(self), 'drop')}: {self.problems[0]!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.problems,)

    def __getitem__(self, indices: Any) -> "Batch":
        own = np.arange(len(self)) if self._indices is None else self._indices
        chosen = np.atleast_1d(own[on_host(indices)])
        if chosen.ndim != 1 or not len(chosen):
            raise InputError("a Batch needs at least one problem, chosen along one axis")
        part = object.__new__(Batch)
        part.problems = tuple(map(self._store.problems.__getitem__, chosen.tolist()))
        part._store = self._store
        part._indices = chosen
        return part

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "problems":
            raise AttributeError(name)
        first = getattr(self.problems[0], name)  # it refuses what belongs to the other link
        if name in _SETTINGS or first is None:
            return first
        if not isinstance(first, np.ndarray | float | int | list):
            raise AttributeError(f"a Batch has no {name}; each of its problems has")
        whole = self._store.once(name, lambda own: np.array([getattr(p, name) for p in own]))
        vars(self)[name] = whole.copy() if self._indices is None else whole[self._indices]
        return vars(self)[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *type_of(self.problems[0]).attributes, *_SETTINGS[:4]]

    def user_sinr(
        self,
        powers_mw: Any,
        clusters: Any = None,
        combining_weights: Any = None,
        pilots: Any = None,
    ) -> Any:
        """Each user's SINR, linear and not weighted. The limits on power are not checked.

        It computes in the array library and on the device of `powers_mw`, in its precision but at
        least in single precision. Gradients flow to every argument. The best clusters and weights
        are found on the CPU, which leaves the gradient exact.

        Args:
            powers_mw: (drop, user) on the uplink, and (drop, AP, user) on the downlink. With
                optimal precoding, the precoders (drop, AP, antenna, user). Links that are no
                candidates count as 0.
            clusters: (drop, AP, user). By default each user gets its best one. With
                equal combining, values between 0 and 1 weigh the APs.
            combining_weights: With LSFD or MMSE, as in `Solution` with the drop first. By default
                they are the best ones.
            pilots: With `choose_pilots`, (drop, user). No gradient flows to them.

        Returns:
            (drop, user): an array for an array, and a tensor for a tensor.
        """
        if pilots is not None:
            return self._with_pilots(pilots).user_sinr(powers_mw, clusters, combining_weights)
        drops, main = self._entered(powers_mw)
        with drops.library.full_precision():
            return self._sinr(drops, main, clusters, combining_weights)

    def value(
        self,
        powers_mw: Any,
        clusters: Any = None,
        combining_weights: Any = None,
        pilots: Any = None,
    ) -> Any:
        """The objective's value for each drop. The arguments are those of `user_sinr`.

        Returns:
            (drop,). For max-min it is the lowest SINR over its user's weight, linear. The floors
            are not checked: `min_sinr` and `min_se` give them, for a penalty.
        """
        if pilots is not None:
            return self._with_pilots(pilots).value(powers_mw, clusters, combining_weights)
        drops, main = self._entered(powers_mw)
        xp = drops.xp
        objective = OBJECTIVES[self.objective]
        with drops.library.full_precision():
            sinr = self._sinr(drops, main, clusters, combining_weights)
            inputs = drops.arrays(_objective_inputs)
            context = SimpleNamespace(weights=inputs["weights"])
            radiated = None
            if objective.kind not in WEIGHTED:
                sent = squared(main, xp) if main.ndim == 4 else main
                if self.link == "downlink":  # the SINR too counts the candidates alone
                    links = drops.arrays(_candidates)["candidates"]
                    sent = sent * (links[:, :, None, :] if main.ndim == 4 else links)
                radiated = xp.sum(sent, axis=tuple(range(1, main.ndim)))
            if "power_model" in inputs:
                context.power_model = PowerModel(*xp.unstack(inputs["power_model"], axis=1))
            return objective.value(sinr, radiated, context, xp)

    def _with_pilots(self, pilots: Any) -> "Batch":
        return Batch(map(with_pilots, self.problems, answers_by_drop(pilots, len(self))))

    def _entered(self, answer: Any) -> tuple[Drops, Any]:
        """These drops in the library of the answer's first array, and that array."""
        main = answer if is_array_api_obj(answer) else np.asarray(answer)
        xp = array_namespace(main)
        if not xp.isdtype(main.dtype, ("real floating", "complex floating")):
            main = xp.astype(main, xp.float64)
        first = self.problems[0]
        name, axes, _ = type_of(first).arrays(first)[0]
        lengths = {"ap": first.aps, "antenna": first.antennas, "user": first.users}
        if tuple(main.shape) != (shape := (len(self), *map(lengths.get, axes))):
            raise InputError(
                f"{name} must have the shape (drop, {', '.join(axes)}) = {shape}, "
                f"not {tuple(main.shape)}"
            )
        library = Library(main)
        return Drops(self._store, self._indices, library), library.convert(main)

    def _sinr(self, drops: Drops, *arrays: Any) -> Any:
        if len(self) <= _CHUNK:
            return _SINR[self.link](drops, *arrays)
        parts = []
        for first in range(0, len(self), _CHUNK):
            some = slice(first, min(first + _CHUNK, len(self)))
            own = (None if each is None else each[some, ...] for each in arrays)
            part = Drops(self._store, self[some]._indices, drops.library)
            parts.append(_SINR[self.link](part, *own))
        return drops.xp.concat(parts)


def _objective_inputs(problems: Sequence[AnyProblem]) -> dict[str, AnyArray]:
    inputs = {"weights": np.array([problem.weights for problem in problems])}
    if objective_of(problems[0]).kind == Kind.EFFICIENCY:
        inputs["power_model"] = np.array([problem.power_model for problem in problems])
    return inputs


def _candidates(problems: Sequence[AnyProblem]) -> dict[str, AnyArray]:
    return {"candidates": np.array([problem.candidates for problem in problems])}


def likeness(problem: AnyProblem) -> tuple[Any, ...]:
    """The same for problems that can share a batch."""
    variant = variant_of(problem)
    uplink = uplink_of(problem)
    settings = uplink.scheme, uplink.combining, uplink.max_cluster, variant.traits - {"affine"}
    model = problem.gains.shape, problem.antennas, problem.pilots is None
    return variant.problem, variant.objective, settings, model


def batched(solver: F) -> F:
    """Mark a solver that takes a `Batch`, and returns its answers with the drop first.

    Its time is shared over the drops of each call, and the rows are marked `batched`.

    Args:
        solver: A function of a `Batch`. It returns an array or a tensor, or the answer's arrays in
            a dictionary.

    Returns:
        A solver for `compare`, `score` and `solve`.

    Examples:
        >>> @cfbench.batched
        ... def half_power(batch):
        ...     return batch.pmax_mw / 2
        >>> cfbench.solve(next(cfbench.load_problems("small")), half_power).status
        'feasible'
    """

    @wraps(solver, updated=())
    def marked(batch: Batch, **options: Any) -> Any:
        return solver(batch, **options)

    marked.is_batched = True  # type: ignore[attr-defined]
    return cast(F, marked)


def answers_by_drop(returned: Any, drops: int) -> list[Any]:
    """A batched solver's answer, as one for each drop."""
    if isinstance(returned, Mapping):
        columns = [answers_by_drop(array, drops) for array in returned.values()]
        return [dict(zip(returned, row, strict=True)) for row in zip(*columns, strict=True)]
    returned = on_host(returned)
    is_sequence = isinstance(returned, list | tuple) or np.ndim(returned)
    if (
        not isinstance(returned, list | tuple | np.ndarray)
        or not is_sequence
        or len(returned) != drops
    ):
        kind = (
            f"the shape {returned.shape}" if hasattr(returned, "shape") else type(returned).__name__
        )
        raise InputError(
            f"it returned {kind}, and not an answer for each of {counted(drops, 'drop')}"
        )
    return list(returned)
