"""All that an answer holds is judged, and nothing that it does not hold."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from support import problem

import cfbench


def test_a_solvers_own_weights_are_judged():
    def scrambled(posed):
        best = cfbench.solve(posed)
        return replace(
            best,
            combining_weights=best.combining_weights.conj()
            * [1, 1j, 1, 1, 1, 1] ** np.arange(9)[:, None],
        )

    options = {"combining": "lsfd", "scheme": "fixed", "drops": 1}
    (row,) = cfbench.compare("small", scrambled, **options).itertuples()
    assert (row.status, row.loss_db > 1) == ("wrong", True)
    (posed,) = cfbench.load_problems("small", **options)
    assert cfbench.certify(posed, scrambled(posed)).achieved == pytest.approx(row.sinr)
    assert cfbench.check(posed, scrambled(posed)).sinr[0] == pytest.approx(row.sinr)


@pytest.fixture(
    params=[None, ("h", "powers_mw", "clusters", "combining_weights")], ids=["whole", "in part"]
)
def workspace(request, tmp_path):
    cfbench.export("small", tmp_path / "export.mat", drops=3, combining="lsfd", max_cluster=2)
    loaded = scipy.io.loadmat(tmp_path / "export.mat")

    def check(variables, **options):
        kept = {name: loaded[name] for name in request.param or loaded if name[0] != "_"}
        scipy.io.savemat(tmp_path / "saved.mat", kept | variables)
        return cfbench.check(tmp_path / "export.mat", tmp_path / "saved.mat", **options).loss_db

    return check


def test_an_exports_own_arrays_are_never_taken_for_the_users(workspace):
    full = np.full((3, 6), 1000.0)
    expected = cfbench.check("small", full, combining="lsfd", max_cluster=2).loss_db.tolist()
    for name in ("p", "mine"):
        with pytest.raises(ValueError, match="--powers-var"):
            workspace({name: full})
        assert workspace({name: full}, powers_var=name).tolist() == pytest.approx(expected)
    assert workspace({"powers_mw": full}).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_solvers_noise_is_not_infeasibility_and_does_not_flatter(link):
    (posed,) = cfbench.load_problems("small", link=link)
    best = cfbench.solve(posed)
    noisy = np.where(best.powers_mw > 0, best.powers_mw * 1.0009, -1e-5)
    assert cfbench.compare(posed, lambda _: noisy).loss_db[0] == pytest.approx(0, abs=1e-7)
    assert not cfbench.check(posed, noisy[None] * 1.001).feasible[0]


def test_powers_off_the_candidates_name_the_option():
    assert (
        "--candidates" in cfbench.check("small", np.ones((1, 9, 6)) * 9, link="downlink").message[0]
    )


def test_labelled_powers_follow_the_networks_names(tmp_path):
    (tmp_path / "g.csv").write_text("AP,Ann,Bob,Cy\nroof,-80,-95,-99\nhall,-101,-78,-90\n")
    (tmp_path / "p.csv").write_text("who,mW\ncy,30\nAnn,10\nBOB,20\n")
    options = {"gains_db": True, "pilot_length": 3}
    expected = cfbench.check(tmp_path / "g.csv", [[10, 20, 30]], **options).sinr[0]
    assert cfbench.check(tmp_path / "g.csv", tmp_path / "p.csv", **options).sinr[0] == expected


def test_saved_answers_are_a_solver_with_a_name(tmp_path, cli):
    scipy.io.savemat(tmp_path / "answers.mat", {"p": np.full((4, 6), 30.0)})
    solvers = "Saved=answers.mat,powers_dbm=true,My rule=fractional,exponent=0"
    cli("compare", "--solvers", solvers, "--scheme", "add-ap", "--out", "run")
    rows = cfbench.load_results(tmp_path / "run")
    assert rows.solver.tolist() == ["Saved", "My rule"] * 4
    np.testing.assert_allclose(rows.value[::2], rows.value[1::2])
    scipy.io.savemat(tmp_path / "answers.mat", {"p": np.full((4, 6), 20.0)})
    again = cli("compare", "--solvers", solvers, "--scheme", "add-ap", "--out", "run", status=2)
    assert "Saved has changed" in again.stderr


def test_a_released_downlink_solver_is_still_skipped_on_the_uplink():
    rows = cfbench.compare(problem(), lambda posed: posed.user_sinr(posed.candidates * 1.0))
    assert rows.status.tolist() == ["skipped"]


def test_an_export_can_hold_the_terms(tmp_path):
    cfbench.export("small", tmp_path / "a.npz", pilot_length=2, terms=True)
    (posed,) = cfbench.load_problems(tmp_path / "a.npz")
    np.testing.assert_allclose(np.load(tmp_path / "a.npz")["term_c"][0], posed.terms().c)
