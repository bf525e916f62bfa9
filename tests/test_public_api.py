"""What `help` shows."""

import doctest
import inspect

import numpy as np
import pytest

import cfbench
from cfbench.options.table import OPTIONS


@pytest.mark.parametrize("name", [*cfbench.__all__, *cfbench.variables.__all__])
@pytest.mark.slow
def test_every_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(cfbench, name, None) or getattr(cfbench.variables, name))
    names = {"cfbench": cfbench, "np": np}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried
    assert not failed


@pytest.mark.parametrize("name", ["compare", "check", "export", "inspect", "load_problems"])
def test_options_show_in_the_signature_and_the_docstring(name):
    function = getattr(cfbench, name)
    assert inspect.signature(function).parameters.keys() >= OPTIONS.keys()
    assert all(f"{option}: " in function.__doc__ for option in OPTIONS)
