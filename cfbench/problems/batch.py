"""Many drops at once, with an SINR that gradients flow through."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj

from ..core.arrays import counted, on_host
from ..core.errors import InputError
from ..objectives import OBJECTIVES
from .batch_terms import received, stacked_terms
from .catalogue import AnyProblem, type_of
from .downlink.problem import uplink_of
from .uplink.problem import best_weights_over_aps, uplink_form
from .variant import LIMITS, variant_of

F = TypeVar("F", bound=Callable[..., Any])
_CHUNK = 256  # drops whose terms are stacked at a time
_SETTINGS = ("users", "aps", "link", "objective", "scheme", "combining", "max_cluster", "precoding")


class Batch:
    """Problems of one shape and one kind, for training and for solvers that take many drops.

    It has a problem's arrays with the drop first, as NumPy arrays: `gains`, `candidates`,
    `weights`, `pilots`, `h`, and `pmax_mw` or `ap_pmax_mw`. It also has their `users`, `aps`,
    `link` and `objective`. `batch[indices]` is a Batch.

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
        self._type, self._converted = type_of(self.problems[0]), dict[Any, dict[str, Any]]()

    def __len__(self) -> int:
        return len(self.problems)

    def __repr__(self) -> str:
        return f"<Batch of {counted(len(self), 'drop')}: {self.problems[0]!r}>"

    def __getitem__(self, indices: Any) -> "Batch":
        chosen = np.atleast_1d(np.arange(len(self))[on_host(indices)])
        return Batch(self.problems[index] for index in chosen.tolist())

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "problems":
            raise AttributeError(name)
        first = getattr(self.problems[0], name)  # it refuses what belongs to the other link
        if name in _SETTINGS or first is None:
            return first
        if not isinstance(first, np.ndarray | float):
            raise AttributeError(f"a Batch has no {name}; each of its problems has")
        vars(self)[name] = np.array([getattr(problem, name) for problem in self.problems])
        return vars(self)[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._type.attributes, *_SETTINGS[:4]]

    def user_sinr(self, powers_mw: Any, clusters: Any = None, combining_weights: Any = None) -> Any:
        """Each user's SINR, linear and not weighted. The limits on power are not checked.

        It computes in the array library, the precision and the device of `powers_mw`, and
        gradients flow to every argument. The best clusters and weights are found on the CPU, which
        leaves the gradient exact.

        Args:
            powers_mw: (drop, user) on the uplink, and (drop, AP, user) on the downlink. With
                optimal precoding, the precoders (drop, AP, antenna, user). Links that are no
                candidates count as 0.
            clusters: On the uplink, (drop, AP, user). By default each user gets its best one. With
                equal combining, values between 0 and 1 weigh the APs.
            combining_weights: With LSFD or MMSE, as in `Solution` with the drop first. By default
                they are the best ones.

        Returns:
            (drop, user): an array for an array, and a tensor for a tensor.
        """
        main = powers_mw if is_array_api_obj(powers_mw) else np.asarray(powers_mw)
        xp = array_namespace(main)
        if not xp.isdtype(main.dtype, ("real floating", "complex floating")):
            main = xp.astype(main, xp.float64)
        name, axes, _ = self._type.arrays(self.problems[0])[0]
        lengths = {"ap": self.aps, "user": self.users}
        if "antenna" in axes:
            lengths["antenna"] = self.problems[0].h.shape[1]  # type: ignore[union-attr]
        if tuple(main.shape) != (shape := (len(self), *map(lengths.get, axes))):
            raise InputError(
                f"{name} must have the shape (drop, {', '.join(axes)}) = {shape}, "
                f"not {tuple(main.shape)}"
            )
        if len(self) <= _CHUNK:
            return BATCH_SINR[self.link](_Arrays(self, xp, main), main, clusters, combining_weights)
        parts = []
        for some in (
            slice(first, min(first + _CHUNK, len(self))) for first in range(0, len(self), _CHUNK)
        ):
            own = (
                None if each is None else each[some, ...]
                for each in (main, clusters, combining_weights)
            )
            parts.append(self[some].user_sinr(*own))
        return xp.concat(parts)

    def value(self, powers_mw: Any, clusters: Any = None, combining_weights: Any = None) -> Any:
        """The objective's value for each drop. The arguments are those of `user_sinr`.

        Returns:
            (drop,). For max-min it is the lowest SINR over its user's weight, linear.
        """
        sinr = self.user_sinr(powers_mw, clusters, combining_weights)
        xp = array_namespace(sinr)
        weights = xp.asarray(self.weights, dtype=sinr.dtype, device=device(sinr))
        return OBJECTIVES[self.objective].value(sinr, weights, xp)


class _Arrays:
    """A batch's arrays in the library, the precision and the device of the array `like`."""

    def __init__(self, batch: Batch, xp: Any, like: Any) -> None:
        self.batch, self.xp, self.device = batch, xp, device(like)
        is_double = like.dtype in (xp.float64, xp.complex128)
        self.real, self.complex = (
            (xp.float64, xp.complex128) if is_double else (xp.float32, xp.complex64)
        )
        key = xp.__name__, is_double, str(self.device)
        if key not in batch._converted:
            terms = stacked_terms([uplink_of(problem) for problem in batch.problems])
            terms["candidates"] = np.array(
                [problem.candidates for problem in batch.problems], float
            )
            batch._converted[key] = {name: self.like(array) for name, array in terms.items()}
        self.terms = batch._converted[key]

    def like(self, array: Any, as_number: bool = False) -> Any:
        xp = self.xp
        if not is_array_api_obj(array) or array_namespace(array) is not xp:
            array = xp.asarray(np.array(on_host(array)), device=self.device)
        if xp.isdtype(array.dtype, "complex floating"):
            return xp.astype(array, self.complex, copy=False)
        is_index = xp.isdtype(array.dtype, "integral") and not as_number
        return array if is_index else xp.astype(array, self.real, copy=False)


def _uplink_sinr(arrays: _Arrays, powers: Any, clusters: Any, weights: Any) -> Any:
    batch, xp = arrays.batch, arrays.xp
    if weights is not None and batch.combining == "equal":
        raise InputError("combining_weights belong to lsfd and mmse combining")
    if weights is None and (clusters is None or batch.combining != "equal"):
        # The best choice does not move with a small change of the powers, or gains nothing by it.
        given = [None] * len(batch) if clusters is None else np.asarray(on_host(clusters))
        on_cpu = zip(batch.problems, np.asarray(on_host(powers), np.float64), given, strict=True)
        weights, clusters = np.array([best_weights_over_aps(*each) for each in on_cpu]), None
    w = arrays.terms["candidates"]
    w = w if clusters is None else w * arrays.like(clusters, as_number=True)
    if weights is not None:
        weights = arrays.like(weights, as_number=True)
        w = weights * (w[:, :, None, :] if weights.ndim == 4 else w)
    own, coupling, noise = received(arrays.terms, w, xp)
    powers = arrays.like(powers)
    return _ratio(powers * own, (coupling @ powers[..., None])[..., 0] + noise, xp)


def _downlink_sinr(arrays: _Arrays, powers: Any, clusters: Any, weights: Any) -> Any:
    """By reciprocity, the beams are the uplink's combiners with the weights √(P / v)."""
    if clusters is not None or weights is not None:
        raise InputError("a downlink's clusters are its links with power, and it has no weights")
    xp, terms, powers = arrays.xp, arrays.terms, arrays.like(powers)
    if powers.ndim == 4:  # the precoders themselves
        w = powers * terms["candidates"][:, :, None, :]
    else:
        shares = _ratio(powers * terms["candidates"], terms["v"], xp)
        is_on = shares > 0  # the root has no gradient at 0
        w = xp.sqrt(xp.where(is_on, shares, xp.ones_like(shares))) * xp.astype(is_on, shares.dtype)
    own, coupling, _ = received(terms, w, xp)
    return own / (xp.sum(coupling, axis=1) + 1)


def _ratio(numerator: Any, denominator: Any, xp: Any) -> Any:
    """0 where the denominator is 0."""
    is_positive = denominator > 0
    safe = xp.where(is_positive, denominator, xp.ones_like(denominator))
    return numerator / safe * xp.astype(is_positive, safe.dtype)


BATCH_SINR = {"uplink": _uplink_sinr, "downlink": _downlink_sinr}


def likeness(problem: AnyProblem) -> tuple[Any, ...]:
    """The same for problems that can share a batch."""
    variant, uplink = variant_of(problem), uplink_of(problem)
    form, h = uplink_form(uplink), uplink.h
    settings = form.scheme, form.combining, form.cap, frozenset(variant.traits & LIMITS.keys())
    fading = {"covariances", "moments", "coefficients"} & uplink._inputs.keys()
    model = h.shape if h is not None else (type(form.uncapped), *fading, uplink.pilots is None)
    return variant.problem, variant.objective, problem.gains.shape, settings, model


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
    if not isinstance(returned, list | tuple | np.ndarray) or np.shape(returned)[:1] != (drops,):
        kind = (
            f"the shape {returned.shape}" if hasattr(returned, "shape") else type(returned).__name__
        )
        raise InputError(
            f"it returned {kind}, and not an answer for each of {counted(drops, 'drop')}"
        )
    return list(returned)
