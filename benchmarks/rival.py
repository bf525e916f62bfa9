"""Try to beat the default search with plain methods: python -m benchmarks.rival [DROPS [CASE...]]

The drops are not those on which the search was tuned. Each gets the best of the methods of
`plain_methods.py`, and the certificate judges both answers.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import cfbench

from .own import fronthaul, served, sum_se
from .plain_methods import best_plain_value
from .tables import head, row

_SEED = 20_270


def likely_se(_problem: object, answer: Any) -> Any:
    return np.percentile(answer.user_se, 10)


def priced(_problem: object, answer: Any) -> Any:
    return answer.user_se.sum() - 0.4 * answer.clusters.sum()


_TEXTBOOK = {"set": {"aps": 25, "users": 14, "side_m": 500, "pilot_length": 5}}
_LARGE = {"set": {"aps": 16, "users": 12, "antennas": 2}}
_DOWNLINK = {"link": "downlink"}
_LSFD = {"combining": "lsfd"}
_MMSE = {"combining": "mmse"}
_PILOTS = {"choose_pilots": True}
_SUM = {"objective": "sum-se"}
_SLEEP = {"objective": "energy-efficiency", "ap_sleep": True}
_FRONTHAUL = {"objective": sum_se, "constraints": [fronthaul]}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "sum SE, max_load": ("large", _LARGE | _SUM | {"max_load": 2}),
    "sum SE, max_load, downlink": ("large", _LARGE | _SUM | _DOWNLINK | {"max_load": 2}),
    "sum SE, max_load, LSFD": ("large", _LARGE | _SUM | _LSFD | {"max_load": 2}),
    "sum SE, max_load, MMSE": ("large", _LARGE | _SUM | _MMSE | {"max_load": 2}),
    "sum SE, max_awake, MMSE": ("large", _LARGE | _SUM | _MMSE | {"max_awake": 7}),
    "max-min, max_awake, LSFD": ("textbook", _TEXTBOOK | _LSFD | {"max_awake": 8}),
    "max-min, max_load, downlink": ("textbook", _TEXTBOOK | _DOWNLINK | {"max_load": 1}),
    "max-min, equal-share": ("textbook", _TEXTBOOK | _DOWNLINK | {"power_rule": "equal-share"}),
    "efficiency, sleep, LSFD": ("textbook", _TEXTBOOK | _SLEEP | _LSFD),
    "efficiency, sleep, downlink": ("textbook", _TEXTBOOK | _SLEEP | _DOWNLINK),
    "sum SE, pilots, LSFD": ("textbook", _TEXTBOOK | _SUM | _LSFD | _PILOTS),
    "sum SE, pilots, max_load": ("textbook", _TEXTBOOK | _SUM | _PILOTS | {"max_load": 2}),
    "users above a rate, LSFD": ("textbook", _TEXTBOOK | _LSFD | {"objective": served}),
    "percentile, MMSE": ("large", _LARGE | _MMSE | {"objective": likely_se}),
    "percentile, downlink": ("textbook", _TEXTBOOK | _DOWNLINK | {"objective": likely_se}),
    "priced links, MMSE": ("large", _LARGE | _MMSE | {"objective": priced}),
    "priced links, pilots": ("textbook", _TEXTBOOK | _PILOTS | {"objective": priced}),
    "fronthaul, LSFD": ("large", _LARGE | _LSFD | _FRONTHAUL),
    "fronthaul, downlink": ("large", _LARGE | _DOWNLINK | _FRONTHAUL),
}


def measure(case: str, drops: int) -> None:
    scenario, options = CASES[case]
    leads = []
    seconds = np.zeros(2)
    for problem in cfbench.load_problems(scenario, drops=drops, seed=_SEED, **options):
        start = time.perf_counter()
        solution = cfbench.solve(problem)
        middle = time.perf_counter()
        plain = best_plain_value(problem)
        seconds += middle - start, time.perf_counter() - middle
        leads.append(plain / cfbench.certify(problem, solution).achieved - 1)
    wins = sum(not lead <= 0.01 for lead in leads)
    row(
        case,
        f"{wins} of {drops}",
        f"{max(leads):z.1%}",
        f"{np.median(leads):z.1%}",
        *seconds / drops,
    )


if __name__ == "__main__":
    if not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"the cases are {'; '.join(CASES)}")
    warnings.filterwarnings("ignore", ".*all are charged as on")
    head("case", "the rival wins by over 1%", "its best lead", "its median", "our s", "its s")
    with threadpool_limits(1):
        for name in sys.argv[2:] or CASES:
            measure(name, int(sys.argv[1]) if sys.argv[1:] else 5)
