"""Read an operator's table as typed columns. A file with any fault or doubt is refused whole."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from unicodedata import normalize

import pandas as pd

from vspsh.errors import FileError
from vspsh.files.body import read_body
from vspsh.files.cell_text import map_distinct, read_numbers, read_times, utc_times
from vspsh.files.conventions import date_order, decimal_mark
from vspsh.files.limits import SizeLimit
from vspsh.files.origin import Origin, listed
from vspsh.files.tables import SURE_HEADER, plain_name, tables_in
from vspsh.files.text_files import MB, read_bytes
from vspsh.market.calendar import hour_ending_at
from vspsh.market.products import ENERGY, products
from vspsh.plant import Plant

LIMITS = {"bytes": 50 * MB, "cells": 20_000_000, "rows": 500_000}
FIRST_ROWS = 5_000  # they are checked before the rest is read

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Upload:
    """One sheet's cells. Each method reads a column, and refuses the first cell that it can't."""

    origin: Origin
    cells: pd.DataFrame  # text, by row number and the column's plain name
    titles: dict[str, str]  # the file's own name for each column

    def where(self, rows: pd.Series) -> "Upload":
        return Upload(self.origin, self.cells[rows], self.titles)

    def optional(self, column: str) -> pd.Series:
        return self.cells.get(column, pd.Series("", self.cells.index)).rename(self.titles.get(column, column))

    def texts(self, column: str) -> pd.Series:
        if (is_empty := (texts := self.optional(column)) == "").any():
            raise self.origin.refusal(is_empty.idxmax(), f"{texts.name} is empty.")
        return texts

    def refuse_any(self, column: str, faulty: pd.Series, cause: str) -> None:
        self.origin.refuse_any(self.optional(column), faulty, cause)

    def numbers(self, column: str) -> pd.Series:
        numbers = read_numbers(texts := self.texts(column), decimal_mark(self.origin, texts))
        self.refuse_any(column, numbers.isna(), "is not a number.")
        return numbers.round(6) + 0.0  # a spreadsheet's sums leave rounding errors in the last digits

    def whole_numbers(self, column: str) -> pd.Series:
        numbers = self.numbers(column)
        self.refuse_any(column, (numbers % 1 != 0) | ~numbers.between(0, 1000), "is not a whole number up to 1,000.")
        return numbers.astype(int)

    def moments(self, column: str) -> pd.Series:
        """Read times. One with no offset is in UTC."""
        times = read_times(texts := self.texts(column))
        moments = utc_times(times, date_order(self.origin, texts, times))
        self.refuse_any(column, moments.isna(), "is not a date or time. Write it as 2025-07-01T04:00Z.")
        return moments

    def hours(self, column: str) -> pd.Series:
        hours = self.moments(column)
        self.refuse_any(column, hours != hours.dt.floor("h"), "is not on the hour.")
        return pd.Series(pd.DatetimeIndex(hours).to_pydatetime(), hours.index, object)

    def hours_ending(self, day: str, ending: str, repeated: str) -> pd.Series:
        """Read hours that are given as PJM counts them, from the columns of these names."""
        is_repeated = self.optional(repeated).str.lower().isin(["yes", "y", "true", "1", "x"])
        given, hours = zip(self.moments(day).dt.date, self.whole_numbers(ending), is_repeated, strict=True), {}
        for number, (on, at, again) in zip(self.cells.index, given, strict=True):
            if not (hour := hour_ending_at(on, at, repeated=again)):
                raise self.origin.refusal(number, f"{on} has no {'repeated ' if again else ''}hour ending {at}.")
            hours[number] = hour
        return pd.Series(hours, dtype=object)

    def choices(self, column: str, names: Collection[str], cause: str = "") -> pd.Series:
        """Read each cell as one of the names, in any letter case. The bids file puts a ' before one like a formula."""
        spellings = (
            {_folded(name): name for name in names} | {f"'{name}": name for name in names} | {n: n for n in names}
        )
        chosen = map_distinct(self.texts(column), lambda text: spellings.get(text) or spellings.get(_folded(text)))
        self.refuse_any(column, chosen.isna(), cause or f"is not one of {listed(names)}.")
        return chosen

    def products(self) -> pd.Series:
        """Read each row's product, which is energy if there is no such column."""
        if "product" in self.cells:
            return self.choices("product", products())
        return pd.Series(ENERGY, self.cells.index, object)

    def units_of(self, plant: Plant) -> pd.Series:
        """Read each row's unit, after checking that the rows are about this plant."""
        named = self.where(self.optional("plant") != "")
        named.choices("plant", [plant.name], f"is another plant. The plant file is for {plant.name!r}.")
        names = [unit.name for unit in plant.units]
        return self.choices("unit", names, f"is no unit of {plant.name}, which has {listed(names)}.")


def read_upload(path: Path) -> bytes:
    return read_bytes(path, FileError, LIMITS["bytes"])


def parse_upload(
    path: Path, content: bytes, layouts: Sequence[Sequence[str]], optional: str, parse: Callable[[Upload], Iterable[T]]
) -> list[T]:
    """Parse each sheet that has all the columns of a layout, and warn of all that is not read.

    A layout names its time first. `optional` is a pattern for the names of the other columns that `parse` knows.
    """

    def layout_of(row: Sequence[str]) -> tuple[Sequence[str], list[str]]:
        """Return the layout that the row comes nearest to, and the columns of it that the row lacks."""
        names = set(map(plain_name, row))
        nearest = max(layouts, key=lambda layout: len(names & {*layout}) / len(layout))
        return nearest, [name for name in nearest if name not in names]

    def rank(row: Sequence[str]) -> int:
        layout, missing = layout_of(row)
        return int(len(missing) < len(layout) / 2) if missing else SURE_HEADER

    parsed, skipped, omissions = list[T](), list[FileError](), list[str]()
    wanted, limit = f"the columns {'; or '.join(map(listed, layouts))}", SizeLimit(str(path), LIMITS)
    for table in tables_in(str(path), content, limit, rank, wanted, skipped):
        layout, missing = layout_of(table.header)
        if missing:
            skipped.append(table.refusal(f"needs the column {missing[0]}. It has {listed(table.header)}."))
            continue
        known = [name for name in table.names if name in layout or re.fullmatch(f"plant|{optional}", name)]
        columns = {name: at for name in known if (at := table.find([name])) is not None}
        for max_rows in (FIRST_ROWS, None):
            body = read_body(table, columns, layout[0], "unit", max_rows=max_rows)
            if not (intact := body.cells["intact"]).all():
                raise table.origin.refusal(intact.idxmin(), "its cells do not match the header. Check its separators.")
            items = list(
                parse(Upload(table.origin, body.cells, {name: table.header[at] for name, at in columns.items()}))
            )
            if body.is_whole:
                break
        parsed += items
        omissions += [f"{table.origin.name}: {omission}" for omission in body.omissions]
    if not parsed:
        raise skipped[0] if skipped else FileError(f"{path}: has no rows under its header.")
    for message in (*omissions, *(f"skipped {cause}" for cause in skipped)):
        log.warning("%s", message)
    return parsed


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold()
