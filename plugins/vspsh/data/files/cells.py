"""Find a table's header, and take the wanted cells from the rows between it and any footer."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from sys import intern

import pandas as pd

from vspsh.data.files.layouts import WANTED, Layout, is_header, layout_of, plain_name
from vspsh.data.files.tables import MAX_TITLE_ROWS, NoPricesError, TextTable
from vspsh.data.time_text import read_time


@dataclass(frozen=True)
class Body:
    layout: Layout
    cells: pd.DataFrame  # the layout's keys and `intact`, indexed by row number
    other_rows: list[int]  # titles, repeated headers and the footer


def read_body(table: TextTable, reserve_price_column: str) -> Body:
    """Find the table's header, and return the cells between it and any footer."""
    other_rows: list[int] = []
    for number, record in islice(table.records, MAX_TITLE_ROWS + 1):
        if is_header(record):
            layout = layout_of(table.origin, number, record, reserve_price_column)
            cells, headers = _read_cells(table, record, layout)
            end = len(cells) - _footer_length(cells, layout)
            return Body(layout, cells.iloc[:end], sorted([*other_rows, *headers, *cells.index[end:]]))
        if _has_text(record):
            other_rows.append(number)
    if not other_rows:
        raise NoPricesError(f"{table.origin.name}: holds no prices: it is empty, or has no known column. {WANTED}")
    raise NoPricesError(
        f"{table.origin.name}: holds no prices: no header with Data Miner's or gridstatus's column names is in "
        f"its first {MAX_TITLE_ROWS} {table.origin.row_word}s. {WANTED}"
    )


def _read_cells(table: TextTable, header: Sequence[str], layout: Layout) -> tuple[pd.DataFrame, list[int]]:
    """Return the wanted cells, and the rows at which the header comes again, as it does in joined exports."""
    names, time_at = _names(header), layout.positions[layout.time_key]
    pick, named = itemgetter(*layout.positions.values()), len(names)
    numbers, widths, headers = [], [], []
    texts: list[str] = []
    for number, record in table.records:
        width = len(record)
        if width < named:
            record = [*record, *[""] * (named - width)]
        elif width > len(header) and _has_text(record[named:]):
            width = 0
        if not record[time_at][:1].isdigit():
            if not _has_text(record):
                continue
            if is_header(record):
                if _names(record) != names:
                    raise table.origin.refusal(number, "a table with other columns begins. Give it its own file.")
                headers.append(number)
                continue
        numbers.append(number)
        widths.append(width)
        texts += map(intern, map(str.strip, pick(record)))  # most cells repeat, and so are held once

    step = len(layout.positions)
    cells = pd.DataFrame({key: texts[at::step] for at, key in enumerate(layout.positions)}, numbers, dtype="str")
    if table.separator is None or cells.empty:
        return cells.assign(intact=True), headers
    # A stray separator shifts a row's cells. One that ends every row does not.
    row_widths = pd.Series(widths, cells.index)
    return cells.assign(intact=row_widths.isin([len(header), row_widths.mode()[0]]) & (row_widths >= named)), headers


def _footer_length(cells: pd.DataFrame, layout: Layout) -> int:
    """Count the rows after the last that has a time, or that looks like a row of prices with a damaged time."""
    times, places = (
        cells[key].to_numpy() for key in (layout.time_key, "service" if "service" in cells else "location")
    )
    for length, (time, place) in enumerate(zip(times[::-1], places[::-1], strict=True)):
        if read_time(time) or (place and (place == places[0] or time[:1] in set("#0123456789"))):
            return length
    return 0


def _names(header: Sequence[str]) -> list[str]:
    names = [plain_name(cell) for cell in header]
    while not names[-1]:
        names.pop()
    return names


def _has_text(cells: Sequence[str]) -> bool:
    return bool("".join(cells).strip())
