"""Powers and amplitudes as unknowns with simple bounds, with the gradient of their SINRs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfbench import Downlink
from cfbench.core.arrays import Bools, Floats, Ints
from cfbench.problems.posing.downlink import link_form

from ..downlink.link_powers import gradient_of

# From the slopes in the log SINRs, and one price of power or one for each entry of a point.
Gradient = Callable[[Floats, Any], Floats]
RowsAt = Callable[[Floats], tuple[Floats, Floats]]


class Chart(NamedTuple):
    """Unknowns with simple bounds, scaled for the region around one point."""

    start: Floats
    low: Floats | float
    high: Floats
    # The point, its SINRs, and what gives the gradient in the unknowns.
    evaluate: Callable[[Floats], tuple[Floats, Floats, Gradient]]


def uplink_chart(
    point: Floats, faint: Floats, pmax: Floats, sends: Bools, weights: Floats, rows_at: RowsAt
) -> Chart:
    """Return the chart whose unknowns are the logarithms of the powers of those who send.

    `rows_at` gives the weighted Z and σ at any powers.
    """

    def evaluate(logs: Floats) -> tuple[Floats, Floats, Gradient]:
        powers = np.minimum(np.exp(logs), pmax) * sends
        z, sigma = rows_at(powers)
        interference = z @ powers + sigma

        def gradient(slopes: Floats, prices: Any) -> Floats:
            costs = powers * ((slopes / interference) @ z + prices)
            return np.asarray((slopes - costs) * sends)

        return powers, powers / interference * weights, gradient

    return Chart(np.log(np.clip(point, faint, pmax)), np.log(faint), np.log(pmax), evaluate)


def downlink_chart(problem: Downlink, alive: Bools, point: Floats) -> Chart:
    """Return the chart of the amplitudes of the links that are `alive`."""
    links = link_form(problem)
    roots = np.sqrt(problem.ap_pmax_mw)
    sizes = np.maximum(np.linalg.norm(point, axis=1, keepdims=True), 1e-3 * roots[links.aps].min())
    units = np.minimum(sizes, roots[links.aps]) * alive

    def sinr_at(x: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return links.sinr(x) * problem.weights, lambda slopes: gradient_of(links, x, slopes)

    return amplitude_chart(point, units, links.aps, roots, 1e-9, sinr_at)


def amplitude_chart(
    point: Floats,
    units: Floats,
    groups: Ints,
    radii: Floats,
    low: float,
    sinr_at: Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]],
) -> Chart:
    """Return the chart in which each group's amplitudes are a length and a direction.

    Args:
        point: The amplitudes, whose squares are powers.
        units: The usual size of each, or 0 where it must stay 0.
        groups: The group of each, such as its AP.
        radii: The longest that each group may be.
        low: The least that an amplitude may be, in its units.
        sinr_at: It gives the SINRs, and what turns their slopes into those of the amplitudes.
    """
    count = len(radii)

    def sums(entries: Floats) -> Floats:
        return np.asarray(np.bincount(groups.ravel(), entries.ravel(), count), np.float64)

    first = np.maximum(point / np.where(units > 0, units, np.inf), low)
    lengths = np.maximum(np.sqrt(sums((first * units) ** 2)), 1e-150)
    length_units = np.minimum(np.maximum(np.sqrt(sums(units**2)), 1e-150), radii)
    # A direction's own size is free. At that of its units, both parts are scaled alike.
    first *= (length_units / lengths)[groups]

    def evaluate(unknowns: Floats) -> tuple[Floats, Floats, Gradient]:
        raw = unknowns[count:].reshape(point.shape) * units
        norms = np.maximum(np.sqrt(sums(raw * raw)), 1e-150)[groups]
        direction = raw / norms
        length = (unknowns[:count] * length_units)[groups]
        x = direction * length
        sinr, of_amplitudes = sinr_at(x)

        def gradient(slopes: Floats, prices: Any) -> Floats:
            of_x = of_amplitudes(slopes) - 2 * prices * x
            along = sums(of_x * direction)
            across = (of_x - along[groups] * direction) * length / norms * units
            return np.append(along * length_units, across)

        return x, sinr, gradient

    lows = np.append(np.full(count, 1e-9), np.full(point.size, low))
    highs = np.append(radii / length_units, np.full(point.size, np.inf))
    start = np.clip(np.append(lengths / length_units, first), lows, highs)
    return Chart(start, lows, highs, evaluate)
