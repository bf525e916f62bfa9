"""Each kind of variable holds its answers, its draws and its codes to its own rule."""

import numpy as np
import pytest
from scipy.stats import kstest

import cfbench
from cfbench.variables import Choice, Complex, Phase, Power, Real

KINDS = [
    Real((2, 3), [-1, 0, 5], [1, 0, 5.5]),
    Real((), 2, 3),
    Power(3, [1, 2, 3]),
    Power((2, 3), [1e-6, 200], shared=1),
    Complex((2, 2, 3), 4, shared=(0, -1)),
    Complex(2, 1),
    Phase((2, 2)),
    Phase(3, levels=4),
    Choice((2, 2), 3),
]


def design_of(variable):
    return cfbench.Design({"x": variable}, sinr=lambda x: [1 + np.sum(abs(x))])


@pytest.mark.parametrize("variable", KINDS, ids=repr)
def test_draws_and_all_codes_lie_within_the_kind_and_a_code_gives_its_value_back(variable):
    variable = variable.settled()
    rng = np.random.default_rng(0)
    for _ in range(50):
        drawn = variable.draw(rng)
        np.testing.assert_array_equal(variable.checked(drawn, "x"), drawn)
        np.testing.assert_allclose(variable.decode(variable.encode(drawn), np), drawn, rtol=1e-3)
        if not variable.level_count:
            value = variable.decode(10 * rng.standard_normal(variable.code_size), np)
            np.testing.assert_allclose(variable.checked(value, "x"), value, rtol=1e-12)


@pytest.mark.parametrize("variable", KINDS[:6], ids=repr)
def test_a_folded_code_has_the_same_value_and_lies_before_the_first_peak(variable):
    variable = variable.settled()
    for code in 10 * np.random.default_rng(0).standard_normal((20, variable.code_size)):
        folded = variable.folded(code)
        value = variable.decode(code, np)
        np.testing.assert_allclose(variable.decode(folded, np), value, rtol=1e-9, equal_nan=False)
        assert np.abs(folded).max() <= np.pi / 2
        np.testing.assert_array_equal(variable.folded(folded), folded)


def test_shared_powers_are_drawn_uniformly():
    variable = Power((30_000, 3), 5, shared=1).settled()
    totals = variable.draw(np.random.default_rng(0)).sum(axis=1) / 5
    assert kstest(totals**3, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Real(2, 1, 0), r"variable x, low\[0\] is 1.0, but .* the range is empty"),
        (Real(2, 0, np.inf), "variable x, high is inf"),
        (Real(2, [0, 0, 0], 1), r"variable x, low has the shape \(3,\), which does not fit \(2,\)"),
        (Real(0, 0, 1), "variable x, each length in its shape"),
        (Power(2, 0), "variable x, limit.* must be positive"),
        (Power(2, np.nan), "variable x, limit is NaN"),
        (Power((2, 3), [1, 1, 1], shared=1), r"variable x, limit has the shape \(3,\)"),
        (Complex((2, 3), 1, shared=2), "variable x, shared is 2, which is no axis"),
        (Phase(2, levels=0), "variable x, levels must be a whole number"),
        (Choice(2, 0), "variable x, count must be a whole number"),
        (Phase(2001), "2,001 real numbers in x are past the limit of 2,000.*autograd=True"),
        (Choice((10**6, 10**6), 2), "variable x, .* past the limit of 100,000"),
        (Real((10**6, 10**6), 0, 1), "variable x, .* past the limit of 100,000"),
        (np.ones(2), "variable x must be one of cfbench.variables'"),
    ],
)
def test_a_bad_variable_is_refused_by_name(variable, message):
    with pytest.raises(ValueError, match=message):
        design_of(variable)


@pytest.mark.parametrize(
    ("variable", "answer", "message"),
    [
        (Real(2, 0, [1, 2]), [0, 2.01], r"x\[1\] is 2.01, but its range is 0 to 2"),
        (Real(2, 0, 1), [0, np.nan], r"x\[1\] is NaN"),
        (Real(2, 0, 1), [0, 1j], "x must hold real numbers"),
        (Real((2, 3), 0, 1), np.zeros((3, 2)), r"x must have the shape \(2, 3\), not \(3, 2\)"),
        (Power(2, 1), [0, -0.01], r"x\[1\] is -0.01"),
        (Power((2, 2), 1, shared=1), [[1, 0], [0.6, 0.5]], r"x\[1, :\] has a power of 1.1,"),
        (Complex((2, 2), 2, shared=0), [[1, 1.1j], [1, 1]], r"x\[:, 1\] has a power of 2.21,"),
        (Phase(2, levels=4), [0, 1], "multiple of 2π / 4"),
        (Choice(2, 3), [0, 3], r"x\[1\] is 3.0, but it must be a whole number from 0 to 2"),
        (Choice(2, 3), [0.5, 1], r"x\[0\] is 0.5"),
        (Choice(2, 3), [-1, 1], r"x\[0\] is -1"),
    ],
)
def test_an_answer_outside_its_kind_is_refused_by_name(variable, answer, message):
    design = design_of(variable)
    with pytest.raises(ValueError, match=message):
        cfbench.certify(design, {"x": answer})
    with pytest.raises(ValueError, match=message):
        cfbench.solve(design, lambda _: {"x": answer})


@pytest.mark.parametrize(
    ("variable", "answer", "kept"),
    [
        (Real(1, 0, 1), [1 + 1e-7], [1]),
        (Power(2, 1, shared=0), [1.0005, -1e-8], [1, 0]),
        (Complex(1, 4), [2.0001j], [2j]),
        (Phase(2, levels=4), np.float32([-np.pi / 2, np.pi]), [1.5 * np.pi, np.pi]),
    ],
)
def test_a_solvers_noise_is_taken_out(variable, answer, kept):
    solution = cfbench.solve(design_of(variable), lambda _: answer)
    np.testing.assert_allclose(solution.variables["x"], kept, rtol=1e-12)
    assert solution.value == pytest.approx(1 + np.abs(kept).sum(), rel=1e-12)
