"""Check the arguments of a `Design`, and call its function for the first time."""

import keyword
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from ...core.arrays import switch
from ...core.errors import InputError
from ...core.limits import check_design_size, check_network_size
from ...core.own import OwnFunction
from ...models.design import ROLES, GivenDesign
from ...models.function import checked_prelog
from ...variables import __all__ as KINDS
from ...variables.variable import Variable
from .inner import first_inner


def given_design(
    variables: Any, functions: dict[str, Any], prelog: float | None, data: Any, autograd: Any
) -> GivenDesign:
    """Return the record of a design. `functions` has its keywords problem, sinr and se."""
    named = [name for name, function in functions.items() if function is not None]
    if len(named) != 1:
        given = f", not {' and '.join(named)}" * bool(named)
        raise InputError(f"a design needs exactly one of problem=, sinr= and se={given}")
    (returns,) = named
    if prelog is not None and returns != "sinr":
        raise InputError(f"prelog goes with sinr= only; with {returns}=, the function sets it")
    prelog = 1.0 if prelog is None else checked_prelog(prelog)
    data = {} if data is None else data
    if not (isinstance(data, Mapping) and all(isinstance(name, str) for name in data)):
        raise InputError('data must be a dictionary of arrays by name, such as {"h": h}')
    _check_autograd(autograd, returns)
    function = OwnFunction.of(functions[returns], ROLES[returns])
    kinds = _checked_variables(variables, autograd)
    design = GivenDesign(kinds, returns, function, dict(data), prelog, bool(autograd))
    if design.has_inner:
        return replace(design, first=first_inner(design))
    first = design.sinr(design.seeded_values())
    function.check_repeated(first, design.sinr(design.seeded_values()))
    check_network_size(1, 1, len(first))
    return replace(design, first=first)


def _check_autograd(autograd: Any, returns: str) -> None:
    switch(autograd, "autograd")
    if autograd and returns == "problem":
        raise InputError(
            "autograd cannot be combined with problem=, whose problems are posed in NumPy; write "
            "the SINRs as sinr=, with the powers as a further variable"
        )
    try:
        if autograd:
            import_module("torch")
    except ImportError:
        raise InputError(
            "autograd=True needs PyTorch; install it with pip install torch, or leave autograd out "
            "and write the functions in NumPy"
        ) from None


def _checked_variables(variables: Any, autograd: bool) -> dict[str, Variable]:
    if not isinstance(variables, Mapping) or not variables:
        raise InputError('a design needs a dictionary of variables, such as {"phases": Phase(32)}')
    checked = {}
    for name, variable in variables.items():
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise InputError(f"the variable {name!r} needs a name that a keyword argument can have")
        if not isinstance(variable, Variable):
            raise InputError(
                f"the variable {name} must be one of cfbench.variables' {', '.join(KINDS)}, not "
                f"{type(variable).__name__}"
            )
        try:
            checked[name] = variable.settled()
        except InputError as error:
            raise InputError(f"in the variable {name}, {error}") from None
    sizes = {name: variable.code_size for name, variable in checked.items()}
    continuous = {name: size for name, size in sizes.items() if not checked[name].level_count}
    check_design_size(sizes, {} if autograd else continuous)
    return checked
