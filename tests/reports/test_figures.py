"""The two figures that the field publishes, and the table beside them."""

import shutil
import subprocess

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import cfbench
from cfbench.runs.pace import Pace


@pytest.fixture(scope="module")
def rows():
    solvers = {"Mine": lambda posed: posed.pmax_mw, "a_very_long_name_" * 3: "fractional"}
    sweep = {"set": {"users": [3, 5], "spacing_m": [50]}, "combining": ["equal", "lsfd"]}
    return cfbench.compare("small", solvers, scheme="fixed", drops=8, **sweep)


def test_the_cdf_has_the_optimum_unasked_and_marks_the_likely_values(rows):
    own, ax = rows.query("users == 5 and combining == 'lsfd'"), Figure().add_subplot()
    assert cfbench.plot_se_cdf(own, ax=ax) is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["Optimum", "Mine"]
    problems = cfbench.load_problems(
        "small", set={"users": 5, "spacing_m": 50}, combining="lsfd", drops=8
    )
    best = np.repeat([np.log2(1 + cfbench.solve(each).sinr) for each in problems], 5)
    np.testing.assert_allclose(ax.lines[0].get_xdata()[1:], np.sort(best))
    mine = np.concatenate(own.user_se[own.solver == "Mine"].tolist())
    assert ax.collections[1].get_offsets()[0].tolist() == pytest.approx(
        [np.quantile(mine, 0.05), 0.05]
    )


def test_a_sweep_shows_each_solvers_mean(rows):
    own = rows[rows.combining == "equal"]
    lines = {
        line.get_label(): line for line in cfbench.plot_sweep(own, ax=Figure().add_subplot()).lines
    }
    means = own[own.solver == "Mine"].groupby("users").spectral_efficiency.mean()
    np.testing.assert_allclose(lines["Mine"].get_xydata(), means.reset_index())
    assert (lines["Optimum"].get_ydata() > means).all()
    with pytest.raises(ValueError, match="sweep users, combining"):
        cfbench.plot_sweep(rows)


def test_columns_can_be_chosen(rows):
    assert cfbench.table(rows, "markdown", "solver,loss dB,max_gap").startswith(
        "| solver | loss (dB) | max gap |"
    )
    with pytest.raises(ValueError, match="did you mean 'solver'"):
        cfbench.table(rows, columns="slover")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is absent")
def test_latex_tables_fit_one_column_of_ieeetran(rows, tmp_path):
    if subprocess.run(["kpsewhich", "IEEEtran.cls"], check=False).returncode:
        pytest.skip("the class IEEEtran is absent")
    tables = [
        cfbench.table(each, "latex")
        for each in (rows, cfbench.score(["fractional", "apg"], "v1/stress"))
    ]
    assert "apg" not in tables[1]
    body = "".join(
        f"\\begin{{table}}\\normalsize\\noindent\n{each}\n\\end{{table}}" for each in tables
    )
    start = r"\documentclass[conference]{IEEEtran}\usepackage{booktabs}\begin{document}x"
    (tmp_path / "a.tex").write_text(start + body + r"\end{document}")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, text=True)
    assert "Overfull" not in log


def test_a_long_run_names_its_slow_solver_early(caplog):
    Pace(5000, 1).add(pa.table({"solver": ["quick", "slow"], "seconds": [0.1, 2.4]}))
    assert "slow takes 96% of that. To leave it out, add --solvers quick" in caplog.text
