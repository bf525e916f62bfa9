"""Results go to standard output; notes, warnings and progress go to standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ..reports.escaping import terminal
from ..reports.grid import wrap
from ..runs.stopping import stopping_cleanly

_LOG_EVERY_S = 30.0


class _Wrapped(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text, *commands = record.getMessage().split("\n  cfbench ")
        note(text)
        for command in commands:  # whole, so that it can be copied
            print(terminal(f"  cfbench {command}"), file=sys.stderr, flush=True)


def set_up() -> None:
    for stream in (sys.stdout, sys.stderr):
        encoding = None if stream.isatty() else "utf-8"  # a file would get Windows's code page
        stream.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    log = logging.getLogger("cfbench")
    log.handlers = [_Wrapped()]
    log.propagate = False
    log.setLevel(logging.INFO)


def note(text: str) -> None:
    """Print a message to standard error.

    A terminal gets lines that fit; a log gets one line to a message, which it can search.
    """
    print(wrap(text) if sys.stderr.isatty() else terminal(text), file=sys.stderr, flush=True)


def show(results: str, closing: Sequence[str], style: str) -> None:
    """Print the results, and then the closing paragraphs.

    The paragraphs go to standard error unless the style is "table", which a person reads.
    """
    from ..reports.verdict import for_terminal

    print(results, flush=True)
    if closing and style == "table":
        print("\n" + for_terminal(closing), flush=True)
    elif closing:
        print(for_terminal(closing), file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that shows the progress on standard error.

    A terminal gets a bar, and a log gets a line now and then.
    """
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_EVERY_S:
                last = time.monotonic()
                note(f"{title}: {done:,} of {total:,} answers")

        yield log
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(24),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task(title, total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        yield advance


@contextmanager
def resumable(folder: object) -> Iterator[None]:
    """Tell the user that an interrupted run is not lost."""
    if folder is None:
        yield
        return
    with stopping_cleanly():
        try:
            yield
        except (KeyboardInterrupt, OSError, RuntimeError):
            note(f"Stopped. The rows saved in {folder} are kept, and the same command resumes.")
            raise
