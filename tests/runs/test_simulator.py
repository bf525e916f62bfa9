"""A user's own SINRs or SEs are the check on how we have read their problem."""

import logging
import re
import shlex
import warnings

import numpy as np
import pytest
import scipy.io
from support import channels

import cfbench
from cfbench.studies.simulator import search

RNG = np.random.default_rng(5)
GAINS = 10 ** RNG.uniform(-13, -10, (3, 7, 4))
POWERS = RNG.uniform(5, 100, (3, 4))
PILOTS = np.array([0, 1, 1, 0])
THEIRS = {"model": "statistical", "antennas": 2, "candidates": "all", "scheme": "fixed"}
OPTIONS = THEIRS | {"axes": "drop,ap,user"}


def variances(beta, pilots, length, noise, pilot_mw=100.0):
    """Ngo and others (2017), equation (8)."""
    shared = pilots[:, None] == pilots
    return length * pilot_mw * beta**2 / (length * pilot_mw * beta @ shared + noise)


def uplink(beta, p, antennas=2, noise_dbm=-94, pilots=np.arange(4), length=10):  # noqa: B008
    """Their equation (27), with several antennas."""
    noise = 10 ** (noise_dbm / 10)
    gamma = variances(beta, pilots, length, noise)
    others = (pilots[:, None] == pilots) & ~np.eye(len(p), dtype=bool)
    coherent = (((gamma / beta).T @ beta) ** 2 * others) @ p
    rest = gamma.T @ beta @ p + noise * gamma.sum(axis=0)
    return antennas * p * gamma.sum(axis=0) ** 2 / (antennas * coherent + rest)


def simulated(**how):
    return np.array([uplink(*each, **how) for each in zip(GAINS, POWERS, strict=True)])


SINR = simulated()
SE = 0.95 * np.log2(1 + SINR)


@pytest.fixture(autouse=True)
def _no_deadline(monkeypatch):
    """Let every search end by itself, however slow the machine is."""
    monkeypatch.setattr(search, "SEARCH_S", np.inf)


def check(answer, **options):
    """Return the rows, and the warnings as one text."""
    options = {name: value for name, value in (OPTIONS | options).items() if value is not None}
    with warnings.catch_warnings(record=True, action="always") as caught:
        rows = cfbench.check({"gains": GAINS}, {"powers_mw": POWERS} | answer, **options)
    return rows, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("answer", "options"),
    [
        ({"user_sinr": SINR}, {}),
        ({"SINR": SINR.T, "se": SE}, {}),
        ({"sinr_db": (10 * np.log10(SINR)).round(1)}, {}),
        ({"user_se": SE.round(2)}, {}),
        ({"sinr": SINR.min(axis=1).astype(np.float32)}, {}),
        ({"se": SE.min(axis=1) + 0j}, {}),
        ({"sinr": (SINR / [1, 2, 3, 4]).min(axis=1)}, {"weights": np.arange(1, 5)}),
        ({"mine": SE, "se": SE.sum(axis=1)}, {"se_var": "mine"}),
        ({"gamma_dB": 10 * np.log10(SINR)}, {"sinr_var": "gamma_dB"}),
        ({"SINRdB": 10 * np.log10(SINR)}, {}),
    ],
    ids=lambda each: " ".join(each),
)
def test_numbers_that_match_agree(answer, options, caplog):
    caplog.set_level(logging.INFO, "cfbench")
    rows, said = check(answer, **options)
    assert (said, rows.simulator_agrees.tolist()) == ("", [True] * 3)
    assert "agree with ours to 0.02 dB, on 3 drops" in caplog.text


@pytest.mark.parametrize(("off_db", "agrees"), [(0.015, True), (0.025, False), (-0.025, False)])
def test_one_user_of_one_drop_decides_and_no_score_changes(off_db, agrees):
    sinr = SINR.copy()
    sinr[2, 1] *= 10 ** (off_db / 10)
    rows, said = check({"user_sinr": sinr})
    assert rows.simulator_agrees.tolist() == [True, True, agrees]
    assert rows.simulator_error_db[2] == pytest.approx(abs(off_db))
    assert ("by up to 0.025 dB, on 1 of 3 drops. On drop 2, user 1" in said) != agrees
    without, _ = check({})
    assert rows.loss_db.equals(without.loss_db)
    assert without.simulator_agrees.isna().all()


def test_nan_never_agrees(caplog):
    caplog.set_level(logging.INFO, "cfbench")
    rows, said = check({"user_sinr": SINR * np.nan, "mask": GAINS > 0})
    assert rows.simulator_agrees.isna().all()
    assert "agree with" not in caplog.text
    assert "'mask'" in said


def test_a_drop_that_has_failed_is_not_compared():
    failed = {"powers_mw": POWERS * [[1], [np.nan], [1]], "sinr": SINR}
    rows, said = check(failed)
    assert (rows.simulator_agrees.isna().tolist(), said) == ([False, True, False], "")
    assert "They would agree with --model statistical" in check(failed, model=None)[1]


@pytest.mark.parametrize(
    ("answer", "left_out"),
    [
        ({"sinr": SINR}, ["model"]),
        ({"sinr": SINR}, ["antennas"]),
        ({"sinr": SINR}, ["model", "antennas", "candidates", "scheme"]),
        ({"sinr": SINR.min(axis=1)}, ["model"]),
        ({"sinr": simulated(noise_dbm=-91.5)}, []),
        ({"se": 0.95 * np.log2(1 + simulated(noise_dbm=-101))}, ["antennas"]),
        ({"se": SE / 0.95 * (1 - 10 / 60)}, []),
        ({"sinr": simulated(length=4)}, []),
        ({"sinr": simulated(pilots=PILOTS), "myPilots": PILOTS + 1}, []),
        ({"p": POWERS / 1000, "sinr": SINR}, []),
        ({"p": 10 * np.log10(POWERS), "sinr": SINR}, ["model"]),
    ],
    ids=lambda each: " ".join(each),
)
def test_the_options_that_are_named_make_them_agree(answer, left_out, cli, tmp_path):
    np.savez(tmp_path / "net.npz", gains=GAINS)
    np.savez(tmp_path / "a.npz", **answer, **{} if "p" in answer else {"powers_mw": POWERS})
    flags = [f"--{name}={value}" for name, value in OPTIONS.items() if name not in left_out]
    said = cli("check", "net.npz", "a.npz", *flags).stderr
    advice = re.search(r"They would agree (?:with|if .*\(give) (.*?)(, or .*|\))?\.$", said, re.M)
    said = cli("check", "net.npz", "a.npz", *flags, *shlex.split(advice[1])).stderr
    assert "agree with ours" in said
    assert "Warning" not in said


@pytest.mark.parametrize(
    ("answer", "condition"),
    [
        ({"se": SE / 0.95}, "your pre-log factor is 1 "),
        ({"se": SE / 2}, "your pre-log factor is 0.475 (then"),
        ({"sinr": 10 * np.log10(SINR)}, "your numbers are SINRs in dB"),
        ({"se": SE.sum(axis=1)}, "your SE is the sum over the users"),
        ({"powers_mw": POWERS**0.5, "sinr": SINR}, "the powers are amplitudes"),
        ({"powers_mw": POWERS / 100, "sinr": SINR}, "the powers are fractions of the limit"),
        ({"powers_mw": POWERS / 1000, "sinr": SINR}, "the powers are watts (multiply"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_cause_without_an_option_is_put_in_words(answer, condition):
    assert f"They would agree if {condition}" in check(answer)[1]


def test_a_monte_carlo_simulator_is_told_what_comes_near():
    scattered = SINR * 10 ** RNG.normal(0, 0.005, SINR.shape)
    _, said = check({"sinr": scattered}, model=None, noise_dbm=-94)
    assert re.search(r"would come within 0\.\d+ dB with --model statistical\.", said)


def test_what_the_user_has_given_is_not_second_guessed():
    given = {"noise_dbm": -94, "pilot_dbm": 20, "pilot_length": 10}
    _, said = check({"sinr": simulated(noise_dbm=-80)}, **given)
    assert "None of the open readings and defaults explains that." in said


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(search, "SEARCH_S", -1.0)
    assert "of those tried in" in check({"sinr": SINR}, model=None)[1]


def test_agreement_settles_what_the_sinrs_can_show():
    def said(network, sinr=SINR[0]):
        with warnings.catch_warnings(record=True, action="always") as caught:
            cfbench.check(network, {"p": POWERS[0], "sinr": sinr, "notes": [1, 2]}, **THEIRS)
        return " ".join(str(each.message) for each in caught)

    network = {"gains": GAINS[0], "sig2": 4e-13, "tau": 10, "Pmax": 0.1}
    assert said(network) == ""
    disputed = said(network, 10 * np.log10(SINR[0]))
    assert all(word in disputed for word in ("--axes", "sig2", "tau", "notes"))
    assert "Pmax = 0.2" in said(network | {"Pmax": 0.2})  # no SINR shows the limit
    assert "dB_Pd_max = 30" in said({"gains": GAINS[0], "dB_Pd_max": 30})
    loud = GAINS[0] * 1e6
    for name in ("noise", "sig2"):  # nor a noise that is far under the interference
        assert f"{name} = 2e-10" in said({"gains": loud, name: 2e-10}, uplink(loud, POWERS[0]))
    assert "no SINR can show pmax_dbm = 23" in check({"sinr": SINR, "pmax_dbm": 23})[1]


@pytest.mark.parametrize(
    "answer",
    [
        {"p": POWERS / 1e6, "sinr": 0 * SINR},
        {"p": POWERS * [0, 1, 1, 1] / 1000, "sinr": np.zeros(3)},
        {"p": POWERS / 1000, "se": SE * np.nan},
    ],
    ids=["never filled in", "a silent user", "NaN"],
)
def test_numbers_that_any_model_gives_settle_nothing(answer):
    with pytest.warns(UserWarning, match="watts|show nothing") as caught:
        rows = cfbench.check(GAINS, answer, **OPTIONS)
    assert (len(caught), rows.simulator_agrees.count()) == (2, 0)


def test_one_number_is_not_explained_by_a_fit_or_by_chance():
    answer = {"p": POWERS[0], "sinr": SINR[0].min() * 1.04}
    with pytest.warns(UserWarning, match="None of the open readings"):
        cfbench.check(GAINS[0], answer, axes="ap,user", **THEIRS)


def test_an_explanation_that_breaks_the_limits_gives_way():
    (posed,) = cfbench.load_problems({"H": channels(0)[0]}, noise_dbm=-124)
    with pytest.warns(UserWarning, match=r"They would agree with --noise-dbm -1\d\d[.\d]*\.$"):
        cfbench.check(
            {"H": channels(0)[0] / 100},
            {"p": POWERS[0], "sinr": posed.replace(noise_dbm=-84).user_sinr(POWERS[0])},
        )


def test_a_setting_in_the_file_is_not_second_guessed():
    network = {"gains": GAINS[0], "tau_p": 5}
    with pytest.warns(UserWarning, match=r"^(?!.*--pilot-length).*with --pilot-dbm 23\.$"):
        cfbench.check(network, {"p": POWERS[0], "sinr": SINR[0]}, axes="ap,user", **THEIRS)


def test_what_no_search_can_find_is_hinted_at(cli, tmp_path):
    np.savez(tmp_path / "net.npz", gains=GAINS[0])
    np.savez(tmp_path / "a.npz", p=POWERS[0], sinr=[50, 0.1, 30, 0.2])
    given = [
        "--axes=ap,user",
        "--antennas=2",
        "--candidates=all",
        "--scheme=fixed",
        "--noise-dbm=-94",
    ]
    done = cli("check", "net.npz", "a.npz", *given, "--model=channels", "--combining=equal")
    assert "We have drawn the fading ourselves" in done.stderr
    assert "differ from ours on 1 drop" in done.stdout
    given += ["--pilot-length=2", "--pilot-dbm=20", "--combining=equal", "--local-combiner=mr"]
    assert "assigned the pilots ourselves" in cli("check", "net.npz", "a.npz", *given).stderr


def test_as_many_drops_as_users_are_told_apart():
    gains = np.concatenate([GAINS, GAINS[:1] * 2])
    powers = np.vstack([POWERS, POWERS[:1]])
    sinr = np.array([uplink(*each) for each in zip(gains, powers, strict=True)])
    with warnings.catch_warnings(action="error"):
        cfbench.check(gains, {"p": powers, "sinr": sinr}, **OPTIONS)
    with pytest.warns(UserWarning, match="would agree with --drops-last"):
        cfbench.check(gains, {"p": powers.T, "sinr": sinr.T}, **OPTIONS)


def test_a_square_network_that_is_turned_is_found_out():
    square = GAINS[0, :4]
    with pytest.warns(UserWarning, match="They would agree with --axes user,ap"):
        cfbench.check(square.T, {"p": POWERS[0], "sinr": uplink(square, POWERS[0])}, **THEIRS)


def test_a_square_network_with_every_option_left_out_is_explained():
    square = GAINS[0, :4]
    with pytest.warns(UserWarning, match="would agree with .*--model statistical"):
        cfbench.check(square, {"p": POWERS[0], "sinr": uplink(square, POWERS[0])})


def test_the_doubts_are_said_when_the_answers_do_not_fit():
    with (
        pytest.warns(UserWarning, match="--axes user,ap"),
        pytest.raises(ValueError, match="7 users"),
    ):
        cfbench.check(GAINS[0].T, {"p": POWERS[0], "sinr": SINR[0]}, **THEIRS)


def test_a_named_variable_must_fit():
    with pytest.raises(ValueError, match="'history'.*4 users"):
        check({"history": np.ones(9)}, sinr_var="history")


def test_a_drop_past_the_first_few_is_compared_too():
    problems = list(cfbench.load_problems("small", drops=8))
    sinr = np.array([each.user_sinr(each.pmax_mw) for each in problems])
    sinr[6] *= 2
    with pytest.warns(UserWarning, match="3.01 dB, on 1 of 8 drops.*--drop 6"):
        rows = cfbench.check("small", {"p": np.full((8, 6), 1000.0), "sinr": sinr})
    assert rows.simulator_agrees.tolist() == [k != 6 for k in range(8)]


def test_a_table_holds_them_beside_the_powers(tmp_path):
    wide = [",".join(map(str, [*POWERS[d], *SINR[d]])) for d in range(3)]
    headings = ",".join(f"{name}{k}" for name in ("p", "sinr") for k in range(4))
    (tmp_path / "a.csv").write_text("\n".join([headings, wide[0], "," * 7, *wide[1:]]))
    assert (
        cfbench.check(GAINS, tmp_path / "a.csv", **OPTIONS).simulator_agrees.tolist() == [True] * 3
    )
    lines = [f"{d},{k + 1},{POWERS[d, k]},{SE[d, k]:.4f}" for k in (2, 0, 3, 1) for d in range(3)]
    (tmp_path / "a.csv").write_text("\n".join(["drop,user,power,SE (bit/s/Hz)", *lines]))
    assert (
        cfbench.check(GAINS, tmp_path / "a.csv", **OPTIONS).simulator_agrees.tolist() == [True] * 3
    )


def test_users_who_are_left_out_are_not_compared():
    gains = np.insert(GAINS[0], 1, 0, axis=1)
    answer = {"p": np.insert(POWERS[0], 1, 0), "sinr": np.insert(SINR[0], 1, 0)}
    rows = cfbench.check(gains, answer, skip_unheard=True, axes="ap,user", **THEIRS)
    assert rows.simulator_agrees.tolist() == [True]


def test_an_exports_own_sinr_is_not_the_users_unless_it_has_changed(tmp_path):
    cfbench.export("small", tmp_path / "a.mat", drops=2)
    held = {k: v for k, v in scipy.io.loadmat(tmp_path / "a.mat").items() if k[0] != "_"}
    full = [each.user_sinr(each.pmax_mw).min() for each in cfbench.load_problems("small", drops=2)]
    for own, expected in (({}, 0), ({"sinr": full}, 2)):
        scipy.io.savemat(tmp_path / "b.mat", held | {"powers_mw": np.full((2, 6), 1e3)} | own)
        rows = cfbench.check(tmp_path / "a.mat", tmp_path / "b.mat")
        assert (rows.simulator_agrees.count(), rows.simulator_agrees.sum()) == (expected, expected)


def test_a_stored_run_goes_on_when_the_answers_gain_them(tmp_path):
    def run(answer):
        return cfbench.compare(GAINS, {"mine": answer}, out=tmp_path, **OPTIONS)

    assert run({"p": POWERS}).sinr.equals(run({"p": POWERS, "sinr": SINR}).sinr)


def test_under_a_sweep_the_setting_that_agrees_is_named():
    options = OPTIONS | {"scheme": ["exhaustive", "fixed"]}
    with pytest.warns(
        UserWarning, match="differ for arrays, exhaustive, and agree for arrays, fixed"
    ):
        cfbench.compare(GAINS, {"mine": {"p": POWERS, "sinr": SINR}}, **options)


def full_power(problem):
    return {"powers_mw": problem.pmax_mw, "user_sinr": uplink(problem.gains, problem.pmax_mw)}


def test_solve_and_certify_compare_them_too():
    posed = next(cfbench.load_problems(GAINS, **OPTIONS))
    other = posed.replace(noise_dbm=-80)
    with warnings.catch_warnings(action="error"):
        assert (
            cfbench.solve(posed, full_power).sinr
            == cfbench.certify(posed, full_power(posed)).achieved
        )
    with pytest.warns(UserWarning, match="SINRs from full_power differ from ours by up to"):
        assert cfbench.solve(other, full_power).sinr == other.user_sinr(other.pmax_mw).min()
    with pytest.warns(UserWarning, match="differ"):
        cfbench.certify(other, full_power(other))
    with pytest.warns(UserWarning, match=r"cannot be compared: se has the shape \(3,\)"):
        cfbench.solve(posed, lambda _: {"powers_mw": posed.pmax_mw, "se": [1, 2, 3]})


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_compares_what_solvers_return(jobs, caplog, tmp_path):
    @cfbench.batched
    def at_once(batch):
        return {"powers_mw": batch.pmax_mw, "sinr": batch.user_sinr(batch.pmax_mw).min(axis=1)}

    caplog.set_level(logging.INFO, "cfbench")
    solvers = {"mine": full_power, "batched": at_once, "watts": lambda p: p.pmax_mw / 1000}
    options = {name: value for name, value in OPTIONS.items() if name != "model"}
    with pytest.warns(UserWarning, match="mine|watts") as caught:
        rows = cfbench.compare(GAINS, solvers, jobs=jobs, out=tmp_path, **options)
    differ, watts = (str(each.message) for each in caught)
    assert re.search(
        "from mine differ .* on 3 of 3 drops.*agree with --model statistical.$", differ
    )
    assert "the powers of watts are read as mW" in watts
    assert "SINRs from batched agree with ours" in caplog.text
    assert rows.sinr[::3].tolist() == rows.sinr[1::3].tolist()
    stored = cfbench.load_results(tmp_path).groupby("solver").simulator_error_db
    assert (stored.min()["mine"] > 1, stored.max()["batched"] < 1e-9, stored.count()["watts"]) == (
        True,
        True,
        0,
    )


def test_a_design_takes_them_unless_a_variable_has_that_name():
    from cfbench.variables import Real

    design = cfbench.Design({"se": Real(2, 0.0, 1.0)}, sinr=lambda se: 1 + se)
    x = np.array([0.25, 0.5])
    assert cfbench.check(design, {"se": x}).simulator_agrees.isna().all()
    assert cfbench.check(design, {"se": x, "sinr": 1 + x}).simulator_agrees.tolist() == [True]
    with pytest.warns(UserWarning, match="SINRs differ"):
        cfbench.check(design, {"se": x, "sinr": 2 + x})


def test_ngos_coefficients_become_our_powers_by_the_manuals_line():
    beta = GAINS[0]
    noise = 10**-9.4
    settings = {"antennas": 2, "pilots": PILOTS, "pilot_length": 2, "candidates": "all"}
    posed = cfbench.Problem.from_gains(beta, **settings).downlink()
    gamma = variances(beta, PILOTS, 2, noise)
    np.testing.assert_allclose(posed.estimate_variances, gamma, rtol=1e-12)
    eta = RNG.uniform(0.1, 1, beta.shape) / (4 * 2 * gamma)
    rho = 10**2.3
    others = (PILOTS[:, None] == PILOTS) & ~np.eye(4, dtype=bool)
    coherent = (((np.sqrt(eta) * gamma / beta).T @ beta) ** 2 * others).sum(axis=0)
    rest = 2 * rho * (eta * gamma).sum(axis=1) @ beta + noise
    sinr = 4 * rho * (np.sqrt(eta) * gamma).sum(axis=0) ** 2 / (4 * rho * coherent + rest)
    powers = posed.ap_pmax_mw[:, None] * posed.antennas * eta * posed.estimate_variances
    np.testing.assert_allclose(posed.user_sinr(powers), sinr, rtol=1e-10)
    with pytest.warns(UserWarning, match="would agree if the powers are Ngo's coefficients"):
        cfbench.check(posed, {"p": eta, "sinr": sinr})


def test_the_variances_under_correlated_fading_are_those_of_the_sinr():
    cov = next(cfbench.load_networks("textbook", set={"scattering_deg": 15, "users": 6, "aps": 9}))
    posed = cfbench.Problem.from_covariances(cov.covariances, pilot_length=2, candidates="all")
    expected = posed.terms().a * posed.noise_mw / posed.antennas
    np.testing.assert_allclose(posed.estimate_variances, expected, rtol=1e-9)
    assert cfbench.Problem.from_channels(channels(0)[0]).estimate_variances is None


def test_the_check_can_be_turned_off():
    rows, said = check({"sinr": SINR * 2, "se": SE * 2}, sinr_var="none", se_var="none")
    assert (rows.simulator_agrees.count(), said) == (0, "")


def test_a_file_that_only_has_the_names_of_an_export_is_checked():
    answer = {"sinr": SINR.min(axis=1), "gap": np.zeros(3), "drop": np.arange(3)}
    assert check(answer)[0].simulator_agrees.tolist() == [True] * 3
