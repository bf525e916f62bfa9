"""`Batch`, and the mark of a solver that takes one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial, wraps
from types import SimpleNamespace
from typing import Any, Self, TypeVar, cast

import numpy as np
from array_api_compat import array_namespace, is_array_api_obj
from numpy.typing import ArrayLike

from ..core.arrays import AnyArray, Ints, counted, on_host
from ..core.errors import InputError, Unsupported
from ..models.model import FUNCTIONS
from ..objectives.objective import CONSUMING, WEIGHTED, Kind
from ..problems.base import BaseProblem, constraint_of, has_user_powers, objective_of, variant_of
from ..problems.decisions.pilots import with_pilots
from ..problems.declarations.variant import problem_in_words
from ..problems.network_problem import NetworkProblem, consumers_in, uplink_form
from ..problems.posing.downlink import EitherLink
from ..problems.posing.uplink import Problem
from ..problems.power_model import Consumers, Usage
from ..problems.types.catalogue import type_of
from .downlink import downlink_sinr
from .drops import Drops, Store
from .library import Library, ratio, squared
from .stack import Stack, stacked_channels, stacked_gains
from .uplink import uplink_sinr

F = TypeVar("F", bound=Callable[..., Any])
_CHUNK = 256  # drops whose arrays are gathered at a time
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
    "power_rule",
    "ap_sleep",
)


class Batch:
    """Problems of one shape and one kind, for training and for solvers that take many drops.

    It has a problem's arrays with the drop first, as NumPy arrays: `gains`, `candidates`,
    `weights`, `pilots`, `h`, and `pmax_mw` or `ap_pmax_mw`. It also has their `users`, `aps`,
    `link` and `objective`. `batch[indices]` is a Batch, which shares all that has been worked out
    for the whole one.

    Args:
        problems: `Problem`s, or downlinks.

    Examples:
        >>> batch = cfbench.Batch(cfbench.load_problems("small", drops=8))
        >>> batch.gains.shape, batch[:3].user_sinr(batch.pmax_mw[:3]).shape
        ((8, 9, 6), (3, 6))
    """

    def __init__(self, problems: Iterable[BaseProblem]) -> None:
        if not isinstance(problems, Iterable):
            raise InputError("a Batch takes a list of problems")
        listed = tuple(problems)
        if not listed:
            raise InputError("a Batch needs at least one problem")
        first = likeness(listed[0])
        for index, problem in enumerate(listed):
            if likeness(problem) != first:
                raise InputError(
                    f"a Batch holds problems of one shape, model and receiver, but number {index} "
                    f"is {problem!r}, and the first is {listed[0]!r}"
                )
        self._store = Store(listed)
        self._indices: Ints | None = None

    @classmethod
    def from_channels(
        cls, h: ArrayLike, *, gains: ArrayLike | None = None, **keywords: Any
    ) -> Self:
        """Many drops of `Problem.from_channels`. A `Problem` is made only when one is asked for.

        The arrays are not copied, so do not change them while the batch is in use.

        Args:
            h: The channels, (drop, AP, antenna, user), complex amplitudes.
            gains: What ranks the candidates, (drop, AP, user), linear. By default ‖h_rn‖² does.
            **keywords: Those of `Problem.from_channels`. One that has a value for each user, AP or
                link may have the drop as a further, first axis.

        Returns:
            The batch, for `solve` or for training.

        Examples:
            >>> h = [network.h for network in cfbench.load_networks("small", drops=3)]
            >>> len(cfbench.solve(cfbench.Batch.from_channels(h, candidates=3)))
            3
        """
        data = {"h": stacked_channels(h)} | (
            {} if gains is None else {"gains": stacked_gains(gains)}
        )
        return cls._of(Store(Stack(Problem.from_channels, data, keywords)), None)

    @classmethod
    def from_gains(cls, gains: ArrayLike, *, antennas: int, **keywords: Any) -> Self:
        """Many drops of `Problem.from_gains`, in the way of `from_channels`.

        Args:
            gains: The large-scale gains, (drop, AP, user), linear.
            antennas: The number at each AP.
            **keywords: Those of `Problem.from_gains`.

        Returns:
            The batch, for `solve` or for training.
        """
        keywords["antennas"] = antennas
        stack = Stack(Problem.from_gains, {"gains": stacked_gains(gains)}, keywords)
        return cls._of(Store(stack), None)

    @classmethod
    def _of(cls, store: Store, indices: Ints | None) -> Self:
        batch = object.__new__(cls)
        batch._store = store
        batch._indices = indices
        return batch

    @cached_property
    def problems(self) -> tuple[EitherLink, ...]:
        """Its problems, as a tuple."""
        return tuple(map(self._store.problems.__getitem__, self._drops()))

    def _drops(self) -> Sequence[int]:
        return range(len(self._store.problems)) if self._indices is None else self._indices.tolist()

    @property
    def _first(self) -> EitherLink:
        return self._store.problems[0 if self._indices is None else self._indices[0]]  # type: ignore[no-any-return]

    def __len__(self) -> int:
        return len(self._store.problems if self._indices is None else self._indices)

    def __repr__(self) -> str:
        return f"<Batch of {counted(len(self), 'drop')}: {self._first!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.problems,)

    def __getitem__(self, indices: Any) -> "Batch":
        own = np.arange(len(self)) if self._indices is None else self._indices
        chosen = np.atleast_1d(own[on_host(indices)])
        if chosen.ndim != 1 or not len(chosen):
            raise InputError("a Batch needs at least one problem, chosen along one axis")
        return Batch._of(self._store, chosen)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "problems":
            raise AttributeError(name)
        first = getattr(self._first, name)  # it refuses what belongs to the other link
        if name in _SETTINGS or first is None:
            return first
        if name == "data":  # of designs
            return {
                key: np.stack([on_host(getattr(each, name)[key]) for each in self.problems])
                for key in first
            }
        if not isinstance(first, np.ndarray | float | int | list):
            raise AttributeError(f"a Batch has no {name}; each of its problems has")
        whole = self._store.once(name, partial(_stacked_attribute, name))
        vars(self)[name] = whole.copy() if self._indices is None else whole[self._indices]
        return vars(self)[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *type_of(self._first).attributes, *_SETTINGS[:4]]

    def user_sinr(
        self,
        powers_mw: Any = None,
        clusters: Any = None,
        combining_weights: Any = None,
        pilots: Any = None,
    ) -> Any:
        """Return each user's SINR, linear and not weighted. The limits on power are not checked.

        It computes in the array library and on the device of `powers_mw`, in its precision but at
        least in single precision. Gradients flow to every argument. The best clusters and weights
        are found on the CPU, which leaves the gradient exact.

        Args:
            powers_mw: (drop, user) on the uplink, and (drop, AP, user) on the downlink. With
                optimal precoding, the precoders (drop, AP, antenna, user). Links that are no
                candidates count as 0. Under a `power_rule` they may be left out.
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
        powers_mw, clusters = self._completed(powers_mw, clusters, combining_weights)
        drops, main = self._entered(powers_mw)
        with drops.library.full_precision():
            return self._sinr(drops, main, clusters, combining_weights)

    def value(
        self,
        powers_mw: Any = None,
        clusters: Any = None,
        combining_weights: Any = None,
        pilots: Any = None,
    ) -> Any:
        """Return the objective's value for each drop. The arguments are those of `user_sinr`.

        Returns:
            (drop,). For max-min it is the lowest SINR over its user's weight, linear. The floors
            and the limits on links are not checked: `min_sinr` and `max_load` give them, for a
            penalty. With clusters between 0 and 1, an AP is as awake as its fullest link.
        """
        if pilots is not None:
            return self._with_pilots(pilots).value(powers_mw, clusters, combining_weights)
        powers_mw, clusters = self._completed(powers_mw, clusters, combining_weights)
        drops, main = self._entered(powers_mw)
        xp = drops.xp
        objective = objective_of(self._first)
        with drops.library.full_precision():
            sinr = self._sinr(drops, main, clusters, combining_weights)
            inputs = drops.arrays(_objective_inputs)
            context = SimpleNamespace(weights=inputs["weights"])
            radiated = None
            if objective.kind not in (*WEIGHTED, Kind.OWN):
                sent = xp.sum(squared(main, xp), axis=2) if main.ndim == 4 else main
                links = (
                    None if clusters is None else drops.library.convert(clusters, as_number=True)
                )
                if not has_user_powers(self._first):  # the SINR too counts the links in use alone
                    offered = drops.arrays(_candidates)["candidates"]
                    links = offered * (xp.astype(sent > 0, sent.dtype) if links is None else links)
                    sent = sent * links
                radiated = xp.sum(sent, axis=tuple(range(1, sent.ndim)))
            if "consumers" in inputs:
                usage = Usage(0, 0)  # which count for nothing, unless the clusters are known
                if links is not None:
                    usage = Usage(xp.sum(xp.max(links, axis=2), axis=1), xp.sum(links, axis=(1, 2)))
                consumers = Consumers(*xp.unstack(inputs["consumers"], axis=1))
                context.power_model = consumers.model(usage)
            return objective.value(sinr, radiated, context, xp)

    def _completed(self, powers: Any, clusters: Any, weights: Any) -> tuple[Any, Any]:
        """Fill in the powers of a rule, and the clusters where the users compete for the APs."""
        if not isinstance(self._first, NetworkProblem):
            problem = problem_in_words(variant_of(self._first).problem)
            raise Unsupported(f"a Batch cannot work out the SINRs of {problem}; certify does")
        if powers is None:
            if not self.power_rule or clusters is None:
                raise InputError("give powers_mw, or under a power_rule the clusters")
            return self._by_rule(clusters), clusters
        is_open = self.link == "uplink" and "links" in variant_of(self._first).traits
        if is_open and clusters is None and weights is not None:
            used = np.asarray(on_host(weights)) != 0
            return powers, used.any(axis=2) if used.ndim == 4 else used
        if is_open and clusters is None:
            given = answers_by_drop(powers, len(self))
            uplinks = cast(Sequence[Problem], self.problems)
            return powers, np.array(list(map(Problem.best_clusters, uplinks, given)))
        return powers, clusters

    def _by_rule(self, clusters: Any) -> Any:
        """Return the rule's powers, in the array library of `clusters`.

        On the downlink they are yet to be multiplied by `clusters`, which keeps the gradient.
        """
        clusters = clusters if is_array_api_obj(clusters) else np.asarray(clusters)
        library = Library(clusters)
        if not library.xp.isdtype(clusters.dtype, "real floating"):
            library = Library(library.xp.astype(clusters, library.xp.float64))
        fixed = library.convert(np.array([constraint_of(p, "power_rule") for p in self.problems]))
        if self.link == "uplink":
            return fixed
        totals = library.xp.sum(fixed * library.convert(clusters, as_number=True), axis=2)
        return fixed * ratio(library.convert(self.ap_pmax_mw), totals, library.xp)[..., None]

    def _with_pilots(self, pilots: Any) -> "Batch":
        return Batch(map(with_pilots, self.problems, answers_by_drop(pilots, len(self))))

    def _entered(self, answer: Any) -> tuple[Drops, Any]:
        """Check an answer's first array. Return these drops in its library, and the array."""
        main = answer if is_array_api_obj(answer) else np.asarray(answer)
        xp = array_namespace(main)
        if not xp.isdtype(main.dtype, ("real floating", "complex floating")):
            main = xp.astype(main, xp.float64)
        first = self._first
        name, axes, *_ = type_of(first).arrays(first)[0]
        if tuple(main.shape) != (shape := (len(self), *axes.values())):
            raise InputError(
                f"{name} must have the shape (drop, {', '.join(axes)}) = {shape}, "
                f"not {tuple(main.shape)}"
            )
        library = Library(main)
        return Drops(self._store, self._indices, library), library.convert(main)

    def _sinr(self, drops: Drops, *arrays: Any) -> Any:
        if not variant_of(self._first).traits.isdisjoint(FUNCTIONS):
            raise Unsupported(
                "an SINR function takes one drop's powers, so a Batch cannot work it out; call "
                "user_sinr on each of its problems"
            )
        sinr_of = uplink_sinr if has_user_powers(self._first) else downlink_sinr
        if len(self) <= _CHUNK:
            return sinr_of(drops, *arrays)
        parts = []
        for first in range(0, len(self), _CHUNK):
            some = slice(first, min(first + _CHUNK, len(self)))
            own = (None if each is None else each[some, ...] for each in arrays)
            part = Drops(self._store, self[some]._indices, drops.library)
            parts.append(sinr_of(part, *own))
        return drops.xp.concat(parts)


def _stacked_attribute(name: str, problems: Sequence[EitherLink]) -> AnyArray:
    if isinstance(problems, Stack) and name in ("h", "gains") and name in problems.arrays:
        return problems.arrays[name]
    return np.array([getattr(problem, name) for problem in problems])


def _objective_inputs(problems: Sequence[EitherLink]) -> dict[str, AnyArray]:
    inputs = {"weights": np.array([problem.weights for problem in problems])}
    if objective_of(problems[0]).kind in CONSUMING:
        inputs["consumers"] = np.array([consumers_in(problem) for problem in problems])
    return inputs


def _candidates(problems: Sequence[EitherLink]) -> dict[str, AnyArray]:
    return {"candidates": np.array([problem.candidates for problem in problems])}


def likeness(problem: BaseProblem) -> tuple[Any, ...]:
    """Return a key that is the same for problems that can share a batch."""
    variant = variant_of(problem)
    if not isinstance(problem, NetworkProblem):
        return variant, *(tuple(each.axes.items()) for each in type_of(problem).arrays(problem))
    scheme = getattr(problem, "scheme", None)
    settings = (
        scheme,
        uplink_form(problem).combining,
        problem.max_cluster,
        variant.traits - {"affine"},
    )
    model = problem.gains.shape, problem.antennas, problem.pilots is None
    return variant.problem, variant.objective, problem.power_rule, settings, model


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
    """Split a batched solver's answer into one for each drop."""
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
