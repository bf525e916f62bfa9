"""Pin the baselines' answers on the first drops of each track: python tests/compatibility/pins.py

It adds the pins that a new baseline or a new track lacks, and never changes one that is there.
"""

import json
import zlib
from pathlib import Path

import numpy as np

import cfbench
from cfbench.core import registry
from cfbench.problems.default_solvers import declaration_of
from cfbench.studies.standard import TRACKS

FILE = Path(__file__).with_name("pins.json")
DROPS = 8  # a change in a discrete choice leaves many drops as they were
FEWER_DROPS = {"v3/efficiency": 2, "v3/estimates": 2}  # on which a drop takes long


def baselines():
    """Name the built-in solvers that are neither exact nor a default."""
    ours = [name for name in registry.entries("solver") if registry.is_built_in("solver", name)]
    return [n for n in ours if not (declaration_of(n).exact or declaration_of(n).default)]


def rounded(number):
    return float(f"{number:.9g}")


def summary(solution):
    """Reduce an answer to its status, its value, and a few numbers that depend on all of it."""
    powers = solution.powers_mw if solution.precoders is None else np.abs(solution.precoders) ** 2
    places = np.arange(powers.size)
    choices = [solution.clusters.tolist(), np.asarray(solution.pilots).tolist()]
    return {
        "status": solution.status,
        "value": rounded(solution.value),
        "powers": [rounded(powers.ravel() @ (1 + wave(places))) for wave in (np.cos, np.sin)],
        "choices": zlib.crc32(json.dumps(choices).encode()),
    }


def answers_on(track):
    """Summarise the answers of each baseline that takes the track, drop by drop."""
    problems = list(cfbench.load_problems(track, drops=FEWER_DROPS.get(track, DROPS)))
    answers = {}
    for name in baselines():
        try:
            answers[name] = [summary(cfbench.solve(problem, name)) for problem in problems]
        except cfbench.Unsupported:
            continue
    return answers


def stored():
    """Return the pins, by track and then by baseline."""
    pins = {}
    for track, name, answers in json.loads(FILE.read_text()):
        pins.setdefault(track, {})[name] = answers
    return pins


if __name__ == "__main__":
    pins = stored()
    lines = []
    for track in TRACKS:
        for name, answers in sorted((answers_on(track) | pins.get(track, {})).items()):
            lines.append(json.dumps([track, name, answers], allow_nan=False))
    FILE.write_text("[\n" + ",\n".join(lines) + "\n]\n")
