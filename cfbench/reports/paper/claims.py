"""What the paper's text says about each figure, tested on the computed rows.

Unless it says otherwise, a claim compares median SINRs. It holds if its margin is positive.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...core.terms import SCHEMES
from ...problems.solution import POWER_TOLERANCE, SINR_TOLERANCE
from .experiments import curve

SIGNIFICANT_DB = 1.0  # the paper gives no number for "significant"


class Claim(NamedTuple):
    text: str
    margin: float
    unit: str = "dB"


def figure_1(rows: Any) -> Iterator[Claim]:
    table = rows.pivot(index=["scheme", "drop"], columns="solver", values="sinr")
    apart = (table["fixed-point"] / table["spectral"] - 1).abs().max(skipna=False)
    yield Claim(
        "Algorithm 1 reaches the SINR of Proposition 3, so the CDFs overlap: they differ by at "
        f"most {apart:.1e} on any drop, and {SINR_TOLERANCE:g} is allowed.",
        SINR_TOLERANCE - apart,
        "relative",
    )
    # Each is measured against the certified optimum, so the sum bounds their distance.
    apart = (
        rows.groupby("solver")
        .power_error.apply(lambda each: each.max(skipna=False))
        .sum(skipna=False)
    )
    yield Claim(
        f"Algorithm 1 converges to the powers of Proposition 3: they differ by at most "
        f"{apart:.1e}, and {POWER_TOLERANCE:g} is allowed.",
        POWER_TOLERANCE - apart,
        "relative",
    )


def figure_2(rows: Any) -> Iterator[Claim]:
    def median(scheme: str, candidates: int) -> float:
        return float(curve(rows, scheme=scheme, candidates=candidates).median())

    steps = [median(s, b) - median(s, a) for s in SCHEMES for a, b in ((1, 3), (3, 5))]
    yield Claim("In every scheme, the SINR rises from 1 to 3 to 5 candidates.", min(steps))
    yield Claim(
        f"The gain from 1 to 3 candidates is significant: over {SIGNIFICANT_DB:g} dB in every "
        "scheme.",
        min(steps[::2]) - SIGNIFICANT_DB,
    )
    plain = SCHEMES[:2]
    yield Claim(
        "Fixed and add-ap saturate: going from 5 candidates to all 36 APs at 30 dBm gains less "
        "than going from 1 to 3.",
        min(median(s, 3) - median(s, 1) - (median(s, 36) - median(s, 5)) for s in plain),
    )
    yield Claim(
        "Exhaustive with 3 candidates at 20 dBm beats fixed and add-ap with all 36 APs at 30 dBm.",
        median("exhaustive", 3) - max(median(s, 36) for s in plain),
    )


def figure_3(rows: Any) -> Iterator[Claim]:
    def medians(scheme: str) -> list[float]:
        return [curve(rows, scheme=scheme, scenario=f"setup-{k}").median() for k in (1, 2, 3)]

    def rises(scheme: str) -> list[float]:
        return [after - before for before, after in itertools.pairwise(medians(scheme))]

    for scheme in SCHEMES[:2]:
        text = f"The {scheme} scheme degrades from Setup I to II to III."
        yield Claim(text, -max(rises(scheme)))
    yield Claim(
        "Fixed clusters decline most sharply from Setup I to III.",
        min(sum(rises(scheme)) for scheme in SCHEMES[1:]) - sum(rises("fixed")),
    )
    yield Claim(
        "The exhaustive scheme improves from Setup I to II to III.", min(rises("exhaustive"))
    )
    lows = [
        curve(rows, scheme="exhaustive", scenario=f"setup-{k}").quantile(0.05) for k in (1, 2, 3)
    ]
    yield Claim(
        "Distributed setups are more robust: with exhaustive clusters, the 5th percentile of "
        "Setups II and III is above that of Setup I.",
        min(lows[1:]) - lows[0],
    )


def figure_4(rows: Any) -> Iterator[Claim]:
    yield Claim(
        "Past the paper: exhaustive gains from having all 36 APs as candidates instead of 5.",
        curve(rows, scheme="exhaustive", candidates=36).median()
        - curve(rows, scheme="exhaustive", candidates=5).median(),
    )


CLAIMS_BY_FIGURE = {1: figure_1, 2: figure_2, 3: figure_3, 4: figure_4}
