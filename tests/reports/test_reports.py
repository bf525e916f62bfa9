"""Tables, statistics, figures and the reproduction of the paper."""

import csv
import io
import json
import re
import shutil

import faulty_solvers as faulty
import numpy as np
import pandas as pd
import pytest
from support import CASES, problem

import cfbench
from cfbench.plugins.specs import Spec
from cfbench.reports import comparison, drawings, statistics
from cfbench.reports.page import summarise
from cfbench.reports.paper import claims

HOSTILE = "=1+<img src=x>|$\\bad{$_&\x1b[2J"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    source = shutil.copy(CASES / "small.npz", folder / f"{HOSTILE}.npz")
    solvers = ["policy-iteration", "fractional", "fixed-point:max_iter=2", faulty.overstates_sinr]
    cfbench.compare([source, "small"], solvers, scheme="fixed,exhaustive", out=folder / "run")
    return folder / "run"


def test_the_summary_matches_the_rows(run):
    rows = cfbench.load_results(run).query("scenario == 'small' and scheme == 'exhaustive'")
    records = {r["solver"]: r for r in json.loads(comparison.table(summarise(run)[1], "json"))[-4:]}
    for solver, own in rows.groupby("solver"):
        assert records[solver]["median_sinr_db"] == pytest.approx(own.sinr_db.median())
        assert records[solver]["optimal"] == (own.status == "optimal").sum()
    assert records["fractional"]["median_loss_db"] > 0
    assert records["overstates_sinr"]["max_sinr_error"] == pytest.approx(1e-4)
    timed = [solver for solver, record in records.items() if record["median_seconds"]]
    assert timed == ["policy-iteration", "fractional"]  # never a wrong or an unfinished one


def test_names_stay_text_in_every_format(run):
    table = {
        s: comparison.table(summarise(run)[1], s)
        for s in ("table", "csv", "markdown", "latex", "json")
    }
    assert not any("\x1b" in text for text in table.values())
    assert max(map(len, table["table"].splitlines())) <= 80
    assert next(csv.DictReader(io.StringIO(table["csv"])))["scenario"].startswith("'=1+")
    assert r"=1+&lt;img src=x&gt;\|\$\\bad{\$\_&amp;" in table["markdown"]
    assert r"\textbar{}\$\textbackslash{}bad\{\$\_\&" in table["latex"]
    assert json.loads(table["json"])[0]["scenario"] == f"{HOSTILE}.npz"


@pytest.mark.slow
def test_the_report_is_one_offline_page_with_its_figures(run):
    page = cfbench.report(run)
    text = page.read_text()
    assert "DISAGREEMENT" in text
    assert "<img src=x" not in text
    assert "&lt;img src=x&gt;" in text
    assert set(re.findall(r'src="(\w+)', text)) == {"data"}
    assert "small has 9 APs with 4 antennas each, and 6 users" in text
    stems = {path.stem for path in page.parent.glob("*.png")}
    assert stems == {path.stem for path in page.parent.glob("*.pdf")}
    assert stems == set(re.findall(r'href="(.*).pdf"', text))
    assert stems >= {f"se-cdf-{k}" for k in range(1, 5)}
    assert stems >= {"tradeoff", "tradeoff-2", "tradeoff-3", "tradeoff-4"}
    assert text.count("data:image/png") == len(stems)


def test_a_fast_wrong_answer_does_not_lead_the_performance_profile():
    rows = pd.DataFrame(
        {
            "drop": [0, 0, 0, 1, 1, 1],
            "solver": ["a", "b", "c"] * 2,
            "status": ["optimal", "optimal", "wrong", "limit", "optimal", "optimal"],
            "disagrees": [False] * 5 + [True],
            "seconds": [2.0, 6.0, 0.1, 1.0, 5.0, 0.1],
        }
    ).assign(scenario="s", setting="", scheme="fixed", tolerance=1e-6, gap=[0, 0, 0, 0.1, 0, 0])
    rows["answerable"] = True
    ratios = {name: each.tolist() for name, each in statistics.performance_ratios(rows).items()}
    assert ratios == {"a": [1, np.inf], "b": [1, 3], "c": [np.inf, np.inf]}


def test_differences_are_paired_by_drop():
    first = pd.Series({0: 11.0, 1: 22.0, 2: 33.0, 9: 0.0})
    second = pd.Series({2: 30.0, 1: 20.0, 0: 10.0})
    _, drops, _, mean, margin, _ = statistics.paired("", "dB", first, second)
    assert (drops, mean, margin) == (3, 2, pytest.approx(4.3027 / 3**0.5, rel=1e-4))


def test_the_convergence_plot_runs_from_a_wide_gap_to_none():
    steps, gaps = drawings.gaps_by_iteration(problem(3, users=5), Spec.of("fixed-point"))
    assert steps[0] == 1
    assert gaps[0] > 0.1 > 1e-8 > gaps[-1]


@pytest.mark.compiled
@pytest.mark.parametrize("source", ["small", CASES / "one-user.npz"])
def test_solve_draws_a_network_with_or_without_positions(tmp_path, cli, source):
    cli("solve", source, "--plot", "net.png", "--plot-convergence", "gap.PDF")
    assert (tmp_path / "net.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "gap.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.compiled
def test_reproduce_writes_figures_and_data_and_resumes(tmp_path, cli):
    output = cli("reproduce", "--drops", 3, "--jobs", 1).stdout
    assert "not available" in " ".join(output.split())
    assert max(map(len, output.splitlines())) <= 80
    folder = tmp_path / "reproduction"
    for suffix in ("png", "pdf", "csv"):
        assert len(list(folder.glob(f"figure-?.{suffix}"))) == 4
    found = cfbench.reproduce(folder, figures=[2], drops=40, jobs=1)
    data = pd.read_csv(folder / "figure-2.csv")
    medians = data.groupby(["scheme", "candidates"]).sinr_db.median()
    assert len(data) == len(cfbench.load_results(folder / "runs" / "figure-2")) + 80 == 440
    assert found.holds.iloc[-1]
    assert found.margin.iloc[-1] == pytest.approx(medians["exhaustive", 3] - medians["add-ap", 36])


def test_a_claim_fails_when_the_data_contradict_it():
    medians = {"fixed": [1, 0, -2], "add-ap": [1, 0.5, 0.7], "exhaustive": [1, 3, 2]}
    rows = pd.DataFrame(
        {"scheme": scheme, "scenario": f"setup-{k}", "drop": 0, "sinr_db": value}
        for scheme, values in medians.items()
        for k, value in enumerate(values, 1)
    )
    assert [claim.margin for claim in claims.figure_3(rows)] == pytest.approx([1, -0.2, 2.7, -1, 1])
