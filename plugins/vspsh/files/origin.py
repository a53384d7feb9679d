"""Where a table came from, so that a message can name the file and the row."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from vspsh.errors import FileError
from vspsh.files.limits import MAX_COLUMNS

_SHOWN = 25


class NoTableError(FileError):
    """This is not the kind of table that is sought. Another sheet or member of the same file may be."""


@dataclass(frozen=True)
class Origin:
    name: str  # the file, with the member or sheet
    row_word: str = "line"
    separator: str | None = None  # None if the format itself keeps cells apart
    by_cell: bool = False  # a row has many prices, and each one's number tells its row and its column

    def place(self, number: object) -> str:
        if self.by_cell:
            row, column = divmod(int(str(number)), MAX_COLUMNS)
            return f"{self.row_word} {row}, column {column}"
        return f"{self.row_word} {number}" if number else "its header"

    def row(self, number: object) -> str:
        return f"{self.name}: {self.place(number)}"

    def refusal(self, number: object, cause: str) -> FileError:
        return FileError(f"{self.row(number)}: {cause}")

    def refuse_any(self, texts: pd.Series, faulty: pd.Series, cause: str) -> None:
        """Refuse the first faulty row, if there is one. The message quotes its text, after the name of `texts`."""
        if faulty.any():
            number = first_of(faulty)
            raise self.refusal(number, f"{texts.name} {texts[number][:60]!r} {cause}".lstrip())


def first_of(faulty: pd.Series) -> int:
    """Return the number of the first row that is true."""
    return int(faulty.index[int(faulty.argmax())])


def listed(names: Collection[object]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(str(name)[:60] for name in list(names)[:_SHOWN]) + more
