"""Two drawings of a single problem: its network, and how its solvers converge."""

import itertools
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ..answers.certify import certify
from ..core import registry
from ..core.arrays import Floats, decibels, mask, non_negative
from ..core.errors import InputError, Unsupported
from ..core.keywords import keywords
from ..models.network import Network
from ..plugins.calling import lend, solve
from ..plugins.solver_lists import parse_solvers
from ..plugins.specs import Solver, Spec
from ..problems.base import BaseProblem, objective_of, variant_of
from ..problems.default_solvers import declaration_of
from ..problems.solution import Solution
from .canvas import Target, drawing, legend_below, look, marker, paths_of

_SAMPLES = 24  # of the iterations, evenly on a logarithmic scale
_GAP_FLOOR = 1e-16


def plot_network(
    network: Network,
    powers_mw: ArrayLike,
    clusters: ArrayLike,
    path: Target = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the APs, the users by their power, and who serves whom. An idle AP is hollow.

    Args:
        network: The drop. Without positions, it is drawn as a row of APs above a row of users.
        powers_mw: (user,), or a downlink's (AP, user), which are summed over the APs.
        clusters: A boolean (AP, user) array.
        path: A .png, .pdf or .svg file to save the figure as.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> best = cfbench.solve(next(cfbench.load_problems("small")))
        >>> network = next(cfbench.load_networks("small"))
        >>> cfbench.plot_network(network, best.powers_mw, best.clusters, "map.png").get_xlabel()
        'x (m)'
    """
    powers = non_negative(powers_mw, "powers_mw")
    per_link = powers.ndim == 2 and powers.shape == np.shape(clusters)
    powers = powers.sum(axis=0) if per_link else powers.ravel()
    served = mask(clusters, "clusters", (len(np.asarray(clusters)), len(powers)))
    aps = network.ap_positions
    users = network.user_positions
    placed = aps is not None and users is not None
    if aps is None or users is None:
        aps = _row(len(served), 1)
        users = _row(len(powers), 0)
    size = min(24, 1200 / max(served.shape) ** (1 if placed else 1.3))
    with drawing(paths_of(path), height=2.8, ax=ax) as axes:
        links = [(aps[ap], users[user]) for ap, user in np.argwhere(served)]
        if placed and network.wrap_m:
            links = [piece for link in links for piece in wrapped(*link, network.wrap_m)]
            axes.set(xlim=(0, network.wrap_m[0]), ylim=(0, network.wrap_m[1]))
        axes.add_collection(lines := LineCollection(links, colors="0.6", linewidths=0.5))
        awake = served.any(axis=1)
        towers = axes.scatter(
            aps[awake, 0], aps[awake, 1], size, "black", marker="^", linewidths=0, zorder=3
        )
        on = powers > 0
        dots = axes.scatter(
            users[on, 0], users[on, 1], size, decibels(powers[on]), ec="black", lw=0.3, zorder=4
        )
        axes.grid(False)
        if placed:
            axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        else:
            axes.set(xticks=[], xlabel="In order of index, from 0 at the left")
            axes.set_yticks([0, 1], ["users", "APs"])
        bar = axes.inset_axes((1.03, 0, 0.04, 1))
        axes.figure.colorbar(
            dots, cax=bar, label="Power for the user (dBm)" if per_link else "User's power (dBm)"
        )
        dot = Line2D([], [], ls="", marker="o", mfc="white", mec="black", mew=0.5)
        entries = {"AP": towers, "user": dot, "serves": lines}
        if not awake.all():
            entries["AP asleep"] = axes.scatter(
                aps[~awake, 0],
                aps[~awake, 1],
                size,
                "white",
                marker="^",
                ec="0.55",
                lw=0.5,
                zorder=2,
            )
        legend_below(axes, list(entries.values()), list(entries))
    return axes


def wrapped(ap: Floats, user: Floats, sides: tuple[float, float]) -> list[tuple[Floats, Floats]]:
    """Return the shortest path from an AP to a user on a wrapped area, cut at the area's edges."""
    size = np.asarray(sides)
    step = user - ap - size * np.rint((user - ap) / size)
    with np.errstate(divide="ignore", invalid="ignore"):
        edges = ((step > 0) * size - ap) / step
    cuts = [0.0, *sorted(edges[(edges > 0) & (edges < 1)]), 1.0]
    pieces = []
    for start, stop in itertools.pairwise(cuts):
        shift = size * np.floor((ap + (start + stop) / 2 * step) / size)
        pieces.append((ap + start * step - shift, ap + stop * step - shift))
    return pieces


def plot_convergence(
    problem: BaseProblem,
    path: Target = None,
    solvers: Iterable[str | Solver] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the certified gap against the iterations, by running each solver with ever more of them.

    Args:
        problem: A `Problem`, or its downlink.
        path: A .png, .pdf or .svg file to save the figure as.
        solvers: Solvers with the option `max_iter`. By default they are the built-in ones.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> problem = next(cfbench.load_problems("small"))
        >>> cfbench.plot_convergence(problem, "gaps.png", ["fixed-point"]).get_xlabel()
        'Iterations'
    """
    paths = paths_of(path)
    curves = {}
    for spec in parse_solvers(iterative_solvers(problem) if solvers is None else solvers):
        if "max_iter" not in keywords(spec.function()):
            raise InputError(
                f"{spec.label} has no option max_iter, so it has no iterations to draw"
            )
        try:
            curves[spec.label] = gaps_by_iteration(problem, spec)
        except Unsupported:
            continue
    with drawing(paths, ax=ax) as axes:
        lines = []
        for index, (steps, gaps) in enumerate(curves.values()):
            lines += axes.plot(
                steps, np.maximum(gaps, _GAP_FLOOR), ms=2.5, **look(index) | marker(index)
            )
        axes.set(xscale="log", yscale="log", xlabel="Iterations", ylabel="Certified gap (relative)")
        legend_below(axes, lines, list(curves))
    return axes


def iterative_solvers(problem: BaseProblem) -> list[str]:
    """List the built-in solvers that take this problem and improve an answer with every step."""
    ours = (name for name in registry.entries("solver") if registry.is_built_in("solver", name))
    able = (name for name in ours if not declaration_of(name).refusal(variant_of(problem)))
    return [label for name in able for label in declaration_of(name).drawn_as]


def gaps_by_iteration(problem: BaseProblem, spec: Spec) -> tuple[list[int], list[float]]:
    def run(**options: int) -> Solution:
        with spec.loaded() as function:
            return function(lend(problem, spec), **spec.options | options)  # type: ignore[no-any-return]

    last = max(run().iterations, 1)
    steps = sorted(set(np.geomspace(1, last, _SAMPLES).round().astype(int).tolist()))
    answers = (run(max_iter=step) for step in steps)
    objective = objective_of(problem)
    bound = certify(problem, solve(problem)).bound  # the best bound serves for all
    found = (certify(problem, each) for each in answers)
    gaps = (
        objective.loss(each.achieved, objective.tightest([bound, each.bound])) for each in found
    )
    return steps, [max(gap, 0.0) for gap in gaps]


def _row(count: int, height: float) -> Floats:
    return np.column_stack([(np.arange(count) + 0.5) / count, np.full(count, height)])
