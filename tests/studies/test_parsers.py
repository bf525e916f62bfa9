"""Axes, solver options, --set and scenario files."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cfbench
from cfbench.core.keywords import parse_assignments, parse_value
from cfbench.io.axes import arrange, format_axes, parse_axes
from cfbench.options.values import as_text
from cfbench.plugins.solver_lists import parse_solvers
from cfbench.plugins.specs import Spec

ORDER = ("drop", "ap", "antenna", "user")
names = st.from_regex(r"[a-z][a-z_]{0,6}", fullmatch=True)
values = st.one_of(
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.booleans(),
    st.none(),
    st.sampled_from(["twins", "near-far"]),
    st.lists(st.integers(), max_size=3),
)


@given(st.permutations(range(4)), st.lists(st.integers(1, 3), min_size=4, max_size=4))
def test_any_order_of_axes_comes_back_to_ours(order, shape):
    array = np.arange(np.prod(shape)).reshape(shape)
    axes = parse_axes(", ".join(ORDER[axis].upper() for axis in order))
    assert np.array_equal(arrange(array.transpose(order), axes), array)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*ORDER, "_", "part", "ap*antenna", "ap*user", "", "x"]), max_size=5)
)
def test_axes_are_read_back_or_refused(items):
    with contextlib.suppress(ValueError):
        assert format_axes(parse_axes(",".join(items))) == ",".join(items)
        assert "user" in items
        aps = items.count("ap") + items.count("ap*antenna")
        assert aps == 1 or (aps == 0 and "antenna" in items)


@given(st.dictionaries(names, values, max_size=3), st.sampled_from(":,"))
def test_solver_options_come_back_as_written(options, separator):
    text = separator.join(f"{name}={as_text(value)}" for name, value in options.items())
    spec = Spec.of(f"mine:{text}" if options else "mine")
    assert (spec.name, spec.options) == ("mine", options)


@given(st.dictionaries(names, st.lists(values, min_size=1, max_size=3), max_size=3))
def test_set_values_come_back_as_written(sweeps):
    texts = [f"{name}={','.join(map(as_text, each))}" for name, each in sweeps.items()]
    assert parse_assignments(texts) == sweeps
    assert parse_assignments([",".join(texts)] if texts else []) == sweeps


@settings(max_examples=300)
@given(st.text(alphabet="ab1.=,:[] -", max_size=12))
def test_any_text_gives_options_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert all(parse_assignments([text]).values())
    with contextlib.suppress(ValueError):
        assert "" not in Spec.of(f"mine:{text}").options


def test_a_comma_starts_a_solver_or_a_further_option():
    specs = parse_solvers("fixed-point:damping=0.5,tol=1e-8,spectral:prune=false,joint-lp")
    assert [each.options for each in specs] == [{"damping": 0.5, "tol": 1e-8}, {"prune": False}, {}]


def from_toml(tmp_path, text, **options):
    (tmp_path / "site.toml").write_text(text, encoding="utf-8-sig")
    return list(cfbench.load_networks(tmp_path / "site.toml", **options))


@pytest.mark.parametrize(
    "text", ['preset = "small"\nusers = 4', 'generator = "small"\n[parameters]\nusers = 4']
)
def test_a_scenario_file_equals_its_preset_with_set(tmp_path, text):
    expected = next(cfbench.load_networks("small", set={"users": 4}))
    assert np.array_equal(from_toml(tmp_path, text)[0].h, expected.h)


def test_a_scenario_file_gives_positions_and_settings_that_options_override(tmp_path):
    text = "ap_positions = [[0, 0], [90, 0]]\nuser_positions = [[5, 5], [6, 7], [8, 9]]\n"
    text += "drops = 2\npmax_dbm = [20, 20, 3]\nnoise_dbm = -90\nantennas = 3"
    first, _ = from_toml(tmp_path, text, noise_dbm=-80)
    assert (first.h.shape, first.pmax_dbm.tolist(), first.noise_dbm) == (
        (2, 3, 3),
        [20, 20, 3],
        -80,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('preset = "small"\nuserz = 4', "'userz'; did you mean 'users'"),
        ('presett = "small"\naps = 4', "'presett'; did you mean 'preset'"),
        ('preset = "smal"', "did you mean 'small'"),
        ('preset = "small"\n[paramters]\nusers = 4', "did you mean 'parameters'"),
        ("ap_positions = [[0, 0]]\nuser_position = [[1, 1]]", "did you mean 'user_positions'"),
        ("ap_positions = [[0, 0], [1]]\nusers = 2", "rectangular"),
        ('preset = "small"\nusers = "many"', "users must be a whole number"),
        ('preset = "small"\nusers = 1000000000', "past the limit"),
        ("users = 4", "needs a line such as preset"),
        ("preset = small", "not valid TOML"),
    ],
)
def test_a_bad_scenario_file_names_its_fault(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        from_toml(tmp_path, text)


def test_a_list_takes_numbers_as_people_write_them():
    assert parse_value("[0,.5,-.5,2.,+1,1e+2,-inf]") == [0, 0.5, -0.5, 2, 1, 100, -float("inf")]
