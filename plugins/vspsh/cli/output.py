"""The terminal: results on standard output; progress, warnings and errors on standard error."""

import io
import logging
import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeRemainingColumn

T = TypeVar("T")

# Names and paths are users' text, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


class _LogToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print_warning(record.getMessage())
        else:
            err.print(record.getMessage(), style="dim")


def prepare_terminal() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal can't show is no failure
    log = logging.getLogger("vspsh")
    log.setLevel(logging.INFO)
    log.handlers = [_LogToTerminal()]


def print_warning(message: object) -> None:
    err.print(f"warning: {message}", style="yellow")


def print_error(message: object) -> None:
    err.print(f"error: {message}", style="red")


def with_progress(items: Sequence[T], description: str) -> Iterator[T]:
    """A bar on a terminal, and nothing elsewhere."""
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=err, transient=True, disable=not (err.is_terminal and out.is_terminal)) as progress:
        yield from progress.track(items, description=description)
