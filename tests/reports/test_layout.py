"""Tables and pages can go into a paper as they are."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import cfbench
from cfbench.objectives import OBJECTIVES
from cfbench.reports import headings

SIX = "solver,value,loss,sum_se,likely_se,radiated_mw"
SOLVERS = ("successive-cones", "A long name for an algorithm of my own")
FLOORS = {"objective": "least-power", "scheme": "fixed", "combining": "lsfd", "pilot_length": 3}


@pytest.fixture(scope="module")
def sweep():
    answers = dict(zip(SOLVERS, np.full((2, 3, 6), [[[1000.0]], [[10.0]]]), strict=True))
    return cfbench.compare("small", answers, min_se=[0.001, 0.01], drops=3, **FLOORS)


def test_headings_have_words_and_units(sweep):
    for style in ("table", "latex", "markdown"):
        text = " ".join(cfbench.table(sweep, style, "solver,loss_db,time").split())
        for floor in (0.001, 0.01):
            assert f"Least power for {floor} bit/s/Hz a user" in text
        assert text.count("fixed clusters, LSFD") == 2


def test_latex_breaks_no_word_and_takes_both_columns_if_it_must(sweep):
    narrow, wide = (cfbench.table(sweep, "latex", each, "mean") for each in (None, SIX))
    assert (r"\begin{table*}" in narrow, r"\begin{table*}" in wide) == (False, True)
    for text in (narrow, wide):
        assert r"\allowbreak" not in text
        assert all(name in text for name in SOLVERS)


def test_latex_fits_an_ieee_paper(sweep, tmp_path):
    if not shutil.which("kpsewhich") or subprocess.run(["kpsewhich", "IEEEtran.cls"]).returncode:
        pytest.skip("LaTeX with IEEEtran is absent")
    choices = None, "solver,loss_db,time", "solver,value,loss,links", SIX
    tables = [cfbench.table(sweep, "latex", c, s) for c in choices for s in ("median", "mean")]
    start = r"\documentclass{IEEEtran}\usepackage{booktabs}\parindent=0pt\begin{document}"
    (tmp_path / "a.tex").write_text("\n\n".join([start, *tables, r"\end{document}"]))
    command = ["pdflatex", "-halt-on-error", "a.tex"]
    log = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert r"Overfull \hbox" not in log


def test_chosen_columns_fit_the_terminal_and_lose_no_number(sweep):
    columns = f"{SIX},consumed_w,links"
    text = cfbench.table(sweep, columns=columns, statistic="mean")
    assert max(map(len, text.splitlines())) <= 80
    numbers = re.compile(r"\S+ ± \S+")
    expected = numbers.findall(cfbench.table(sweep, "markdown", columns, "mean"))
    assert len(expected) > 30
    assert sorted(numbers.findall(text)) == sorted(expected)


def test_the_reference_has_its_cluster_size_and_its_load():
    rows = cfbench.compare("small", "policy-iteration,full-power", scheme="exhaustive", drops=3)
    best = rows[rows.solver == "policy-iteration"]
    text = cfbench.table(
        rows[rows.solver == "full-power"], "markdown", "solver,aps_per_user,busiest_ap"
    )
    assert (
        f"| Optimum | {best.mean_cluster_size.mean():.2f} | {best.max_ap_load.mean():.1f} |" in text
    )


def test_powers_that_span_decades_get_a_logarithmic_axis(sweep):
    assert cfbench.plot_sweep(sweep, "min_se").get_yscale() == "log"
    assert cfbench.plot_cdf(sweep).get_xscale() == "log"
    assert cfbench.plot_sweep(sweep, "min_se", y="consumed_w").get_yscale() == "linear"


@pytest.mark.usefixtures("few_figures")
def test_the_page_gives_the_whole_setup_and_calls_a_best_found_so(sweep, tmp_path):
    rows = sweep[sweep.min_se == 0.01].assign(setting="", reference_gap=0.1)
    text = cfbench.report(rows, tmp_path).read_text()
    for words in ("The floor is 0.01 bit/s/Hz a user.", "by MR, with LSFD.", "share 3 pilots."):
        assert words in text
    assert "certified optimum" not in text


@pytest.mark.parametrize(
    ("objective", "gap", "words"),
    [
        ("sum-se", 0.15, "at most 18% higher"),
        ("least-consumption", 0.151, "at most 16% lower"),
        ("max-min", 0.5, "at most 3.1 dB higher"),
        ("sum-se", 0.51, "no useful bound"),
    ],
)
def test_a_gap_is_said_as_a_limit_on_the_optimum(objective, gap, words):
    assert words in headings.gap_in_words(OBJECTIVES[objective], gap)


def test_a_count_of_one_is_singular():
    phrases = [headings.phrase("max_load", count) for count in (1, 11)]
    assert phrases == ["at most 1 user an AP", "at most 11 users an AP"]
    assert headings.phrase("min_se", 1) == "1 bit/s/Hz a user"
