"""A table of text from a price file, whatever its format, and the limits on a file's size."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import pandas as pd

from vspsh.common.text_files import MB
from vspsh.errors import PriceFileError

MAX_BYTES = 500 * MB
MAX_ROWS = 3_000_000
MAX_TITLE_ROWS = 100
CELLS_A_ROW = 1_000  # where a row has many prices, each one's number is this times its row's, plus its column's
_SHOWN = 25

NumberedRow = tuple[int, Sequence[str]]  # the row's number, and its cells


class NoPricesError(PriceFileError):
    """This is no table of prices. Another sheet or member of the same file may be."""


@dataclass(frozen=True)
class Origin:
    name: str  # the file, with the member or sheet
    row_word: str = "line"

    by_cell: bool = False

    def place(self, number: object) -> str:
        if self.by_cell:
            row, column = divmod(int(str(number)), CELLS_A_ROW)
            return f"{self.row_word} {row}, column {column}"
        return f"{self.row_word} {number}"

    def row(self, number: object) -> str:
        return f"{self.name}: {self.place(number)}"

    def refusal(self, number: object, cause: str) -> PriceFileError:
        return PriceFileError(f"{self.row(number)}: {cause}")

    def refuse_any(self, texts: pd.Series, faulty: pd.Series, cause: str) -> None:
        """Refuse the first faulty row, if there is one, and quote its text."""
        if faulty.any():
            number = faulty.index[faulty][0]
            raise self.refusal(number, f"{texts[number]!r} {cause}")


@dataclass(frozen=True)
class TextTable:
    origin: Origin
    records: Iterator[NumberedRow]
    separator: str | None = None  # None if the format itself keeps cells apart


class Allowance:
    """The bytes and rows that one file may still use, shared by all its members and sheets."""

    def __init__(self, name: str, *, filtered: bool = False) -> None:
        """If the file is `filtered` as it is read, only the rows that are kept count."""
        self._name, self._bytes, self._rows, self._kept = name, MAX_BYTES, inf if filtered else MAX_ROWS, MAX_ROWS

    def take_bytes(self, count: int) -> None:
        self._bytes -= count
        if self._bytes < 0:
            raise PriceFileError(f"{self._name}: unpacks to more than the limit of {MAX_BYTES / MB:g} MB. Split it.")

    def take_rows(self, count: int) -> None:
        self._rows -= count
        self.keep_rows(0)

    def keep_rows(self, count: int) -> None:
        self._kept -= count
        if self._rows < 0 or self._kept < 0:
            advice = "Split it" if self._rows == inf else "Split it, or keep one node's prices with --node"
            raise PriceFileError(f"{self._name}: has more than the limit of {MAX_ROWS:,} rows. {advice}.")


def cell_text(value: object) -> str:
    return "" if value is None else str(value)


def listed(names: Collection[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(list(names)[:_SHOWN]) + more
