"""Read a small table of text, CSV or xlsx, as rows whose cells are found by name. Any doubt is refused."""

import logging
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from pathlib import Path

from vspsh.common.text_files import MB, read_bytes
from vspsh.data.files.archives import unpack
from vspsh.data.files.formats import tables_in
from vspsh.data.files.layouts import plain_name
from vspsh.data.files.number_text import read_number
from vspsh.data.files.tables import MAX_TITLE_ROWS, Allowance, TextTable
from vspsh.data.time_text import read_time
from vspsh.errors import InputError
from vspsh.market.offers import Product
from vspsh.plant import Plant

MAX_BYTES = 50 * MB

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Row:
    place: str  # the file and the line
    cells: dict[str, str]  # by the column's plain name
    has_decimal_points: bool  # the format rules out decimal commas, so 1.234 is no thousand
    day_first: bool | None  # the order of its table's dates, if any of them shows it

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.refusal(f"{column} is empty.")
        return self.cells[column]

    def number(self, column: str) -> float:
        text = self.text(column)
        by_point, by_comma = read_number(text, "."), read_number(text, ",")
        if abs(by_point - by_comma) > 0 and not self.has_decimal_points:
            raise self.refusal(f"{column} is {text!r}, which could be {by_point:g} or {by_comma:g}. Write it plainly.")
        if not math.isfinite(number := by_comma if math.isnan(by_point) else by_point):
            raise self.refusal(f"{column} is {text!r}, which is not a number.")
        return round(number, 6) + 0.0  # a spreadsheet's sums leave rounding errors in the last digits

    def whole_number(self, column: str) -> int:
        if not (number := self.number(column)).is_integer():
            raise self.refusal(f"{column} is {number:g}, but must be a whole number.")
        return int(number)

    def moment(self, column: str) -> datetime:
        """Read a time. One with no offset is in UTC."""
        text = self.text(column)
        if not (reading := read_time(text)):
            raise self.refusal(f"{column} is {text!r}, which is not a date or time. Write it as 2025-07-01T04:00Z.")
        clocks = {reading.month_first, reading.day_first} - {None}
        if len(clocks) > 1 and self.day_first is None:
            raise self.refusal(
                f"{column} is {text!r}, whose day and month can't be told apart. Write it as YYYY-MM-DD."
            )
        clock = (
            (reading.day_first or reading.month_first) if self.day_first else (reading.month_first or reading.day_first)
        )
        assert clock
        return (clock - (reading.offset or timedelta())).replace(tzinfo=UTC)

    def hour(self, column: str) -> datetime:
        if (moment := self.moment(column)).minute or moment.second:
            raise self.refusal(f"{column} is {self.cells[column]!r}, which is not on the hour.")
        return moment

    def could_be_day(self, column: str, day: date) -> bool:
        reading = read_time(self.cells[column])
        return reading is not None and day in [clock.date() for clock in reading[:2] if clock]

    def product(self) -> Product:
        """Read the row's product, which is energy if there is no such column."""
        name = self.text("product").lower() if "product" in self.cells else Product.ENERGY
        if name not in set(Product):
            raise self.refusal(f"product is {self.cells['product']!r}, but must be energy or reserve.")
        return Product(name)

    def unit_of(self, plant: Plant) -> str:
        """Return the row's unit, after checking that the row is about this plant."""
        if self.cells.get("plant") and not _is_written_as(plant.name, self.cells["plant"]):
            raise self.refusal(f"the plant is {self.cells['plant']!r}, but the plant file is for {plant.name!r}.")
        names = [unit.name for unit in plant.units]
        if name := next((name for name in names if _is_written_as(name, self.text("unit"))), None):
            return name
        raise self.refusal(f"{plant.name} has no unit {self.cells['unit']!r}. It has {', '.join(names)}.")


def read_rows(path: Path, content: bytes, layouts: Sequence[Collection[str]]) -> list[Row]:
    """Return the rows of every sheet whose header has all the columns of a layout, and warn of any other sheet."""

    def is_header(cells: Sequence[str]) -> bool:
        return any(set(layout) <= set(map(plain_name, cells)) for layout in layouts)

    rows, skipped, allowance = list[Row](), [], Allowance(str(path))
    for name, member in unpack(str(path), content, allowance):
        for table in tables_in(name, member, allowance, is_header):
            header = next((cells for _, cells in islice(table.records, MAX_TITLE_ROWS + 1) if is_header(cells)), None)
            if header is None:
                wanted = "; or ".join(", ".join(layout) for layout in layouts)
                skipped.append(f"{table.origin.name}: has no header with the columns {wanted}.")
            else:
                rows += _rows_of(table, [plain_name(cell) for cell in header])
    if not rows:
        raise InputError(skipped[0] if skipped else f"{path}: has no rows under its header.")
    for message in skipped:
        log.warning("skipped %s", message)
    return rows


def read_upload(path: Path) -> bytes:
    return read_bytes(path, InputError, MAX_BYTES)


def _rows_of(table: TextTable, names: list[str]) -> Iterator[Row]:
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{table.origin.name}: has the column {repeated[0]} twice.")
    records = [(number, [cell.strip() for cell in cells]) for number, cells in table.records]
    readings = [read_time(text) for text in {text for _, cells in records for text in cells}]
    orders = {reading.month_first is None for reading in readings if reading and None in reading[:2]}
    day_first = orders.pop() if len(orders) == 1 else None
    for number, cells in records:
        place = table.origin.row(number)
        # A lone first cell with no time in it is a note, such as the cautions under our own sheet.
        is_note = not any(cells[1:]) and not (cells and read_time(cells[0]))
        if is_note or [name for name in map(plain_name, cells) if name] == [name for name in names if name]:
            continue
        if table.separator and any(cells[len(names) :]):
            raise InputError(f"{place}: has more cells than the header. Check its separators.")
        by_name = dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
        yield Row(place, by_name, table.separator in (",", None), day_first)


def _is_written_as(name: str, text: str) -> bool:
    """Match a name, also after the ' that the bids file puts before one that looks like a formula."""
    return text in (name, f"'{name}")
