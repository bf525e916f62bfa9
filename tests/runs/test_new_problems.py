"""Objectives, shared limits, precoding and the limit on load, through runs, files and reports."""

import os

import numpy as np
import pytest
from support import CASES

import cfbench


def test_a_files_shared_limits_are_read_and_can_be_changed():
    data = dict(np.load(CASES / "shared-limits.npz"))
    for options, changes in (({}, {}), ({"ap_pmax_dbm": 10}, {"ap_pmax_dbm": 10})):
        (read,) = cfbench.load_problems(CASES / "shared-limits.npz", **options)
        expected = cfbench.Problem.from_coefficients(**data | changes)
        assert cfbench.solve(read).sinr == cfbench.solve(expected).sinr
    with pytest.raises(ValueError, match="--pmax-dbm has no effect: the shared limits"):
        cfbench.load_problems(CASES / "shared-limits.npz", pmax_dbm=10)


@pytest.mark.compiled
@pytest.mark.usefixtures("few_figures")
def test_one_stored_run_holds_them_all_and_has_a_report(cli, tmp_path):
    size = "--set", "users=3", "--drops", 2, "--out", "run"
    sweep = "--objective", "max-min,product-sinr,proportional-fair,sum-se"
    cli(
        "compare",
        "small",
        "--scheme",
        "fixed",
        *sweep,
        *size,
        "--solvers",
        "fractional,log-barrier,monotonic",
    )
    rows = cfbench.load_results(tmp_path / "run")
    assert set(rows[rows.status == "optimal"].objective) == {
        "product-sinr",
        "proportional-fair",
        "sum-se",
    }
    assert (rows[rows.solver == "fractional"].loss > -1e-9).all()
    assert "Verdict" in cli("report", "run").stdout


def test_precoding_sweeps_and_takes_bare_precoders():
    def matched(problem):
        w = problem.h * problem.candidates[:, None]
        return w * np.sqrt(problem.ap_pmax_mw.min() / (np.abs(w) ** 2).sum(axis=(1, 2)).max())

    rows = cfbench.compare(
        "small", ["dual-newton", matched], precoding=["local", "optimal"], drops=1
    )
    assert rows.status.tolist() == ["optimal", "wrong", "optimal", "feasible"]
    assert rows.sinr[3] < rows.sinr[0] < rows.sinr[2]
    assert rows.precoders[2].shape == (9, 4, 6)


def test_a_drop_that_cannot_keep_the_limit_is_skipped_and_the_others_go_on(tmp_path):
    options = {"max_load": 1, "candidates": 2, "drops": 12}
    rows = cfbench.compare("small", "load-branching", **options)
    skipped = rows[rows.status == "skipped"]
    assert set(rows.status) == {"optimal", "skipped"}
    assert skipped.message.str.contains("can be served only by").all()
    with pytest.warns(UserWarning, match=f"{len(skipped)} are left out"):
        cfbench.export("small", tmp_path / "kept.npz", **options)
    assert (
        np.load(tmp_path / "kept.npz")["drop"].tolist()
        == rows["drop"][rows.status == "optimal"].tolist()
    )


@pytest.mark.compiled
def test_an_unproven_reference_is_the_best_found(cli, tmp_path):
    np.save(tmp_path / "p.npy", np.full((2, 6), 1000.0))
    shown = cli("check", "small", "p.npy", "--objective", "sum-se").stdout
    assert "best found" in shown
    assert "optimum" not in shown
    assert "bit/s/Hz" in cli("solve", "small", "--objective", "sum-se", "--scheme", "fixed").stdout


@pytest.mark.slow
def test_a_small_solve_compiles_nothing(cli, tmp_path):
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    for option, values in (("--combining", "equal,lsfd"), ("--precoding", "local,optimal")):
        shown = cli("solve", "small", option, values, env=env).stdout
        assert shown.count("drop 0: optimal") == 2
        assert "plain NumPy" in shown
    assert not [path for path in (tmp_path / "kernels").rglob("*") if path.is_file()]


@pytest.mark.compiled
def test_a_networks_own_limit_on_load_is_not_dropped_on_the_downlink():
    rows = cfbench.compare(*cfbench.load_networks("small", max_load=2), link="downlink")
    assert rows.max_ap_load.max() == 2


def test_a_network_with_optimal_precoding_is_not_solved_as_an_uplink():
    network = cfbench.Network(h=next(cfbench.load_networks("small")).h, precoding="optimal")
    with pytest.raises(ValueError, match='needs link="downlink"'):
        cfbench.compare(network)
    assert cfbench.compare(network, "dual-newton", link="downlink").problem[0] == "precoding"


def test_problems_share_drawn_channels_but_copy_a_users():
    (network,) = cfbench.load_networks("small")
    view = network.h[:]
    view.setflags(write=False)
    posed, before = cfbench.Problem.from_channels(view), network.h.copy()
    network.h[:] = 0
    assert np.array_equal(posed.h, before)
    assert np.shares_memory(cfbench.Problem.from_channels(posed.h).h, posed.h)
