"""What the annealer works on. These are plain arrays, so that its loop can be compiled.

Both links have one form. User n has the real weights x_n on the rows of its links, and a power p_n:

    SINR_n = p_n (a_n·x_n)² / ( Σ_i p_i heard[i, n] + noise_n )

On the uplink, x_n combines: it sets the column `heard[:, n]`, and the noise is |x_n|². On the
downlink, x_n precodes: it sets the row `heard[n]`, the noise is 1, and a link sends p_n x_nm² mW.
"""

from typing import NamedTuple

from cfbench.core.arrays import Bools, Floats, Ints

SCALE_USER, SCALE_ALL, SCALE_LINK, SILENCE, ADD_LINK, DROP_LINK, SWITCH_AP = range(7)  # the moves
NONE = -1  # in the place of a rank, an AP or a user
MAX_MIN, MEAN_UTILITY, SUM_RATE, ONLY_COST = range(4)  # what a score gains from the SINRs
LOWEST_LOG = -60.0  # of an SINR, where the table of a utility begins
STEPS_PER_LOG = 32  # of that table


class Coupling(NamedTuple):
    """The terms of a `LinkForm`, where a link may have several rows."""

    is_downlink: bool
    has_free_weights: bool  # whether a cluster gets its best weights, and not `usual_weights`
    signal: Floats  # a: (user, row)
    coherent: Floats  # c: (user, row, leak)
    leak_users: Ints  # (user, leak): the other user of each leak
    noncoherent: Floats  # d: (line, other user)
    lines: Ints  # (user, row): its line of `noncoherent`
    usual_weights: Floats  # (user, row): in the proportions that suit most clusters
    strength: Floats  # (user, rank): about the SINR that a link gives by itself


class Rules(NamedTuple):
    """What a move may do."""

    odds: Floats  # (kind of move,): the chance of each kind and those before it
    aps: Ints  # (user, rank)
    usable: Bools  # (user, rank)
    counts: Ints  # (user,): no later rank is usable
    ranks: Ints  # (AP, user): the rank of a usable link, or else NONE
    max_load: Ints  # (AP,)
    max_awake: int
    min_cluster: Ints  # (user,): of a user who has any AP
    max_cluster: int
    may_be_silent: Bools  # (user,)
    is_nested: bool  # whether a cluster must be the first of the candidates
    wants_all_links: bool  # whether a further link of an awake AP is free, and never hurts
    has_fixed_powers: bool
    pmax: Floats  # (user,), on the uplink
    shares: Floats  # (limit, user), on the uplink
    ap_pmax: Floats  # (AP,), on the downlink


class Aim(NamedTuple):
    """A built-in objective with its floors. The fields that end in `_w` make up its cost."""

    kind: int  # MAX_MIN, or one of those beside it
    weights: Floats  # (user,)
    utility: Floats  # the table of f(log SINR)
    fixed_w: float
    awake_w: float  # for each AP that is awake
    link_w: float
    radiated_w: float  # for each mW
    traffic_w: float  # for each bit/s/Hz
    awake_traffic_w: float  # for each bit/s/Hz, and each AP that is awake
    log_targets: Floats  # (user,): the floors, or under max-min the level; −inf for none
    multipliers: Floats  # (user,): of those targets


class State(NamedTuple):
    links: Bools  # (user, rank)
    weights: Floats  # x: (user, row)
    powers: Floats  # p: (user,)
    sizes: Ints  # (user,): its links
    loads: Ints  # (AP,): its users
    heard: Floats  # (sender, receiver)
    gains: Floats  # (user,): (a·x)²
    interference: Floats  # (user,), with the noise
    sinr: Floats  # (user,)
    sent: Floats  # (user, rank): each link's power on the downlink
    ap_powers: Floats  # (AP,): their sums


class Scratch(NamedTuple):
    draws: Floats  # uniform random numbers, as many as a power of 2
    counters: Ints  # the draws that were taken, and the work that was done
    is_stale: Bools  # (user,): its weights have changed, and `heard` does not show it yet
    is_moved: Bools  # (user,): its weights or its power differ from those of the kept state
    is_reweighed: Bools  # (user,): its weights do
    slopes: Floats  # (user,): of the objective at the last score, in each log SINR
    price: Floats  # (1,): what one more mW costs that score
    row: Floats  # (user,)
    leaks: Floats  # (leak,)
    active: Ints  # (row,)
    gram: Floats  # (row, row + 1): Q and a, with free weights


class Walk(NamedTuple):
    """All that a move needs. Every further array here would lengthen the compiler's work."""

    coupling: Coupling
    rules: Rules
    now: State  # with the move that is being tried
    scratch: Scratch


class Record(NamedTuple):
    """The best state on the way."""

    value: Floats  # (1,)
    links: Bools
    weights: Floats
    powers: Floats
