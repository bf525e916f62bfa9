"""With NUMBA_DISABLE_JIT=1, work runs in NumPy, or is refused by the variable's name."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
import cfbench, numpy as np

drops = np.array([each.h for each in cfbench.load_networks("small", drops=400)])
print(*{each.status for each in cfbench.solve(cfbench.Batch.from_channels(drops), threads=2)})
few = {"set": {"users": 3}}
for options in ({"link": "downlink"}, few | {"max_load": 1}, few | {"precoding": "optimal"}):
    print(cfbench.solve(next(cfbench.load_problems("small", **options)), compiled=True).status)
"""


@pytest.fixture
def environment():
    return os.environ | {"NUMBA_DISABLE_JIT": "1"}


def test_compare_runs_in_numpy_and_says_so(cli, environment):
    solvers = "fixed-point,policy-iteration"
    done = cli("compare", "--drops", 1, "--solvers", solvers, env=environment)
    assert "all 6 optimal answers are certified" in done.stdout
    assert done.stderr.count("NUMBA_DISABLE_JIT is set") == 1


def test_batches_downlinks_and_link_searches_run_in_numpy(environment):
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    assert printed.split() == ["optimal"] * 4


@pytest.mark.parametrize(
    "command",
    ["compile", "compare --set aps=16 --candidates 14 --scheme exhaustive --solvers full-power"],
)
def test_what_needs_the_compiler_is_refused(cli, environment, command):
    done = cli(*command.split(), status=2, env=environment)
    assert "NUMBA_DISABLE_JIT has switched numba's compiler off" in done.stderr
