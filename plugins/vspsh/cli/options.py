"""Options that several commands share."""

import getpass
import os
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.errors import VspshError
from vspsh.market.calendar import days_between
from vspsh.plant.options import SolverName, StrategyName

if TYPE_CHECKING:
    from vspsh.warehouse.database import Warehouse


def parse_day(text: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"20\d\d-\d\d-\d\d", text):
            return date.fromisoformat(text)
    raise typer.BadParameter(f"{text!r} is not a day of this century. Write it as YYYY-MM-DD.")


def day_range(first: date, last: date) -> list[date]:
    if first > last:
        raise VspshError(f"--from {first} is after --to {last}.")
    return days_between(first, last)


def require_writable(path: Path | None, *suffixes: str) -> None:
    """Refuse an output file now, and not after minutes of work."""
    if path and (path.is_dir() or not path.parent.is_dir()):
        raise VspshError(f"can't write {path}: name a file in a folder that exists.")
    if path and suffixes and path.suffix.lower() not in suffixes:
        raise VspshError(f"can't write {path}: its name must end in {' or '.join(suffixes)}.")


PlantFile = Annotated[Path, typer.Option("--plant", metavar="FILE", help="The plant file.")]
Day = Annotated[date, typer.Option("--day", parser=parse_day, metavar="DAY", help="The operating day, YYYY-MM-DD.")]
First = Annotated[date, typer.Option("--from", parser=parse_day, metavar="DAY", help="The first day, YYYY-MM-DD.")]
Last = Annotated[date, typer.Option("--to", parser=parse_day, metavar="DAY", help="The last day, which is included.")]
Strategy = Annotated[StrategyName | None, typer.Option(help="Unset, the plant file's choice, or market.")]
Solver = Annotated[SolverName | None, typer.Option(help="Unset, the plant file's choice, or scip.")]
Pull = Annotated[bool, typer.Option(help="With a PJM key set, first pull any history that is missing.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and no tables.")]
BothMarkets = Annotated[
    bool, typer.Option("--real-time", help="Also make real-time offers each hour, and settle both markets.")
]
ReplaceSubmitted = Annotated[
    bool,
    typer.Option("--replace-submitted", help="Replace bids that are marked as submitted, or whose offers have closed."),
]
Plants = Annotated[
    Path | None, typer.Option("--plant", metavar="FILE", help="A plant file or folder. Unset, VSPSH_PLANTS.")
]
DayOrTomorrow = Annotated[date | None, typer.Option("--day", parser=parse_day, metavar="DAY", help="Unset, tomorrow.")]


def user() -> str:
    """Name who runs the command, for the record of changes."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # as in a container
        return f"user {os.getuid()}"


def open_warehouse() -> "Warehouse":
    """Open the environment's warehouse. The import waits until now, so that --help is quick."""
    from vspsh.warehouse import database

    return database.open_warehouse()
