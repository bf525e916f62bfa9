"""Record what a release offers. Run it with that release installed, in a new folder beside this.

Then raise `cfbench.__version__`, so that no two releases are cited by the same version.
"""

import dataclasses
import functools
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import cfbench

MINE = "import cfbench\n\n\ndef mine(problem):\n    return cfbench.solve(problem)\n"
PARAMETERS = {"positions": {"ap_positions": [[0, 0], [90, 10], [40, 70]], "users": 4}}
SWEEP = {"candidates": [2, "within:10"], "pmax_dbm": 20, "set": {"users": [3, 4]}, "drops": 2}
EXPORTS = {
    "channels": ("small", {"set": {"users": 3}, "weights": "1,2,3", "scheme": "add-ap"}),
    "statistical": ("textbook", {"set": {"users": 3, "aps": 6}, "pilot_length": 2}),
}
# Releases that have a downlink also record these.
DOWNLINK = {"link": "downlink", "set": {"users": 3}, "drops": 2}
FURTHER_EXPORTS = {
    "downlink": ("small", {"link": "downlink", "set": {"users": 3}}),
    "lsfd": ("textbook", {"set": {"users": 3, "aps": 6}, "pilot_length": 2, "combining": "lsfd"}),
}


# Releases that have other objectives, precoders and a limit on the load also record these.
TINY = {"set": {"users": 3}, "drops": 2}
VARIANTS = {
    "labelled": (
        {"Base": "fractional:exponent=0.3", "Mine": "mine.py:mine", "Best": "policy-iteration"},
        {"scheme": "fixed"},
    ),
    "sum-se": (
        ["multi-start", "wmmse"],
        {"objective": "sum-se", "scheme": "exhaustive", "pilot_length": 2},
    ),
    "precoders": (["dual-newton", "zero-forcing"], {"precoding": "optimal"}),
    "max-load": (["load-branching", "strongest-users"], {"max_load": 1}),
    # From format 4 on:
    "floors": (["policy-iteration", "full-power"], {"objective": "least-power", "min_se": 4}),
    "efficiency": (
        ["multi-start", "equal-share"],
        {"objective": "energy-efficiency", "link": "downlink", "min_se": 1},
    ),
    "pilots": (
        ["pilot-search", "greedy-pilots"],
        {"choose_pilots": True, "pilot_length": 2, "combining": "lsfd"},
    ),
    "estimates": (
        ["policy-iteration", "fixed-combiners"],
        {"combining": "mmse", "pilot_length": 2, "realizations": 20, "scheme": "fixed"},
    ),
    # From format 5 on:
    "links": (
        ["link-search", "strongest-aps"],
        {"candidates": 3, "min_cluster": 2, "max_cluster": 2, "max_load": 2, "max_awake": 6},
    ),
    "sleep": (
        ["link-search", "switch-off"],
        {"link": "downlink", "objective": "least-consumption", "min_se": 1, "candidates": 2}
        | {"ap_sleep": True, "sleep_w": 0.1, "link_w": 0.05},
    ),
    "power-rule": (
        ["link-search", "strongest-users"],
        {"link": "downlink", "objective": "sum-se", "power_rule": "equal-share"}
        | {"candidates": 2, "max_load": 2},
    ),
    "mmse-precoding": (
        ["policy-iteration", "fractional"],
        {"precoding": "mmse", "pilot_length": 2, "realizations": 20},
    ),
    "partial-zf": (
        ["policy-iteration", "full-power"],
        {"local_combiner": "partial-zf", "zf_share": 0.9, "pilot_length": 2, "scheme": "fixed"},
    ),
    "beamforming": (
        ["precoder-search", "regularised-zero-forcing"],
        {"precoding": "optimal", "objective": "sum-se", "candidates": 2},
    ),
}

# From format 5 on, a run may hold a user's functions, which no export can.
TWISTS = """import numpy as np

import cfbench


def net_rate(problem, answer, price=0.01):
    return answer.user_se.sum() - price * answer.powers_mw.sum()


def total_power(problem, answer):
    return answer.powers_mw.sum() - 150


def distorted(rng, users=3):
    gains = rng.uniform(0.001, 0.01, (users, users)) * (1 - np.eye(users))

    def sinr(powers):
        return powers / (0.02 * powers + gains @ powers + 1)

    return cfbench.Problem.from_function(sinr, users=users, standard=True)
"""


def summed_se(problem, answer):
    return answer.user_se.sum()


def total_power(problem, answer):
    return answer.powers_mw.sum() - 150


FIXED = {"set": {"users": 3}, "scheme": "fixed", "pmax_dbm": 20}
SEARCHED = ["own-search:budget=1", "fractional"]
FUNCTIONS = {
    "own-objective": ("small", SEARCHED, FIXED | {"objective": "twists.py:net_rate:price=0.02"}),
    "own-constraint": ("small", SEARCHED, FIXED | {"constraints": ["twists.py:total_power"]}),
    "own-both": ("small", SEARCHED, FIXED | {"objective": summed_se, "constraints": [total_power]}),
    "own-sinr": ("twists.py:distorted", ["anderson", "full-power"], {}),
}


def own_rule(problem):
    return cfbench.solve(problem, "fractional", exponent=0.3)


def in_memory():
    return list(cfbench.load_problems("small", set={"users": 3}, drops=2))


def command(*words):
    return subprocess.check_output([sys.executable, "-P", "-m", "cfbench", *words], text=True)


def arguments(function):
    return [[p.name, p.kind.name] for p in inspect.signature(function).parameters.values()]


def interface():
    """List the arguments of every public function and method, and every class's attributes."""
    found = {}
    for name in cfbench.__all__:
        value = getattr(cfbench, name)
        if not inspect.isclass(value):
            found[name] = arguments(value)
        elif dataclasses.is_dataclass(value):
            for member in {*dir(value), *(field.name for field in dataclasses.fields(value))}:
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    found[f"{name}.{member}"] = arguments(method) if callable(method) else []
    for name in cfbench.variables.__all__:
        found[f"variables.{name}"] = arguments(getattr(cfbench.variables, name))
    constructed = ("Solution", "Network", "Design")
    return found | {name: arguments(getattr(cfbench, name)) for name in constructed}


@functools.cache
def flags(name):
    return sorted(set(re.findall(r"--[a-z][a-z-]+", command(name, "--help"))))


def sample(scenario, seed, drop):
    """Return a few numbers that depend on every gain and channel of a drop."""
    how = {"seed": seed, "drop": drop, "set": PARAMETERS.get(scenario)}
    network = next(cfbench.load_networks(scenario, **how))
    if network.coefficients is not None:
        logs = np.log1p(np.concatenate([np.ravel(each) for each in network.coefficients[:2]]))
        return [logs @ np.cos(np.arange(len(logs))), np.sum(network.pmax_dbm)]
    unit = (network.h / np.sqrt(network.gains)[:, None]).ravel()
    mixed = unit @ np.cos(np.arange(len(unit)))
    logs = np.log(network.gains).ravel()
    return [mixed.real, mixed.imag, logs @ np.cos(np.arange(len(logs))), np.sum(network.pmax_dbm)]


if __name__ == "__main__":
    listed = json.loads(command("list", "--format", "json"))
    scenarios = [each["name"] for each in listed if each["kind"] == "scenario"]
    commands = re.findall(r"^│ ([a-z]+) ", command("--help"), re.MULTILINE)
    Path("mine.py").write_text(MINE)
    rows = cfbench.compare("small", ["fractional", "mine.py:mine"], out="sweep", **SWEEP)
    cfbench.compare("small", ["dual-newton", "equal-share"], out="downlink", **DOWNLINK)
    cfbench.compare(in_memory(), {"own": own_rule}, out="own")
    for kind, (solvers, options) in VARIANTS.items():
        cfbench.compare("small", solvers, out=kind, **TINY, **options)
        cfbench.export("small", f"{kind}.npz", **TINY, **options)
    Path("twists.py").write_text(TWISTS)
    for kind, (source, solvers, options) in FUNCTIONS.items():
        cfbench.compare(source, solvers, out=kind, drops=2, **options)
    for lock in Path().glob("*/.lock"):
        lock.unlink()
    for kind, (source, options) in (EXPORTS | FURTHER_EXPORTS).items():
        for suffix in ("npz", "mat", "h5"):
            cfbench.export(source, f"{kind}.{suffix}", drops=3, **options)
    offered = {
        "version": cfbench.__version__,
        "interface": interface(),
        "flags": {name: flags(name) for name in commands},
        "entries": {each["name"]: each["options"] for each in listed},
        "columns": list(rows.columns),
        "drops": [[s, *at, sample(s, *at)] for s in scenarios for at in ((0, 0), (0, 7), (3, 1))],
    }
    Path("offered.json").write_text(json.dumps(offered, sort_keys=True) + "\n")
