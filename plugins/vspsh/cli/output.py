"""The terminal: results on standard output; progress, warnings and errors on standard error."""

import io
import logging
import sys
import textwrap
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_ANY_WIDTH = 1000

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


def print_table(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table whose first column is words, and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for at, heading in enumerate(headings):
        table.add_column("\n".join(textwrap.wrap(heading, 11)), justify="right" if at else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    # A narrow terminal may wrap the lines, but must not cut digits off.
    table.width = out.measure(table, options=out.options.update_width(_ANY_WIDTH)).maximum
    out.print(title, style="bold")
    out.print(table, "")


def with_progress(items: Sequence[T], description: str) -> Iterator[T]:
    """Yield the items, and show a progress bar if this is a terminal."""
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=err, transient=True, redirect_stdout=out.is_terminal, disable=not err.is_terminal)
    with bar:
        yield from bar.track(items, description=description)
