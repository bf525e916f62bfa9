"""Draw the manual's figures in docs/figures: python -m benchmarks.figures [NAME...]"""

import contextlib
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

import cfbench
from cfbench.objectives import OBJECTIVES
from cfbench.objectives.objective import WEIGHTED
from cfbench.reports.canvas import cdf, drawing, legend_below, look, marker

FOLDER = Path(__file__).parent.parent / "docs" / "figures"
CAPS = [1, 2, 3, 4, 6, 10]
RECEIVERS = {"mmse": "MMSE", "lsfd": "LSFD", "equal": "equal weights"}


def inversion(problem: cfbench.Problem) -> Any:
    powers = (problem.gains * problem.candidates).sum(axis=0) ** -0.8
    return powers / (powers / problem.pmax_mw).max()


def tutorial() -> None:
    solvers: dict[str, Any] = {"Mine": inversion, "Full power": "full-power"}
    rows = cfbench.compare(
        "large", solvers, scheme="exhaustive", drops=50, set={"users": [20, 40, 60]}
    )
    cfbench.plot_se_cdf(rows[rows.users == 40], FOLDER / "cdf.png")
    cfbench.plot_sweep(rows, "users", FOLDER / "sweep.png")


def power() -> None:
    users = {"users": [20, 40, 60]}
    rows = cfbench.compare(
        "large", "fractional,full-power", scheme="exhaustive", drops=50, set=users
    )
    cfbench.plot_sweep(rows, "users", FOLDER / "power.png")


def precoding() -> None:
    rows = cfbench.compare(
        "large",
        "wmmse,regularised-zero-forcing",
        precoding="optimal",
        objective="sum-se",
        candidates="all",
        set={"aps": 8, "antennas": 1, "users": 12},
        ap_pmax_dbm=[0, 10, 20, 30],
        drops=20,
    )
    cfbench.plot_sweep(rows, "ap_pmax_dbm", FOLDER / "precoding.png")


def objectives() -> None:
    with drawing([FOLDER / "objectives.png"]) as axes:
        lines = []
        names = [name for name, each in OBJECTIVES.items() if each.kind in WEIGHTED]
        for index, name in enumerate(names):
            problems = cfbench.load_problems("large", scheme="fixed", objective=name, drops=100)
            sinr = [cfbench.certify(each, cfbench.solve(each)).user_sinr for each in problems]
            lines.append(cdf(axes, np.log2(1 + np.ravel(sinr)), **look(index)))
        axes.set(xlabel="Spectral efficiency (bit/s/Hz)", ylabel="Share of users")
        legend_below(axes, lines, [*names[:-1], "sum-se, best found"])


def load() -> None:
    size = {"aps": 16, "users": 20}
    solvers = {"Strongest users": "strongest-users"}
    rows = cfbench.compare(
        "large", solvers, set=size, candidates=4, max_load=[2, 3, 4, 6], drops=50
    )
    cfbench.plot_sweep(rows, "max_load", FOLDER / "load.png")


def sleep() -> None:
    rows = cfbench.compare(
        "textbook",
        "switch-off,random-sleep",
        link="downlink",
        objective="least-consumption",
        ap_sleep=True,
        min_se=[0.5, 1, 1.25, 1.5],
        set={"aps": 30, "users": 12, "side_m": 700},
        candidates="all",
        drops=20,
    )
    cfbench.plot_sweep(rows, "min_se", FOLDER / "sleep.png")
    cfbench.plot_sweep(rows, "min_se", FOLDER / "awake.png", y="awake_aps")


def fronthaul() -> None:
    from . import own

    solvers = {"Strongest AP": "strongest-aps:size=1", "Full power": "full-power"}
    functions: Any = {"objective": own.sum_se, "constraints": [own.fronthaul]}
    rows = cfbench.compare("small", solvers, scheme="exhaustive", drops=20, **functions)
    cfbench.plot_cdf(rows, path=FOLDER / "fronthaul.png")


def designs() -> None:
    """Run the examples of the manual's page, so that its figures are theirs."""
    blocks = re.findall(r"```python\n(.*?)```", (FOLDER.parent / "designs.md").read_text(), re.S)
    names: dict[str, Any] = {}
    with contextlib.chdir(FOLDER):
        for block in blocks[:3]:
            exec(block, names)
    solvers = {"Conjugate": names["conjugate"]}
    rows = cfbench.compare(names["streams"], solvers, set={"snr_db": [0, 10, 20]}, drops=10)
    cfbench.plot_sweep(rows, "snr_db", FOLDER / "streams.png")


def cap() -> None:
    with drawing([FOLDER / "cap.png"]) as axes:
        lines = []
        names = []
        for scheme, which in (("exhaustive", "best"), ("fixed", "strongest")):
            for index, (combining, name) in enumerate(RECEIVERS.items()):
                options: dict[str, Any] = {
                    "scheme": scheme,
                    "combining": combining,
                    "max_cluster": CAPS,
                }
                rows = cfbench.compare(
                    "large", "policy-iteration", candidates=10, drops=100, **options
                )
                medians = rows.groupby("setting", sort=False).sinr_db.median()
                style = marker(index) | {"linestyle": look(scheme == "fixed")["linestyle"]}
                lines += axes.plot(
                    CAPS, medians, mfc="white" if scheme == "fixed" else None, **style
                )
                names.append(f"{name}, {which}")
        axes.set(
            xlabel="Most APs in a cluster, of 10", ylabel="Median max-min SINR (dB)", xticks=CAPS
        )
        legend_below(axes, lines, names)


def floors() -> None:
    options: dict[str, Any] = {"objective": "least-power", "min_se": [0.25, 0.5, 1, 1.5, 2, 2.25]}
    rows = cfbench.compare("textbook", "scaled-share", link="downlink", drops=50, **options)
    cfbench.plot_sweep(rows, "min_se", FOLDER / "least-power.png", y="radiated_mw")
    cfbench.plot_sweep(rows, "min_se", FOLDER / "feasible.png", y="feasible")


def pilots() -> None:
    rules = "greedy-pilots,graph-colouring,random-pilots"
    options: dict[str, Any] = {"choose_pilots": True, "pilot_length": [2, 3, 4, 6, 8]}
    options |= {"scheme": "fixed", "combining": "lsfd", "set": {"users": 12}}
    rows = cfbench.compare("textbook", rules, drops=20, **options)
    cfbench.plot_sweep(rows, "pilot_length", FOLDER / "pilots.png")


if __name__ == "__main__":
    for each in (
        tutorial,
        power,
        precoding,
        objectives,
        load,
        sleep,
        fronthaul,
        designs,
        cap,
        floors,
        pilots,
    ):
        if each.__name__ in (sys.argv[1:] or [each.__name__]):
            each()
