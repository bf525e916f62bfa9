"""A design goes through runs, storage, MATLAB, saved answers and reports as any problem does."""

import json
import shutil

import numpy as np
import pytest
import scipy.io
from support import PAPERS, channels, paper

import cfbench
from cfbench.models.fading import drop_rng
from cfbench.variables import Choice, Complex, Phase, Real

H, _ = channels(0, aps=3, antennas=2, users=2)
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ports(rng, antennas=3, scale=1.0):
    gains = rng.uniform(1, 9, (2, antennas))

    def se(port):
        return scale * gains[[0, 1], port]

    return cfbench.Design({"port": Choice(2, antennas)}, se=se, data={"gains": gains})


def turned(rng, link="uplink", **settings):
    h = H * rng.uniform(0.5, 1, H.shape)

    def inner(phases):
        beams = h[:, 0] + h[:, 1] * np.exp(1j * phases)[:, None]
        uplink = cfbench.Problem.from_channels(beams[:, None], candidates=2, **settings)
        return uplink if link == "uplink" else uplink.downlink(precoding=link)

    return cfbench.Design({"phases": Phase(3, levels=2)}, problem=inner, data={"h": h})


def test_a_sweep_shows_the_designs_own_rates():
    rows = cfbench.compare(ports, "variable-search,random-variables", set={"antennas": [2, 4]})
    designs = list(cfbench.load_problems(ports, drops=5, set={"antennas": 4}))
    best, drawn = (rows[(rows.solver == name)][5:] for name in rows.solver.unique())
    assert best.status.tolist() == ["optimal"] * 5
    assert best.spectral_efficiency.tolist() == pytest.approx(
        [each.data["gains"].max(axis=1).min() for each in designs]
    )
    for design, variables, user_se in zip(designs, drawn.variables, drawn.user_se, strict=True):
        assert user_se == pytest.approx(design.data["gains"][[0, 1], variables["port"]])
    assert len({str(each["port"]) for each in drawn.variables}) > 1
    assert "uplink" not in cfbench.table(rows, "table")


def test_the_baseline_never_changes():
    ports = cfbench.solve(paper("fluid_antennas"), "random-variables").variables["port"]
    assert ports.tolist() == [0, 0, 4, 5, 3, 4, 1, 2]
    powers = cfbench.solve(paper("sensing_modes"), "random-variables").variables["powers"]
    assert powers[0, 0] == pytest.approx(16.8162213)


@pytest.mark.parametrize("link", ["uplink", "local", "optimal"])
def test_the_rows_of_an_inner_problem_are_stored_and_extended(link):
    def scenario(rng):
        return turned(rng, link)

    cfbench.compare(scenario, "variable-search", drops=1, out="run")
    cfbench.compare(scenario, "variable-search", drops=2, out="run")
    rows = cfbench.load_results("run")
    for row, design in zip(
        rows.itertuples(), cfbench.load_problems(scenario, drops=2), strict=True
    ):
        best = cfbench.solve(design.pose(**row.variables))
        assert (row.status, row.aps, row.links) == ("optimal", 3, best.clusters.sum())
        assert row.value == pytest.approx(best.value)
        np.testing.assert_allclose(row.powers_mw, best.powers_mw, rtol=1e-6)


@pytest.mark.parametrize("name", ["precoders", "powers_mw", "clusters", "pilots"])
def test_a_variable_with_the_name_of_one_of_our_arrays_is_stored_and_extended(name):
    def scenario(_):
        return cfbench.Design({name: Choice(2, 2)}, sinr=lambda **values: 1.0 + values[name])

    cfbench.compare(scenario, "variable-search", drops=1, out="run")
    rows = cfbench.compare(scenario, "variable-search", drops=2, out="run")
    assert [each[name].tolist() for each in rows.variables] == [[1, 1]] * 2


def test_a_row_has_the_settings_that_its_own_variables_decide():
    def inner(mode):
        settings = {"pmax_dbm": 10 * mode[0], "noise_dbm": -80 - mode[0]}
        return cfbench.Problem.from_channels(H, candidates=2, **settings)

    design = cfbench.Design({"mode": Choice(1, 4)}, problem=inner)
    rows = cfbench.compare([design], {"low": {"mode": [[0]]}, "best": "variable-search"})
    assert rows[["pmax_dbm", "noise_dbm"]].to_numpy().tolist() == [[0, -80], [30, -83]]
    assert "dbm" not in rows.options[0]


def test_a_design_in_memory_keeps_its_scheme_under_further_options():
    design = turned(np.random.default_rng(0)).replace(scheme="fixed")
    (row,) = cfbench.compare([design], pmax_dbm=0).itertuples()
    assert (row.scheme, row.links) == ("fixed", 4)


def test_the_baseline_draws_anew_where_only_the_objective_knows_the_drop():
    def scenario(rng):
        prices = rng.random(4)

        def worth(_, answer):
            return prices @ answer.variables["k"]

        return cfbench.Design({"k": Choice(4, 9)}, sinr=lambda k: [1.0], objective=worth)

    drawn = (
        cfbench.solve(each, "random-variables") for each in cfbench.load_problems(scenario, drops=4)
    )
    assert len({str(each.variables) for each in drawn}) == 4


def test_a_runs_options_reach_the_inner_problem_or_are_refused():
    rows = cfbench.compare(turned, "variable-search", drops=1, pmax_dbm=[-20, 0], scheme="fixed")
    for row in rows.itertuples():
        settings = {"pmax_dbm": row.pmax_dbm, "scheme": "fixed"}
        design = next(cfbench.load_problems(lambda rng, s=settings: turned(rng, **s)))
        assert row.value == pytest.approx(cfbench.solve(design).value)
    assert rows.pmax_dbm.tolist() == [-20, 0]
    for source, option in ((turned, {"link": "downlink"}), (ports, {"pmax_dbm": 0})):
        with pytest.raises(ValueError, match="has no effect: a design's function decides that"):
            cfbench.compare(source, **option)
    with pytest.raises(ValueError, match="an export cannot hold the SE function se"):
        cfbench.export(ports, "ports.npz")


@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        (lambda rng: ports(rng), lambda rng: ports(rng, scale=1.01), "SE function se"),
        (lambda rng: turned(rng), lambda rng: turned(rng, pmax_dbm=19), "problem function inner"),
        (lambda rng: turned(rng), lambda rng: turned(rng, max_cluster=1), "problem function inner"),
        (lambda rng: turned(rng), lambda rng: turned(rng, objective="sum-se"), "function inner"),
        (lambda rng: turned(rng, "local"), lambda rng: turned(rng, "optimal"), "function inner"),
    ],
)
def test_a_stored_run_notices_a_changed_function(before, after, name):
    cfbench.compare({"mine": before}, "random-variables", drops=1, out="run")
    with pytest.raises(ValueError, match=f"{name} has changed"):
        cfbench.compare({"mine": after}, "random-variables", drops=2, out="run")
    assert len(cfbench.compare({"mine": before}, "random-variables", drops=2, out="run")) == 2


@pytest.mark.parametrize("variable", [Real(8, 0, 1), Choice(8, 2)], ids=repr)
def test_a_stored_run_notices_a_change_that_only_the_reference_reaches(variable):
    def capped(cap):
        return {
            "mine": lambda _: cfbench.Design({"x": variable}, sinr=lambda x: [min(x.sum(), cap)])
        }

    rows = cfbench.compare(capped(7.5), "random-variables", drops=1, out="run")
    assert rows.reference_variables[0]["x"].sum() >= 7.5
    cfbench.compare(capped(7.5), "random-variables", drops=1, out="run")
    with pytest.raises(ValueError, match="the reference had the value 7.5, and now"):
        cfbench.compare(capped(9), "random-variables", drops=2, out="run")


def test_a_stored_run_notices_that_a_proven_optimum_has_moved():
    def with_bonus(bonus):
        def sinr(k):
            return 1.0 + k + bonus * (k == 7)

        return {"mine": lambda _: cfbench.Design({"k": Choice(1, 300)}, sinr=sinr)}

    cfbench.compare(with_bonus(0), "random-variables", drops=1, out="run")
    with pytest.raises(ValueError, match="the reference had the value 300, and now 508"):
        cfbench.compare(with_bonus(500), "random-variables", drops=2, out="run")


def test_a_stored_run_notices_a_variable_with_another_range():
    def with_count(count):
        return {"mine": lambda _: cfbench.Design({"k": Choice(1, count)}, sinr=lambda k: [1.0])}

    cfbench.compare(with_count(100), "random-variables", drops=1, out="run")
    with pytest.raises(ValueError, match="has changed"):
        cfbench.compare(with_count(101), "random-variables", drops=2, out="run")


@pytest.mark.parametrize("fault", ["range", "nan"])
def test_a_fault_names_its_drop_and_loses_no_stored_row(fault):
    bad = drop_rng(0, 1).random()

    def scenario(rng):
        is_bad = rng.random() == bad
        high = -1 if is_bad and fault == "range" else 1
        return cfbench.Design(
            {"x": Real(1, 0, high)}, sinr=lambda x: np.where(is_bad & (x > 0.99), np.nan, x)
        )

    cfbench.compare(scenario, "random-variables", drops=1, out="run")
    message = "in the variable x" if fault == "range" else "the SINR function lambda returned NaN"
    with pytest.raises(ValueError, match=f"scenario, drop 1: {message}"):
        cfbench.compare(scenario, "random-variables", drops=2, out="run")
    assert len(cfbench.load_results("run")) == 1


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_saved_answers_are_found_by_name(suffix):
    designs = list(cfbench.load_problems(turned, drops=2))
    phases = np.pi * np.array([[0, 1, 1], [1, 0, 1]])
    arrays = {"phases": phases.T, "powers_dbm": np.zeros((2, 2))}
    path = f"answers.{suffix}"
    np.savez(path, **arrays) if suffix == "npz" else scipy.io.savemat(path, arrays)
    with pytest.raises(ValueError, match="does not show which axis is the drop"):
        cfbench.check(turned, path)
    rows = cfbench.check(turned, path, drops_last=True)
    pairs = list(zip(designs, phases, strict=True))
    assert rows.sinr.tolist() == pytest.approx(
        [d.pose(phases=each).user_sinr([1, 1]).min() for d, each in pairs]
    )
    assert cfbench.check(turned, phases).sinr.tolist() == pytest.approx(
        [cfbench.solve(d.pose(phases=each)).sinr for d, each in pairs]
    )
    solutions = list(map(cfbench.solve, designs))
    assert cfbench.check(turned, solutions, drops_first=True).loss.abs().lt(1e-12).all()
    wrong = cfbench.check(turned, {"phases": phases + np.array([[0], [1]])})
    assert wrong.feasible.tolist() == [True, False]
    assert "phases[0]" in wrong.message[1]
    with pytest.warns(UserWarning, match="'theta' in the answers is not read"):
        cfbench.check(turned, {"phases": phases, "theta": phases})


def test_a_batched_solver_gets_the_data():
    designs = list(cfbench.load_problems(ports, drops=3))
    solver = cfbench.batched(lambda batch: batch.data["gains"].argmax(axis=2))
    values = [each.value for each in cfbench.solve(cfbench.Batch(designs), solver)]
    assert values == [cfbench.solve(each).value for each in designs]


@needs_octave
def test_a_matlab_solver_gets_the_data_and_the_kinds(tmp_path):
    (tmp_path / "matched.m").write_text(
        "function answer = matched(design)\n"
        "answer.precoders = design.h / norm(design.h) * sqrt(design.variables.precoders.limit);\n"
        "answer.mode = 1;\n"
        "end\n"
    )
    h = np.array([1 + 1j, 2j])
    design = cfbench.Design(
        {"precoders": Complex(2, 4, shared=0), "mode": Choice((), 2)},
        sinr=lambda precoders, mode: [mode * abs(h.conj() @ precoders) ** 2],
        data={"h": h},
    )
    assert cfbench.solve(design, "matched.m").value == pytest.approx(24)


def test_the_command_prints_a_design(cli):
    source = f"{PAPERS}:fluid_antennas", "--set", "aps=2,users=2,ports=2"
    (row,) = json.loads(cli("solve", *source, "--format", "json").stdout)
    design = next(cfbench.load_problems(source[0], set={"aps": 2, "users": 2, "ports": 2}))
    assert row["variables"] == {"port": cfbench.solve(design).variables["port"].tolist()}
    assert "the answer's port" in cli("solve", *source).stdout
    assert "a design has no network" in cli("solve", *source, "--plot", "a.png", status=2).stderr


@pytest.mark.slow
@pytest.mark.usefixtures("few_figures")
def test_workers_and_dask_give_the_same_rows_and_a_page():
    from distributed import Client

    solvers = {"mine": lambda design: design.data["gains"].argmax(axis=1), "r": "random-variables"}

    def scenario(rng):
        gains = rng.uniform(1, 9, (2, 3))
        variables = {"port": Choice(2, 3)}
        return cfbench.Design(variables, se=lambda port: gains[[0, 1], port], data={"gains": gains})

    rows = cfbench.compare(scenario, solvers, drops=3, jobs=2, out="run")
    with Client(
        processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None
    ) as client:
        assert cfbench.compare(scenario, solvers, drops=3, client=client).value.equals(rows.value)
    assert rows.loss[::2].tolist() == [0] * 3
    page = cfbench.report("run").read_text()
    assert "spectral efficiencies are given by a function" in page
    assert "uplink" not in page
