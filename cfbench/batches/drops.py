"""What does not depend on the powers is worked out once, for a batch and for all its parts."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..core.arrays import AnyArray, Ints
from .library import Library, padded_stack

T = TypeVar("T")
Table = Callable[[Sequence[Any]], dict[str, AnyArray]]  # from problems to arrays, the drop first


class Store:
    def __init__(self, problems: Sequence[Any]) -> None:
        self.problems = problems
        self._kept: dict[Any, Any] = {}

    def once(self, key: Any, make: Callable[[Sequence[Any]], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make(self.problems)
        return self._kept[key]  # type: ignore[no-any-return]


class Drops:
    """Some of a store's drops, in one array library. `indices` of None are all of them."""

    def __init__(self, store: Store, indices: Ints | None, library: Library) -> None:
        self.store = store
        self.indices = indices
        self.library = library
        self.xp = library.xp
        self.first = store.problems[0]

    def of_all(self, make: Callable[[Sequence[Any]], T]) -> T:
        return self.store.once(make, make)

    def each(self, make: Callable[[Sequence[Any]], Sequence[T]]) -> Sequence[T]:
        """Return these drops' objects, of which `make` gives one for each drop of the store."""
        made = self.of_all(make)
        return made if self.indices is None else [made[k] for k in self.indices.tolist()]

    def arrays(self, table: Table) -> dict[str, Any]:
        def converted(problems: Sequence[Any]) -> dict[str, Any]:
            with self.library.for_keeping():
                return {name: self.library.convert(a) for name, a in table(problems).items()}

        whole = self.store.once((table, self.library.key), converted)
        if self.indices is None:
            return whole
        indices = self.xp.asarray(self.indices, device=self.library.device)
        return {name: self.xp.take(array, indices, axis=0) for name, array in whole.items()}


def stacked(each: Sequence[dict[str, AnyArray]]) -> dict[str, AnyArray]:
    return {name: padded_stack([own[name] for own in each]) for name in each[0]}
