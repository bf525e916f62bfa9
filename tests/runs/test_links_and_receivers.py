"""Other receivers, other models and the downlink, through runs, exports and reports."""

import json

import numpy as np
import pytest
from support import assert_same_answers, channels, problem

import cfbench

KINDS = {
    "lsfd": {"combining": "lsfd", "max_cluster": 2},
    "mmse": {"combining": "mmse", "scheme": "fixed"},
    "statistical lsfd": {"combining": "lsfd", "pilot_length": 2},
    "covariances, lsfd": {"set": {"scattering_deg": 10}, "pilot_length": 3, "combining": "lsfd"},
    "local-mmse, lsfd": {"local_combiner": "local-mmse", "realizations": 9, "combining": "lsfd"},
    "correlated downlink": {"set": {"scattering_deg": 10}, "pilot_length": 3, "link": "downlink"},
    "covariances": {"set": {"scattering_deg": 10}, "pilot_length": 3, "candidates": "dcc"},
    "local-mmse": {"local_combiner": "local-mmse", "realizations": 20, "pilot_length": 3},
    "downlink": {"link": "downlink", "ap_pmax_dbm": np.arange(9.0), "weights": np.arange(1.0, 7)},
    "statistical downlink": {"link": "downlink", "pilot_length": 2},
}


@pytest.mark.parametrize(("kind", "suffix"), [*zip(KINDS, ["npz", "mat", "h5"] * 4, strict=False)])
def test_an_export_poses_the_same_problems_and_answers_them(tmp_path, kind, suffix):
    path, options = tmp_path / f"a.{suffix}", KINDS[kind] | {"drops": 3}
    cfbench.export("small", path, **options)
    expected = [cfbench.solve(each).sinr for each in cfbench.load_problems("small", **options)]
    rows = cfbench.check(path, path)
    np.testing.assert_allclose(rows.optimum, expected, rtol=1e-8)
    np.testing.assert_allclose(rows.loss_db, 0, atol=1e-7)


def test_an_export_gives_the_weights_and_the_multipliers(tmp_path):
    cfbench.export("small", tmp_path / "up.npz", combining="mmse")
    best = cfbench.solve(next(cfbench.load_problems("small", combining="mmse")))
    weights = np.load(tmp_path / "up.npz")["combining_weights"][0]
    np.testing.assert_allclose(weights, best.combining_weights, atol=1e-8)
    cfbench.export("small", tmp_path / "down.npz", link="downlink")
    data, (posed,) = np.load(tmp_path / "down.npz"), cfbench.load_problems(tmp_path / "down.npz")
    proof = data["user_multipliers"][0], data["ap_multipliers"][0]
    assert cfbench.certify(posed, data["powers_mw"][0], multipliers=proof).gap < 2e-9


def test_moments_come_from_a_file_in_any_order_and_are_exported(tmp_path):
    h = channels(0)[0]
    mean, norm = np.einsum("rkn,rki->rni", h.conj(), h), (np.abs(h) ** 2).sum(axis=1)
    square = 1.5 * np.abs(mean) ** 2
    expected = cfbench.solve(cfbench.Problem.from_moments(mean, square, norm)).sinr
    np.savez(tmp_path / "ours.npz", mean=mean, square=square, norm=norm)
    np.savez(tmp_path / "turned.npz", a=mean.T, b=square.T, c=norm.T)
    with pytest.raises(ValueError, match="--axes"):
        cfbench.load_problems(tmp_path / "turned.npz", moments_var="a,b,c")
    turned = {"moments_var": "a,b,c", "axes": "interferer,user,ap"}
    cfbench.export(tmp_path / "turned.npz", tmp_path / "export.mat", **turned)
    for name in ("ours.npz", "export.mat"):
        (posed,) = cfbench.load_problems(tmp_path / name)
        assert cfbench.solve(posed).sinr == pytest.approx(expected)


@pytest.mark.usefixtures("few_figures")
@pytest.mark.slow
def test_both_links_in_one_stored_run_and_its_report(tmp_path):
    options = {"link": ["uplink", "downlink"], "combining": ["equal", "lsfd"], "scheme": "fixed"}
    cfbench.compare("small", drops=1, out=tmp_path, **options)
    rows = cfbench.compare("small", drops=2, out=tmp_path, **options)
    down = rows[rows.link == "downlink"]
    assert set(down.solver) == {"cone-bisection", "dual-newton"}
    assert set(down.status) == {"optimal"}
    assert {each.shape for each in down.powers_mw} == {(9, 6)}
    assert set(rows.solver[rows.status == "skipped"]) == {"spectral", "bisection"}
    assert_same_answers(cfbench.load_results(tmp_path), rows)
    assert "they agree" in cfbench.report(tmp_path).read_text()


def test_solvers_of_another_link_or_receiver_are_skipped_with_the_reason():
    def for_equal_weights(posed):
        posed.affine(posed.best_clusters(posed.pmax_mw))

    def for_the_downlink(posed):
        powers = posed.candidates * (posed.ap_pmax_mw / posed.users)[:, None]
        return cfbench.Solution(posed.user_sinr(powers).min(), powers, powers > 0, "optimal")

    options = {"link": ["uplink", "downlink"], "combining": "lsfd", "scheme": "fixed", "drops": 1}
    rows = cfbench.compare("small", [for_equal_weights, for_the_downlink, "apg"], **options)
    assert rows.status.tolist() == ["skipped"] * 4 + ["wrong", "feasible"]
    for message, reason in zip(
        rows.message, ["powers_mw", "downlink", "downlink", "uplink"], strict=False
    ):
        assert reason in message


@pytest.mark.compiled
def test_solve_prints_and_draws_a_downlink(cli, tmp_path):
    (tmp_path / "a.toml").write_text('preset = "small"\nlink = "downlink"\nap_pmax_dbm = 10\n')
    done = cli(
        "solve", "a.toml", "--format", "json", "--plot", "a.png", "--plot-convergence", "b.png"
    )
    (row,) = json.loads(done.stdout)
    assert np.sum(row["powers_mw"], axis=1).max() == pytest.approx(10)
    assert all((tmp_path / name).stat().st_size for name in ("a.png", "b.png"))


@pytest.mark.compiled
@pytest.mark.parametrize("source", ["small", "large", "textbook"])
def test_batches_and_engines_give_the_same_bits(source):
    here, apart = (cfbench.compare(source, "policy-iteration", drops=30, jobs=n) for n in (1, 2))
    assert_same_answers(here, apart)
    alone = cfbench.compare(source, "policy-iteration", drop=29)
    assert_same_answers(here[here["drop"] == 29].reset_index(drop=True), alone)


def test_a_solver_may_reuse_its_arrays():
    powers = np.empty(6)

    def thrifty(posed):
        best = cfbench.solve(posed)
        powers[:] = best.powers_mw
        return cfbench.Solution(best.sinr, powers, best.clusters, "optimal")

    assert set(cfbench.compare("small", thrifty, drops=20).status) == {"optimal"}


def test_a_problem_is_a_source_as_it_was_built(monkeypatch):
    h, _ = channels(0, aps=50, antennas=4, users=30)
    posed = cfbench.Problem.from_channels(h)
    expected = cfbench.solve(posed).sinr
    h[:, 0] *= 2
    assert cfbench.compare(posed, "policy-iteration", noise_dbm=-94).sinr[0] == pytest.approx(
        expected
    )
    downlink = problem().downlink()
    monkeypatch.setattr(cfbench.Problem, "from_channels", None)
    assert next(cfbench.load_problems(posed)) is posed
    assert next(cfbench.load_problems(downlink)) is downlink
