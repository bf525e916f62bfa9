"""The `cfbench` command, and the exit status that each kind of trouble gets."""

import errno
import os
import sys
import traceback
import warnings
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from .. import __version__
from ..core.errors import DEBUG, InputError, InputWarning, internal, is_interrupt
from . import console, exchange, presenting, running
from .flags import option

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


class _Plain:
    """A mixin that takes typer's placeholders `<bool>` and `{SOURCE}` out of the help."""

    def get_help_option(self, ctx: Any) -> Any:
        found = super().get_help_option(ctx)  # type: ignore[misc]
        found.metavar = ""
        return found

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)  # type: ignore[misc]
        return [piece.replace("{", "").replace("}", "") for piece in pieces]


class _Command(_Plain, TyperCommand):
    """A command that describes its arguments in its help text.

    Typer's own table would call them `<str>`.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for each in self.params:
            if isinstance(each, TyperArgument):
                each.hidden = True
                self.help = f"{self.help}\n\n{each.metavar}: {each.help}"


class _Group(_Plain, TyperGroup): ...


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for _command in (
    *(running.compare, running.solve, running.score, presenting.list_all, presenting.reproduce),
    *(presenting.report, exchange.inspect, exchange.export, exchange.check, running.compile_all),
):
    app.command(_command.__name__.removesuffix("_all"), cls=_Command)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cfbench {__version__}")
        raise typer.Exit


@app.callback()
def _cfbench(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, metavar="", help="Print the version."),
    ] = False,
    debug: Annotated[
        bool, option("--debug", help="Show the traceback of an error. It may stand anywhere.")
    ] = False,
) -> None:
    """Certified power control and AP clustering for cell-free networks.

    Start with: cfbench compare
    """


def main() -> None:
    console.set_up()
    arguments = [word for word in sys.argv[1:] if word != "--debug"]
    if "--debug" in sys.argv:
        os.environ[DEBUG] = "1"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the log shows it
            app(arguments, prog_name="cfbench")
    except InputError as error:
        _stop(str(error), BAD_INPUT)
    except MemoryError:
        _stop("out of memory; use a smaller network, or fewer drops or candidates", BAD_INPUT)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        where = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _stop(f"{where}{error.strerror or error}", FAILED if full else BAD_INPUT)
    except Exception as error:
        if is_interrupt(error):
            sys.exit(INTERRUPTED)
        if type(error) is RuntimeError:
            _stop(str(error), FAILED)
        _stop(internal(error), FAILED)


def _stop(message: str, status: int) -> NoReturn:
    if os.environ.get(DEBUG):
        traceback.print_exc()
    console.note(f"Error: {message}")
    sys.exit(status)
