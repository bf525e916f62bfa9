"""The figures of a run. Each takes result rows and `ax=`, and returns its Axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..core.errors import InputError
from ..objectives import objective_named
from ..objectives.objective import Kind
from ..options.values import as_text
from ..runs.missing import LIKELY, users_se
from ..runs.rows import Group, swept_values
from .canvas import Target, caption, cdf, drawing, legend_below, look, marker, paths_of
from .curves import (
    Curves,
    Measured,
    checked_rows,
    measured,
    sample_in,
    setting_names,
    taking_part,
    with_missing,
    with_reference,
)
from .headings import axis_label
from .statistics import performance_ratios

_SWEPT_BY_DEFAULT = {
    Kind.LOWEST_SINR: "spectral_efficiency",
    Kind.LEAST_POWER: "radiated_mw",
    Kind.EFFICIENCY: "mbit_per_joule",
    Kind.CONSUMPTION: "consumed_w",
    Kind.OWN: "value",
}
_QUARTILES = (0.25, 0.5, 0.75)
_POWERS = ("radiated_mw", "consumed_w")
_DECADES = 1.5  # powers that span more get a logarithmic axis


def plot_cdf(
    rows: Any, column: str = "value", path: Target = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the distribution of a column over the drops, for the optimum and each solver.

    Args:
        rows: What `compare` or `load_results` returns. Several settings get their own dashes.
        column: Any numeric column, "sum_se" or "mean_se". By default it is the objective as tables
            show it, and a drop without an answer counts as the worst.
        path: A .png, .pdf or .svg file to save the figure as.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> rows = cfbench.compare("small", "fractional", scheme="fixed")
        >>> cfbench.plot_cdf(rows, path="drops.pdf").get_xlabel()
        'SINR (dB)'
    """
    rows = checked_rows(rows, "user_se")
    quantity = measured(rows, column or "value")
    curves = Curves(quantity.rows, setting_names(rows))
    with drawing(paths_of(path), ax=ax) as ax:
        for own, style in curves:
            del style["marker"]
            if len(values := quantity.sample(own).ranked):
                cdf(ax, values, **style)
        ax.set_xlabel(caption(quantity.label, 60))
        if _spans_decades(quantity, [line.get_xdata() for line in ax.lines]):
            ax.set_xscale("log")
        curves.add_legend(ax)
    return ax


def plot_se_cdf(rows: Any, path: Target = None, *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of every user's spectral efficiency, for the optimum and each solver.

    A mark shows each curve's 95%-likely value. In an outage the users count with what they get, and
    without any answer with 0.

    Args:
        rows: What `compare` or `load_results` returns. Several settings get their own dashes.
        path: A .png, .pdf or .svg file to save the figure as.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> rows = cfbench.compare("small", "fractional", scheme="fixed")
        >>> cfbench.plot_se_cdf(rows, "cdf.pdf").get_xlabel()
        'Spectral efficiency (bit/s/Hz)'
    """
    rows = checked_rows(rows, "user_se")
    curves = Curves(with_reference(rows), setting_names(rows))
    with drawing(paths_of(path), ax=ax) as ax:
        for own, style in curves:
            known = own[own.value.isna() | (own.user_se.map(len) > 0)]
            values = np.concatenate([[], *map(users_se, known.user_se, known.users)])
            if len(values):
                mark = {"marker": style.pop("marker"), "color": style["color"]}
                cdf(ax, values, **style)
                ax.scatter(np.quantile(values, LIKELY), LIKELY, 18, zorder=3, **mark)
        ax.axhline(LIKELY, color="0.5", linewidth=0.5, zorder=1)
        ax.annotate(
            "95%-likely",
            (0.99, LIKELY + 0.01),
            xycoords="axes fraction",
            ha="right",
            va="bottom",
            color="0.35",
            size="small",
        )
        ax.set(xlabel="Spectral efficiency (bit/s/Hz)", ylabel="Share of users (CDF)")
        curves.add_legend(ax)
    return ax


def plot_sweep(
    rows: Any,
    by: str | None = None,
    path: Target = None,
    *,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a mean with its 95% interval against a swept value, for the optimum and each solver.

    Args:
        rows: What `compare` or `load_results` returns. Other settings get their own dashes.
        by: The swept option or parameter, such as "users". It may be left out if there is one.
        path: A .png, .pdf or .svg file to save the figure as.
        y: A column, "sum_se" or "mean_se"; or the fraction of the drops that are "feasible", in
            "outage" or "missing". By default it is the worst user's spectral efficiency for
            max-min, the sum for the other objectives of rates, and else the objective. A missing
            answer counts as 0 where more is better. Where less is better, it leaves no point.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> rows = cfbench.compare("small", "fractional", scheme="fixed", set={"users": [4, 8]})
        >>> cfbench.plot_sweep(rows, "users", "sweep.pdf").get_xlabel()
        'Users'
    """
    rows = checked_rows(rows, "user_se")
    swept = swept_names(rows)
    by = by or (swept[0] if len(swept) == 1 else None)
    if by is None or (by not in swept and by not in rows):
        raise InputError(
            f"name the swept value to draw against; the rows sweep {', '.join(swept) or 'nothing'}"
        )
    defaults = [
        _SWEPT_BY_DEFAULT.get(objective_named(name).kind, "sum_se") for name in {*rows.objective}
    ]
    quantity = measured(rows, y or (defaults[0] if len(defaults) == 1 else "sum_se"))
    drawn = quantity.rows
    keys = [Group(*key) for key in zip(drawn.scenario, drawn.setting, drawn.scheme, strict=True)]
    values = {key: swept_values(key).get(by) for key in set(keys)}
    drawn = drawn.assign(x=[values[key] for key in keys] if by in swept else drawn[by]).dropna(
        subset="x"
    )
    xs = list(dict.fromkeys(drawn.x))
    is_numeric = all(isinstance(each, int | float) for each in xs)
    xs = sorted(xs) if is_numeric else xs
    places = dict(zip(xs, xs if is_numeric else range(len(xs)), strict=True))
    curves = Curves(drawn, setting_names(drawn, without=by))
    with drawing(paths_of(path), ax=ax) as ax:
        for own, style in curves:
            samples = {
                places[x]: quantity.sample(own[own.x == x]) for x in xs if (own.x == x).any()
            }
            # A point without a mean breaks the line, which would otherwise pass over the failure.
            known = np.flatnonzero([each.has_mean for each in samples.values()])
            at = list(samples)[known[0] : known[-1] + 1] if len(known) else []
            means = np.array([samples[place].mean for place in at])
            margins = np.nan_to_num([samples[place].margin for place in at])
            ax.plot(at, means, **style)
            band = np.array([means - margins, means + margins])
            band = band.clip(0, 1) if quantity.is_fraction else band
            ax.fill_between(at, *band, color=style["color"], alpha=0.15, lw=0)
        if len(xs) <= 10:
            ax.set_xticks(list(places.values()), [caption(as_text(each), 12) for each in xs])
        ax.set_xlabel(caption(axis_label(by), 60))
        ax.set_ylabel(caption(quantity.mean_label, 60))
        if quantity.is_fraction:
            ax.set_ylim(-0.03, 1.03)
        if span := _spans_decades(quantity, [line.get_ydata() for line in ax.lines]):
            ax.set(yscale="log", ylim=(span[0] / 2.5, span[1] * 2.5))  # a band may reach below 0
        curves.add_legend(ax)
    return ax


def _spans_decades(quantity: Measured, curves: list[Any]) -> tuple[float, float] | None:
    """Return the range of drawn powers, if it is too wide for a linear axis."""
    objective = objective_named(quantity.rows.objective.iloc[0]) if len(quantity.rows) else None
    is_value = quantity.name == "shown_value" and objective and objective.unit in ("mW", "W")
    values = np.concatenate([[], *curves])
    values = values[np.isfinite(values)]
    if not (quantity.name in _POWERS or is_value) or not len(values) or values.min() <= 0:
        return None
    return (values.min(), values.max()) if values.max() > values.min() * 10**_DECADES else None


def swept_names(rows: Any) -> list[str]:
    values = [swept_values(group) for group in setting_names(rows)]
    names = dict.fromkeys(name for own in values for name in own)
    return [name for name in names if len({own.get(name) for own in values} - {None}) > 1]


def plot_profile(rows: Any, path: Target = None, *, ax: Axes | None = None) -> Axes:
    """Draw Dolan and Moré's performance profile of the solvers that reach certified optima.

    It gives the share of problems that each solves within a factor of the fastest one's time.

    Args:
        rows: What `compare` or `load_results` returns.
        path: A .png, .pdf or .svg file to save the figure as.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> rows = cfbench.compare("small", "policy-iteration,fixed-point", scheme="fixed")
        >>> len(cfbench.plot_profile(rows, "profile.pdf").lines)
        2
    """
    ratios = {
        k: v for k, v in performance_ratios(checked_rows(rows)).items() if np.isfinite(v).any()
    }
    end = 2 * max((each[np.isfinite(each)].max() for each in ratios.values()), default=5.0)
    grid = np.geomspace(1, max(end, 10), 600)
    lines = []
    names = []
    with drawing(paths_of(path), ax=ax) as ax:
        for index, (name, own) in enumerate(ratios.items()):
            shares = np.searchsorted(own, grid, side="right") / len(own)
            solved = np.isfinite(own).sum()
            lines += ax.plot(grid, shares, drawstyle="steps-post", **look(index))
            names.append(name if solved == len(own) else f"{name} ({solved:,}/{len(own):,} solved)")
        ax.set(xscale="log", xlim=(1, grid[-1]), ylim=(-0.02, 1.02))
        ax.set(xlabel="Time / fastest solver's time (ratio)", ylabel="Share of problems solved")
        legend_below(ax, lines, names)
    return ax


def plot_tradeoff(rows: Any, path: Target = None, *, ax: Axes | None = None) -> Axes:
    """Draw each solver's median loss against its median time, with the quartiles of both.

    A missing answer counts as the worst. A solver whose median is then infinite has no point.

    Args:
        rows: What `compare` or `load_results` returns. Each setting gets its own points.
        path: A .png, .pdf or .svg file to save the figure as.
        ax: The Matplotlib Axes to draw on. By default it is a new figure, one column wide.

    Returns:
        The Axes.

    Examples:
        >>> rows = cfbench.compare("small", "policy-iteration,fractional", scheme="fixed")
        >>> cfbench.plot_tradeoff(rows, "tradeoff.pdf").get_ylabel()
        'Loss (dB)'
    """
    rows = checked_rows(rows)
    rows = taking_part(rows[rows.answerable])
    rows = rows[rows.groupby([*Group._fields, "solver"]).seconds.transform("count") > 0]
    units = {objective_named(name).loss_unit for name in rows.objective.unique()}
    if "" in units and rows.objective.nunique() > 1:
        raise InputError("the loss under your own objective has its own unit; draw it alone")
    unit = units.pop() if len(units) == 1 else "%"
    in_db = unit == "dB"
    with drawing(paths_of(path), ax=ax) as ax:
        handles = []
        names = []
        settings = setting_names(rows)
        for index, (key, own) in enumerate(rows.groupby([*Group._fields, "solver"], sort=False)):
            name = ", ".join(filter(None, [key[-1], settings[Group(*key[:-1])]]))
            losses = (
                sample_in(own, "loss_db", own.loss_db)
                if in_db
                else sample_in(own, "loss", own.loss)
            )
            times = sample_in(own, "seconds", own.seconds)
            x, y = np.array([[each.quantile(q) for q in _QUARTILES] for each in (times, losses)])
            y *= 100 if unit == "%" else 1
            if np.isfinite([x[1], y[1]]).all():
                xerr, yerr = np.nan_to_num(np.diff([x, y]), posinf=0.0)[..., None]
                ax.errorbar(x[1], y[1], yerr, xerr, ls="", ms=5, elinewidth=0.7, **marker(index))
            handles.append(Line2D([], [], ls="", ms=5, **marker(index)))
            names.append(with_missing(f"{name} (batched)" if own.batched.any() else name, own))
        if not ax.lines:
            ax.set_xlim(1e-3, 1)
        ax.set(
            xscale="log",
            xlabel="Time for one drop (s)",
            ylabel=f"Loss ({unit})" if unit else "Loss",
        )
        # Matplotlib labels the ticks within a short range's decades, and they run into each other.
        shortest, longest = np.log10(ax.get_xlim())
        ax.set_xlim(10 ** np.floor(shortest), 10 ** np.ceil(longest))
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        legend_below(ax, handles, names)
    return ax
