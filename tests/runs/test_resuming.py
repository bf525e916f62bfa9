"""A stored run goes on only with the same solvers and the same problems."""

from functools import partial

import numpy as np
import pytest

import cfbench

pytestmark = pytest.mark.slow

ONE = {"scheme": "fixed", "drops": 2}
MODEL = """import time, numpy as np
STARTED = time.time()
def f(problem):
    return problem.pmax_mw * np.loadtxt({path!r})
"""


def test_a_retrained_model_is_refused_and_the_same_one_is_not(tmp_path):
    (tmp_path / "mine.py").write_text(MODEL.format(path=str(tmp_path / "w.txt")))
    run = partial(cfbench.compare, "small", f"{tmp_path}/mine.py:f", out=tmp_path / "run", **ONE)
    np.savetxt(tmp_path / "w.txt", np.linspace(0.1, 1, 6))
    assert run().seconds.equals(run(drops=3).seconds[:2])
    np.savetxt(tmp_path / "w.txt", np.linspace(0.101, 1, 6))
    with pytest.raises(ValueError, match="has changed .on drop 0, it gives another answer"):
        run()


def test_a_random_solver_cannot_be_checked_and_goes_on(tmp_path):
    rng = np.random.default_rng(0)
    run = partial(cfbench.compare, "small", lambda _: rng.random(6), out=tmp_path, **ONE)
    run()
    with pytest.warns(UserWarning, match="is random, so it cannot be checked"):
        assert len(run(drops=3)) == 3


def test_a_default_that_follows_the_network_is_not_taken_for_a_given_value(tmp_path):
    run = partial(
        cfbench.compare, "hexagonal", "full-power", set={"aps": [4, 36]}, out=tmp_path, **ONE
    )
    assert run().candidates.tolist() == [4, 4, 5, 5]
    assert run(candidates=4).candidates.tolist() == [4] * 4
    assert len(cfbench.load_results(tmp_path)) == 6


@pytest.mark.parametrize("other", ["full-power", "policy-iteration", "fractional:exponent=0.9"])
def test_a_label_cannot_be_given_to_another_solver_or_other_options(tmp_path, other):
    how = {"out": tmp_path, "scheme": "fixed", "drops": 2}
    first = cfbench.compare("small", "Base=fractional", **how)
    again = cfbench.compare("small", "Base=fractional:exponent=0.5", **how)
    assert again.seconds.equals(first.seconds)
    with pytest.raises(ValueError, match=f"it was fractional, and is now {other}"):
        cfbench.compare("small", f"Base={other}", **how)
