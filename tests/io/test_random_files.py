"""Whatever a file holds, reading it gives a problem or a refusal, and never an internal error."""

import contextlib

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cfbench
from cfbench.core.errors import InputError
from cfbench.kernels.modes import plain

EXAMPLES = 40
# The variables that each reader looks for, and the options that name them.
READERS = [
    (["H"], {}),
    (["X"], {"var": "X"}),
    (["gains"], {}),
    (["H", "gains"], {}),
    (["H_re", "H_im"], {}),
    (["beta"], {"gains_var": "beta", "model": "statistical"}),
    (["R"], {}),
    (["R"], {"covariances_var": "R"}),
    (["mean", "square", "norm"], {}),
    (["signal_MR", "signal2_MR", "scaling_MR"], {}),
    (["estimates", "errors"], {}),
    (["Hhat", "C", "gains"], {"estimates_var": "Hhat,C"}),
    (["signal", "interference", "noise"], {}),
    (["bk", "ck", "sigma2", "shares", "ap_pmax_dbm"], {}),
]
BESIDE = ["pilots", "Phi", "tau_p", "pilot_mw", "noise_dbm", "pmax_w", "weights", "candidates"]
BESIDE += ["D", "K", "N_AP", "max_load", "min_se", "link", "ap_sleep", "coherence", "p"]
ROLES = ["drop", "ap", "antenna", "user", "ap*antenna", "_", "part", "realisation", "interferer"]
ROLES += ["receiver", "transmitter"]
OPTIONS = {
    "axes": st.lists(st.sampled_from(ROLES), min_size=1, max_size=5).map(",".join)
    | st.sampled_from(["ap,user", "receiver,transmitter", "ap*antenna,realisation,user"]),
    "antennas": st.integers(1, 3),
    "gains_db": st.just(True),
    "pilots": st.sampled_from(["pilots", "Phi"]),
    "model": st.just("statistical"),
    "amplitudes": st.just(True),
}
KINDS = {
    "gains": lambda x: 1e-9 * x,
    "complex": lambda x: 1e-5 * x * np.exp(9j * x),
    "signed": lambda x: x - 0.5,
    "whole": lambda x: (3 * x).astype(np.uint8),
    "mask": lambda x: x > 0.5,
    "single": lambda x: x.astype(np.float32),
    "zero": lambda x: 0 * x,
    "holes": lambda x: np.where(x < 0.3, np.nan, np.where(x > 0.8, np.inf, x)),
    "text": lambda _: "downlink",
}


@st.composite
def arrays(draw):
    shape = draw(st.lists(st.sampled_from([1, 2, 2, 2, 3]), max_size=5))
    kind = draw(st.sampled_from(["gains", "gains", "complex", "complex", *KINDS]))
    return KINDS[kind](np.random.default_rng(len(shape)).random(shape))


def some(options):
    return st.sets(st.sampled_from(sorted(options)), max_size=2).flatmap(
        lambda names: st.fixed_dictionaries({name: options[name] for name in sorted(names)})
    )


def saved(folder, suffix, variables):
    path = folder / f"a{suffix}"
    if suffix == ".mat":
        scipy.io.savemat(path, variables)
    elif suffix == ".npz":
        np.savez(path, **variables)
    else:
        with h5py.File(path, "w") as file:
            file.update(variables)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("random")


@pytest.mark.slow
@pytest.mark.parametrize(("names", "naming"), READERS, ids=lambda each: "-".join(each))
@settings(max_examples=EXAMPLES)
@given(data=st.data(), suffix=st.sampled_from([".mat", ".npz", ".h5"]), options=some(OPTIONS))
def test_arrays(folder, names, naming, data, suffix, options):
    variables = {name: data.draw(arrays()) for name in names}
    variables |= data.draw(some(dict.fromkeys(BESIDE, arrays())))
    path = saved(folder, suffix, variables)
    with plain(), contextlib.suppress(InputError):
        found = cfbench.inspect(path, **naming | options)
        assert found.command or found.obstacle or found.rivals


@settings(max_examples=4 * EXAMPLES)
@given(
    variables=some(dict.fromkeys(["p", "x", "clusters", "pilots", "Phi", "powers_w"], arrays())),
    suffix=st.sampled_from([".mat", ".npz"]),
    options=st.sampled_from(
        [
            {},
            {"link": "downlink"},
            {"precoding": "optimal"},
            {"pilot_length": 2, "choose_pilots": True},
        ]
    ),
)
@example(variables={"Phi": np.array([np.inf, 0.5]), "p": np.ones(2)}, suffix=".mat", options={})
@example(
    variables={"pilots": np.full(2, np.nan)},
    suffix=".mat",
    options={"pilot_length": 2, "choose_pilots": True},
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_answers(folder, variables, suffix, options):
    size = {"aps": 2, "antennas": 2, "users": 2}
    with plain(), contextlib.suppress(InputError):
        path = saved(folder, suffix, variables)
        assert len(cfbench.check("small", path, set=size, candidates=2, **options))


CELLS = ["", "1", "2", "-90.5", "1e-9", "inf", "nan", "ap", "user", "UE 1", "dB", "Total", "1+2i"]


@settings(max_examples=4 * EXAMPLES)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=6),
    gains_db=st.booleans(),
)
def test_tables(folder, rows, gains_db):
    (path := folder / "a.csv").write_text("\n".join(map(";".join, rows)))
    with plain(), contextlib.suppress(InputError):
        found = cfbench.inspect(path, gains_db=gains_db)
        assert found.command or found.obstacle or found.rivals
    with plain(), contextlib.suppress(InputError):
        assert len(cfbench.check("small", path, set={"users": 2}))
