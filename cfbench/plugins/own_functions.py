"""A user's objective or constraint that is named by its file, as in mine.py:reward."""

from typing import Any

from ..core.errors import InputError
from ..core.own import OwnFunction, refuse_matlab
from .specs import IN_FILE, Spec


class _InFile:
    """A callable that stands for a function in a user's file.

    It can be sent to a worker, which runs the file as it was read.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.imports_late = False

    def __call__(self, *arguments: Any) -> Any:
        # Putting the modules beside the file in place takes longer than most such functions do.
        if not self.imports_late:
            try:
                return self.spec.function()(*arguments, **self.spec.options)
            except ImportError:
                self.imports_late = True
        with self.spec.loaded() as function:
            return function(*arguments, **self.spec.options)


def own_function(given: Any, role: str) -> OwnFunction:
    """Take a function, or its name as "my_file.py:function[:option=value...]"."""
    if callable(given):
        return OwnFunction.of(given, role)
    if not (isinstance(given, str) and IN_FILE.fullmatch(given)):
        refuse_matlab(given, role)
        raise InputError(f"cannot read the {role} {given!r}; write it as my_file.py:function")
    spec = Spec.of(given, role)
    spec.forget()
    spec.function()
    name = ":".join([spec.name, *(f"{key}={value}" for key, value in spec.options.items())])
    return OwnFunction.of(_InFile(spec), role, name)


def spec_of(own: OwnFunction) -> Spec:
    return own.function.spec if isinstance(own.function, _InFile) else Spec.of(own.function)
