"""Limits on size, checked before anything of that size is allocated."""

from .errors import InputError

MAX_USERS = 10_000
MAX_APS = 100_000
MAX_DROPS = 10_000_000
MAX_SETTINGS = 100_000  # in one sweep, over all its options and sources
MAX_ROWS = 2**29  # drops × settings × solvers in one run
MAX_CHANNEL_NUMBERS = 2**27  # AP × antenna × user in one drop: 2 GiB
MAX_TERMS = 2**28  # user × candidate × user in one problem: 4 GiB
MAX_DOWNLINK_UNKNOWNS = 8000  # 2 × users + APs with a link: a matrix of 512 MB
MAX_PRECODER_LENGTH = 4096  # antennas that serve one user: square matrices of 256 MB
MAX_FILE_NUMBERS = 2**29  # read from or written to one data file: 8 GiB if complex
MAX_TEXT_BYTES = 2**27  # of a gain table or a scenario file
MAX_DESIGN_NUMBERS = 100_000  # in all of a design's variables; a complex number counts as two
MAX_DIFFERENCES = 2000  # of those that are continuous, without autograd: each costs a call a step
MAX_GAIN_DB = 500.0  # over or under the noise; products of four gains stay within double range


def check_network_size(aps: int, antennas: int, users: int) -> None:
    if users > MAX_USERS or aps > MAX_APS or aps * antennas * users > MAX_CHANNEL_NUMBERS:
        raise InputError(
            f"a network of {aps:,} APs, {antennas:,} antennas each and {users:,} users is past "
            f"the limit of {MAX_APS:,} APs, {MAX_USERS:,} users and {MAX_CHANNEL_NUMBERS:,} "
            "channel coefficients a drop"
        )


def check_estimates_size(shape: tuple[int, ...]) -> None:
    count, aps, antennas, users = shape
    if count * aps * antennas * users > MAX_CHANNEL_NUMBERS:
        raise InputError(
            f"{count:,} realizations of {aps:,} APs with {antennas:,} antennas and {users:,} users "
            f"are past the limit of {MAX_CHANNEL_NUMBERS:,} estimates; use fewer realizations or "
            "candidates"
        )


def check_search_size(users: int, candidates: int) -> None:
    """Refuse an uplink problem that is too large for the search over clusters.

    Each user's Q has a number for every pair of candidates.
    """
    check_problem_size(users, candidates, max(users, candidates))


def check_problem_size(users: int, candidates: int, per_link: int | None = None) -> None:
    if users * candidates * (per_link or users) > MAX_TERMS:
        raise InputError(
            f"{users:,} users with {candidates:,} candidates each are past the limit of "
            f"{MAX_TERMS:,} interference terms; use fewer candidates"
        )


def check_downlink_size(users: int, aps: int) -> None:
    if 2 * users + aps > MAX_DOWNLINK_UNKNOWNS:
        raise InputError(
            f"a downlink of {users:,} users and {aps:,} or more APs in use is past the limit of "
            f"{MAX_DOWNLINK_UNKNOWNS:,} for twice the users plus the APs"
        )


def check_precoding_size(users: int, antennas: int) -> None:
    """Refuse a problem that is too large for optimal precoding.

    `antennas` is the largest number of antennas that serve one user.
    """
    if antennas > MAX_PRECODER_LENGTH or users * users * antennas > MAX_TERMS:
        raise InputError(
            f"optimal precoding for {users:,} users on {antennas:,} antennas each is past the "
            f"limit of {MAX_PRECODER_LENGTH:,} antennas and {MAX_TERMS:,} for users² × antennas; "
            "use fewer candidates"
        )


def check_file_size(count: int, what: str) -> None:
    if count > MAX_FILE_NUMBERS:
        raise InputError(
            f"{what} is too large: it is past the limit of {MAX_FILE_NUMBERS:,} numbers; "
            "split the drops over several files"
        )


def check_sweep_size(settings: int) -> None:
    if settings > MAX_SETTINGS:
        raise InputError(
            f"a sweep of {settings:,} settings is past the limit of {MAX_SETTINGS:,}; "
            "give fewer values, or split it into several runs"
        )


def check_design_size(sizes: dict[str, int], by_differences: dict[str, int]) -> None:
    """Refuse a design that is too large. Both have the count of real numbers in each variable."""
    remedy = "; with autograd=True and sinr= or se= in PyTorch, the limit is "
    for counted, limit, hint in (
        (sizes, MAX_DESIGN_NUMBERS, ""),
        (by_differences, MAX_DIFFERENCES, f"{remedy}{MAX_DESIGN_NUMBERS:,}"),
    ):
        if (total := sum(counted.values())) > limit:
            raise InputError(
                f"the {total:,} real numbers in {', '.join(counted)} are past the limit of "
                f"{limit:,} for a design{hint}"
            )
