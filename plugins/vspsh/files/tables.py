"""Find the table in each of a file's sheets, by its header."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from vspsh.errors import FileError
from vspsh.files.formats import Row, Sheet, reading, sheets_in
from vspsh.files.limits import MAX_COLUMNS, SizeLimit
from vspsh.files.origin import NoTableError, Origin

MAX_TITLE_ROWS = 100
SURE_HEADER = 2  # a row of this rank begins a table wherever it stands

HeaderRank = Callable[[Sequence[str]], int]  # how surely a row is the header that is sought, from 0 up


@lru_cache(maxsize=4096)
def plain_name(cell: str) -> str:
    """Normalize a column's name, so that ` Total LMP DA ($/MWh)` is `total_lmp_da`."""
    return "_".join(re.findall(r"[a-z0-9]+", re.sub(r"[(\[]((\$|usd)/mwh?|mw)[)\]]", "", cell.lower()) or cell.lower()))


@dataclass(frozen=True)
class Table:
    origin: Origin
    sheet: Sheet
    limit: SizeLimit
    rank: HeaderRank
    number: int  # the header's
    header: list[str]
    titles: list[Row]

    @cached_property
    def names(self) -> list[str]:
        return [plain_name(cell) for cell in self.header]

    def refusal(self, cause: str) -> FileError:
        return self.origin.refusal(self.number, cause)

    def find(self, names: Iterable[str]) -> int | None:
        """Return the position of the first of these columns that the table has."""
        if (name := next((name for name in names if name in self.names), None)) is None:
            return None
        if self.names.count(name) > 1:
            raise self.refusal(f"has the column {self.header[self.names.index(name)]} twice.")
        return self.names.index(name)

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        """Yield the rows under the header. Columns that are not asked for may be left empty."""
        return (row for row in _rows_with_text(self.sheet, columns, self.limit) if row[0] > self.number)

    def holds(self, at: int, read: Callable[[str], object]) -> bool:
        """Tell whether `read` can read any of the column's first cells."""
        return any(read(row[at].strip()) for _, row in islice(self.rows([at]), MAX_TITLE_ROWS) if at < len(row))


def tables_in(
    name: str, content: bytes, limit: SizeLimit, rank: HeaderRank, wanted: str, skipped: list[FileError]
) -> Iterator[Table]:
    """Yield the table of each sheet or member. One with no header is added to `skipped`, with what is `wanted`."""
    for sheet in sheets_in(name, io.BytesIO(content), limit, skipped):
        origin, top = sheet.origin, list(islice(_rows_with_text(sheet, [], limit), MAX_TITLE_ROWS + 1))
        if not any(ranks := [rank(row) for _, row in top]):
            cause = f"has no header in its first {MAX_TITLE_ROWS} {origin.row_word}s" if top else "is empty"
            skipped.append(NoTableError(f"{origin.name}: {cause}. It needs {wanted}."))
            continue
        number, header = top[at := ranks.index(max(ranks))]
        if any(header[MAX_COLUMNS - 1 :]):
            raise origin.refusal(number, f"has more than the limit of {MAX_COLUMNS:,} columns.")
        yield Table(origin, sheet, limit, rank, number, [cell.strip() for cell in header], top[:at])


def _rows_with_text(sheet: Sheet, columns: Sequence[int], limit: SizeLimit) -> Iterator[Row]:
    with reading(sheet.origin.name):
        for number, row in sheet.rows(columns):
            limit.spend("cells", max(len(row), 10))  # even an empty row takes time
            if "".join(row).strip():
                yield number, row
