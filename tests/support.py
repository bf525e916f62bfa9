"""What several test files use."""

import itertools
import json
import re
import runpy
import time
from pathlib import Path

import numpy as np
import pytest

import cfbench
from cfbench.core import registry
from cfbench.problems.base import variant_of
from cfbench.problems.default_solvers import declaration_of

TESTS = Path(__file__).parent
ROOT = TESTS.parent
CASES = TESTS / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
WIDER = json.loads((CASES / "expected-wider.json").read_text())
FAULTY = TESTS / "faulty_solvers.py"
PAPERS = TESTS / "designs" / "papers.py"
TEXTBOOK = ROOT.parent / "shared" / "textbook"
EXACT = ("fixed-point", "spectral", "bisection", "joint-lp", "policy-iteration")
SCHEMES = ("fixed", "add-ap", "exhaustive")
ANSWER_COLUMNS = ["scenario", "setting", "scheme", "drop", "solver", "status", "sinr", "iterations"]

needs_textbook = pytest.mark.skipif(not TEXTBOOK.is_dir(), reason="the textbook's data is absent")


def case_problem(case):
    data = np.load(CASES / case["file"])
    keys = case.keys() & {
        "scheme",
        "candidates",
        "noise_dbm",
        "pmax_dbm",
        "combining",
        "max_cluster",
    }
    posed = cfbench.Problem.from_channels(
        data["h"], gains=data["gains"], **{k: case[k] for k in keys}
    )
    return posed.downlink(case["ap_pmax_dbm"]) if case.get("link") == "downlink" else posed


def case_name(case):
    return "-".join(str(v) for k, v in case.items() if k != "sinr" and not isinstance(v, list))


def compiled_if_hard(cases):
    """Mark as `compiled` the known cases of networks on which NumPy takes long."""
    hard = ("large.npz", "setup-3.npz", "ten-users.npz", "slow.npz")
    return [pytest.param(c, marks=[pytest.mark.compiled] * (c["file"] in hard)) for c in cases]


def solvers_of(link):
    """Name every registered solver that takes max-min on that link."""
    tiny = problem(users=2, candidates=1)
    variant = variant_of(tiny.downlink() if link == "downlink" else tiny)
    return [n for n in registry.entries("solver") if not declaration_of(n).refusal(variant)]


def channels(seed, aps=5, antennas=2, users=4):
    """Draw channels and gains with SNRs of about 10 to 40 dB at the default noise and power."""
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-10.5, -7.5, (aps, users))
    fading = rng.standard_normal((aps, antennas, users, 2)) @ [1, 1j]
    return fading * np.sqrt(gains / 2)[:, None], gains


def problem(seed=0, aps=5, antennas=2, users=4, **settings):
    h, gains = channels(seed, aps, antennas, users)
    return cfbench.Problem.from_channels(h, gains=gains, **{"candidates": 3} | settings)


def mrc_sinr(h, noise_mw, powers, clusters):
    """Work out each user's SINR straight from the paper's definition."""
    sinr = []
    for user in range(h.shape[2]):
        stacked = h[clusters[:, user]].reshape(-1, h.shape[2])
        received = np.abs(stacked[:, user].conj() @ stacked) ** 2 * powers
        noise = noise_mw * np.linalg.norm(stacked[:, user]) ** 2
        sinr.append(received[user] / (np.delete(received, user).sum() + noise))
    return np.array(sinr)


def all_assignments(problem):
    menus = [problem.menu(user) for user in range(problem.users)]
    return (np.array(picked).T for picked in itertools.product(*menus))


def assert_same_answers(first, second):
    assert first[ANSWER_COLUMNS].equals(second[ANSWER_COLUMNS])
    for one, other in zip(first.itertuples(), second.itertuples(), strict=True):
        assert one.powers_mw.tolist() == other.powers_mw.tolist()
        assert [c.tolist() for c in one.clusters] == [c.tolist() for c in other.clusters]


def wait_for(condition):
    """Wait until the condition holds. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def paper(name, seed=0, **parameters):
    """Return a drop of one of the six papers' designs."""
    return runpy.run_path(str(PAPERS))[name](np.random.default_rng(seed), **parameters)


def is_doubted(said):
    """Tell whether a command has warned of anything but the order of a matrix's axes."""
    only_axes = (
        r"Warning: .* assumptions\. [^(]*\(\d+, \d+\) is read as ap,user, so as .*? a user's\."
    )
    return "Warning" in re.sub(only_axes, "", said)
