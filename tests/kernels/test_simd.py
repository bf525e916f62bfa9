"""The SIMD layer checks no bounds, so it stays in the files that are known to pad their arrays."""

import re

from support import ROOT

ALLOWED = {
    "cfbench/kernels/branch_and_bound.py",
    "cfbench/kernels/build.py",
    "cfbench/kernels/centralised.py",
    "cfbench/kernels/gram.py",
    "cfbench/kernels/interference.py",
    "cfbench/kernels/local_search.py",
    "solvers/numerics/m_matrix.py",
    "solvers/numerics/noda_kernel.py",
    "cfbench/kernels/selection.py",
    "cfbench/kernels/subsets.py",
    "cfbench/kernels/weights.py",
    "solvers/downlink/dual_newton/kernel.py",
    "solvers/downlink/dual_newton/shared_array.py",
    "solvers/max_min/algorithm_1/kernel.py",
    "solvers/tree/load_kernel.py",
    "solvers/max_min/policy_iteration/covariance.py",
    "solvers/max_min/policy_iteration/free.py",
}


def test_no_further_file_uses_the_unchecked_loads():
    imports = re.compile(r"simd import (\([^)]*\)|[^#\n]*)")
    found = {
        path.relative_to(ROOT).as_posix()
        for folder in ("cfbench", "solvers", "scenarios")
        for path in (ROOT / folder).rglob("*.py")
        if any(re.search("load|store|peek", names) for names in imports.findall(path.read_text()))
    }
    assert found == ALLOWED
