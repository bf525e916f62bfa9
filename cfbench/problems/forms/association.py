"""Links that keep the limits: whether there are any, and the best ones for given worths."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, counted, frozen, named
from ...core.programs import Undecided, solve_program
from ...core.terms import NO_CAP
from ..declarations.variant import LINK_LIMITS
from .uplink import UplinkForm

OVERLOADED = "within max_load, not every user can be given an AP"
_MOST_NODES = 2000  # of HiGHS's tree; a count, so that every machine gives the same answer


class LinkLimits(NamedTuple):
    """A limit that is not set is NO_CAP. A set of links is a (user, rank) mask."""

    aps: Ints  # (user, rank)
    usable: Bools  # the links that are worth having
    max_load: Ints  # (AP,)
    max_cluster: int
    min_cluster: int  # at least 1, since every user must be able to get an AP
    max_awake: int

    @classmethod
    def of(cls, form: UplinkForm, constraints: dict[str, Any]) -> "LinkLimits":
        max_load = constraints.get("max_load")
        least = constraints.get("min_cluster", 1)
        heard = form.heard_ranks()
        return cls(
            form.aps,
            np.where(heard.sum(axis=1, keepdims=True) < least, form.all_ranks(), heard),
            np.full(form.ap_count, NO_CAP) if max_load is None else max_load,
            constraints.get("max_cluster", form.size_limit),
            least,
            constraints.get("max_awake", NO_CAP),
        )

    def loads(self, links: Bools) -> Ints:
        return np.bincount(self.aps[links], minlength=len(self.max_load))

    def fit(self, links: Bools) -> bool:
        """Tell whether no AP, no cluster and no count of APs is over its limit."""
        loads = self.loads(links)
        is_over = (loads > self.max_load).any() or links.sum(axis=1).max() > self.max_cluster
        return not (is_over or np.count_nonzero(loads) > self.max_awake)

    def strongest(self, count: int) -> Bools:
        """Give each user its `count` strongest usable links."""
        return np.asarray(self.usable & (self.usable.cumsum(axis=1) <= count))

    def on(self, awake: Bools) -> "LinkLimits":
        """Keep only the links of these APs."""
        return self._replace(usable=self.usable & awake[self.aps])


def best_links(limits: LinkLimits, worth: Floats) -> Bools | None:
    """Return the links with the highest total `worth`, or None if none were found.

    If HiGHS gives no usable answer, any links within the limits are returned. So None means that
    there are none, unless `max_awake` binds.
    """
    try:
        return _programmed_links(limits, worth)
    except Undecided:
        must_choose = np.count_nonzero(_places(limits)) > limits.max_awake
        return _links_by_flow(limits.on(_covering_aps(limits)) if must_choose else limits)


def _places(limits: LinkLimits) -> Ints:
    """Count the users that each AP could serve at once."""
    return np.asarray(np.minimum(limits.max_load, limits.loads(limits.usable)))


def _programmed_links(limits: LinkLimits, worth: Floats) -> Bools | None:
    """Return the links with the highest total `worth`, or None if there are none.

    Without `max_awake` this is a linear program, whose vertices are whole numbers. It raises
    `Undecided` if HiGHS settles nothing.
    """
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    users, ranks = limits.usable.nonzero()
    if limits.usable.sum(axis=1).min() < limits.min_cluster:
        return None
    aps = limits.aps[users, ranks]
    count = len(users)
    places = _places(limits)
    has_switches = np.count_nonzero(places) > limits.max_awake  # one further unknown for each AP
    columns = count + len(places) * has_switches

    def sums(rows: Ints, size: int) -> Any:
        return sparse.csr_array((np.ones(count), (rows, np.arange(count))), (size, columns))

    sizes = LinearConstraint(sums(users, len(worth)), limits.min_cluster, limits.max_cluster)
    constraints = [sizes, LinearConstraint(sums(aps, len(places)), 0, places)]
    is_switch = np.arange(columns) >= count
    if has_switches:
        its_switch = sparse.csr_array(
            (np.ones(count), (np.arange(count), count + aps)), (count, columns)
        )
        needs_its_ap = sparse.eye_array(count, columns) - its_switch
        switches = sparse.diags_array(places * 1.0, offsets=count, shape=(len(places), columns))
        constraints += [
            LinearConstraint(needs_its_ap, ub=0),
            LinearConstraint(sums(aps, len(places)) - switches, ub=0),
            LinearConstraint(is_switch, ub=limits.max_awake),
        ]
    costs = np.zeros(columns)
    costs[:count] = -worth[users, ranks] / (np.abs(worth[users, ranks]).max() or 1.0)
    point = solve_program(costs, constraints, is_whole=has_switches, node_limit=_MOST_NODES)
    if point is None:
        return None
    links = np.zeros(worth.shape, bool)
    links[users, ranks] = point.x[:count] > 0.5
    if not limits.fit(links) or links.sum(axis=1).min() < limits.min_cluster:
        raise Undecided  # the point was no vertex
    return links


def fewest_links(limits: LinkLimits) -> Bools:
    """Give each user `min_cluster` APs, its strongest where the limits allow. Some choice must."""
    links = _fewest_links(_Key(limits))
    assert links is not None
    return links.copy()


def why_no_links(form: UplinkForm, constraints: dict[str, Any]) -> str:
    """Name the users and APs that make the limits impossible, or else return an empty text."""
    if constraints.keys().isdisjoint(LINK_LIMITS):
        return ""
    limits = LinkLimits.of(form, constraints)
    least = limits.min_cluster
    if len(short := np.flatnonzero(limits.usable.sum(axis=1) < least)):
        return f"min_cluster={least} is more than the candidates of {named('user', short)}"
    try:
        if _fewest_links(_Key(limits)) is not None:
            return ""
    except Undecided:
        return _why_overloaded(limits) or (
            f"within max_awake={limits.max_awake}, the search for APs that can serve every user "
            "has stopped at its limit, so such APs may exist"
        )
    return _why_overloaded(limits) or _why_too_few_awake(limits)


class _Key:
    """Limits by their content, since a search poses the same ones with many pilots."""

    def __init__(self, limits: LinkLimits) -> None:
        self.limits = limits
        self._content = limits.aps.shape, *(np.asarray(each).tobytes() for each in limits)

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._content == other._content


@lru_cache(4)
def _fewest_links(key: _Key) -> Bools | None:
    limits = key.limits._replace(max_cluster=key.limits.min_cluster)
    links: Bools | None = limits.strongest(limits.min_cluster)
    if not limits.fit(limits.strongest(limits.min_cluster)):
        worth = -np.sqrt(limits.usable.cumsum(axis=1))
        links = best_links(limits.on(_covering_aps(limits)), worth)
        if links is None and limits.max_awake < len(limits.max_load):
            links = _programmed_links(limits, 0 * worth)
    return None if links is None else frozen(links)


def _covering_aps(limits: LinkLimits) -> Bools:
    """Wake, up to `max_awake`, whichever AP can serve the most users who still lack one."""
    awake = np.full(len(limits.max_load), limits.max_awake >= len(limits.max_load))
    lacking = np.full(len(limits.aps), limits.min_cluster)
    for _ in range(0 if awake.all() else limits.max_awake):
        wanted = limits.usable & ((lacking > 0)[:, None] if lacking.any() else True)
        served = np.minimum(limits.loads(wanted), limits.max_load)
        ap = np.where(awake, -1, served).argmax()
        awake[ap] = True
        users = np.flatnonzero((wanted & (limits.aps == ap)).any(axis=1))[: served[ap]]
        lacking[users] = np.maximum(lacking[users] - 1, 0)
    return awake


class _Flow(NamedTuple):
    """A maximum flow from the users to the APs. Its nodes are the users, the APs and two ends."""

    is_complete: bool  # whether every user has `min_cluster` APs
    carried: Any  # sparse (node, node)
    spare: Any  # sparse (node, node): whether more could be carried
    source: int


def _maximum_flow(limits: LinkLimits) -> _Flow:
    """Give as many users their `min_cluster` APs as `max_load` allows, in whole numbers."""
    from scipy import sparse
    from scipy.sparse.csgraph import maximum_flow

    count = len(limits.aps)
    every_ap = count + np.arange(len(limits.max_load))
    source = every_ap[-1] + 1
    sink = source + 1
    users, ranks = limits.usable.nonzero()
    tails = np.concatenate([np.full(count, source), users, every_ap])
    heads = np.concatenate(
        [np.arange(count), count + limits.aps[users, ranks], every_ap * 0 + sink]
    )
    places = np.minimum(limits.max_load, count)
    room = np.concatenate([np.full(count, limits.min_cluster), np.ones(len(users)), places])
    edges = tails.astype(np.int32), heads.astype(np.int32)
    graph = sparse.csr_array((room.astype(np.int32), edges), (sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink)
    is_complete = flow.flow_value == count * limits.min_cluster
    return _Flow(is_complete, flow.flow, graph - flow.flow > 0, source)


def _links_by_flow(limits: LinkLimits) -> Bools | None:
    """Return any `min_cluster` links for each user within `max_load`, or None if there are none."""
    flow = _maximum_flow(limits)
    if not flow.is_complete:
        return None
    count = len(limits.aps)
    to_aps = flow.carried[:count].toarray()[:, count:]
    return np.asarray(limits.usable & (np.take_along_axis(to_aps, limits.aps, axis=1) > 0))


def _why_overloaded(limits: LinkLimits) -> str:
    """Find the users who lack room: those that a short one reaches in a maximum flow's residue."""
    from scipy.sparse.csgraph import breadth_first_order

    flow = _maximum_flow(limits)
    if flow.is_complete:
        return ""
    count = len(limits.aps)
    reached = breadth_first_order(flow.spare, flow.source, return_predecessors=False)
    short = reached[reached < count]
    their_loads = limits.loads(limits.usable & np.isin(np.arange(count), short)[:, None])
    each = f"; each needs {limits.min_cluster}" if limits.min_cluster > 1 else ""
    return (
        f"{OVERLOADED}: {named('user', short)} can be served only by "
        f"{named('AP', np.flatnonzero(their_loads))}, with room for "
        f"{np.minimum(their_loads, limits.max_load).sum()}{each}"
    )


def users_apart(limits: LinkLimits, users: Ints) -> Ints:
    """Pick some of these users of whom no two have a usable AP in common."""
    is_taken = np.zeros(len(limits.max_load), bool)
    picked = []
    for user in users[np.argsort(limits.usable[users].sum(axis=1), kind="stable")]:
        aps = limits.aps[user, limits.usable[user]]
        if not is_taken[aps].any():
            is_taken[aps] = True
            picked.append(user)
    return np.array(picked, np.int64)


def _why_too_few_awake(limits: LinkLimits) -> str:
    start = f"within max_awake={limits.max_awake}, not every user can be given "
    start += "an AP" if limits.min_cluster == 1 else f"{limits.min_cluster} APs"
    apart = users_apart(limits, np.arange(len(limits.aps)))
    if len(apart) * limits.min_cluster > limits.max_awake and len(apart) > 1:
        aps = named("AP", np.unique(limits.aps[apart][limits.usable[apart]]))
        return f"{start}: {named('user', apart)} have no candidate in common, among {aps}"
    awake = _covering_aps(limits)
    lacking = np.flatnonzero(limits.on(awake).usable.sum(axis=1) < limits.min_cluster)
    outcome = (
        f"leaves out {named('user', lacking)}"
        if len(lacking)
        else f"gives too little room for {counted(len(limits.aps), 'user')} under max_load"
    )
    tried = named("AP", np.flatnonzero(awake))
    return f"{start}: no such APs were found, and waking {tried} {outcome}"
