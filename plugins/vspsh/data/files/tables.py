"""A table of text from a price file, whatever its format, and the limits on a file's size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from vspsh.common.text_files import MB
from vspsh.errors import PriceFileError

MAX_BYTES = 500 * MB
MAX_ROWS = 3_000_000
MAX_TITLE_ROWS = 100

NumberedRow = tuple[int, Sequence[str]]  # the row's number, and its cells


class NoPricesError(PriceFileError):
    """This is no table of prices. Another sheet or member of the same file may be."""


@dataclass(frozen=True)
class Origin:
    name: str  # the file, with the member or sheet
    row_word: str = "line"

    def row(self, number: object) -> str:
        return f"{self.name}: {self.row_word} {number}"

    def refusal(self, number: object, cause: str) -> PriceFileError:
        return PriceFileError(f"{self.row(number)}: {cause}")


@dataclass(frozen=True)
class TextTable:
    origin: Origin
    records: Iterator[NumberedRow]
    separator: str | None = None  # None if the format itself keeps cells apart


class Allowance:
    """The bytes and rows that one file may still use, shared by all its members and sheets."""

    def __init__(self, name: str) -> None:
        self._name, self._bytes, self._rows = name, MAX_BYTES, MAX_ROWS

    def take_bytes(self, count: int) -> None:
        self._bytes -= count
        if self._bytes < 0:
            raise PriceFileError(f"{self._name}: unpacks to more than the limit of {MAX_BYTES / MB:g} MB. Split it.")

    def take_rows(self, count: int) -> None:
        self._rows -= count
        if self._rows < 0:
            raise PriceFileError(f"{self._name}: has more than the limit of {MAX_ROWS:,} rows. Split it.")
