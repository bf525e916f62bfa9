"""Draw docs/figures/cap.png, the optimum against the cap: python -m benchmarks.cap_figure"""

from pathlib import Path

import cfbench
from cfbench.reports.canvas import drawing, legend_below, look, marker

CAPS = [1, 2, 3, 4, 6, 10]
RECEIVERS = {"mmse": "MMSE", "lsfd": "LSFD", "equal": "equal weights"}

if __name__ == "__main__":
    with drawing([Path(__file__).parent.parent / "docs" / "figures" / "cap.png"]) as axes:
        lines, names = [], []
        for scheme, which in (("exhaustive", "best"), ("fixed", "strongest")):
            for index, (combining, name) in enumerate(RECEIVERS.items()):
                rows = cfbench.compare(
                    "large",
                    "policy-iteration",
                    scheme=scheme,
                    combining=combining,
                    candidates=10,
                    max_cluster=CAPS,
                    drops=100,
                    jobs=0,
                )
                medians = rows.groupby("setting", sort=False).sinr_db.median()
                print(name, which, medians.round(2).tolist(), set(rows.status))
                style = marker(index) | {"linestyle": look(scheme == "fixed")["linestyle"]}
                lines += axes.plot(
                    CAPS, medians, mfc="white" if scheme == "fixed" else None, **style
                )
                names.append(f"{name}, {which}")
        axes.set(
            xlabel="Most APs in a cluster, of 10", ylabel="Median max-min SINR (dB)", xticks=CAPS
        )
        legend_below(axes, lines, names)
