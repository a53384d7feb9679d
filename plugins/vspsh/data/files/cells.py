"""Find a table's header, and take the wanted cells from the rows between it and any footer."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from math import nan
from operator import itemgetter
from sys import intern

import pandas as pd

from vspsh.data.files.layouts import WANTED, Header, Layout, is_header, plain_name
from vspsh.data.files.number_text import read_whole_number
from vspsh.data.files.options import ReadOptions
from vspsh.data.files.other_layouts import header_rank
from vspsh.data.files.tables import CELLS_A_ROW, MAX_TITLE_ROWS, Allowance, NoPricesError, NumberedRow, TextTable
from vspsh.data.time_text import read_time

_SAMPLE_ROWS = 20
_TEXT = pd.StringDtype("python", na_value=nan)  # Arrow's strings would hold every copy of a cell that repeats


@dataclass(frozen=True)
class Body:
    cells: pd.DataFrame  # the layout's keys and `intact`, indexed by row number
    other_rows: list[int]  # titles, repeated headers and the footer
    other_nodes: Counter[str]  # the rows that --node left out


def find_header(table: TextTable, options: ReadOptions) -> tuple[Header, Iterator[NumberedRow]]:
    """Return the table's header, and the rows after it."""
    first = [row for row in islice(table.records, MAX_TITLE_ROWS + 1) if _has_text(row[1])]
    if not first:
        raise NoPricesError(f"{table.origin.name}: holds no prices: it is empty. {WANTED}")
    ranks = [header_rank(record, options) for _, record in first]
    if not any(ranks):
        raise NoPricesError(
            f"{table.origin.name}: holds no prices: no header that names a time and a price is in its first "
            f"{MAX_TITLE_ROWS} {table.origin.row_word}s. Add one, such as Timestamp,Price."
        )
    at = ranks.index(max(ranks))
    samples = [*first[at + 1 :], *islice(table.records, _SAMPLE_ROWS)]
    return Header(table.origin, *first[at], first[:at], samples), chain(samples, table.records)


def read_body(
    table: TextTable,
    header: Header,
    rows: Iterable[NumberedRow],
    layout: Layout,
    node: int | None,
    allowance: Allowance,
) -> Body:
    """Return the cells between the header and any footer. With `node`, other nodes' rows are never held."""
    names, time_at = _names(header.cells), layout.positions[layout.time_key]
    positions = layout.positions | {f"price {at}": at for at in layout.hour_columns}
    node_at = positions.get("location") if node is not None and not layout.feed.zones else None
    pick, named = itemgetter(*positions.values()), len(names)
    numbers, widths = list[int](), list[int]()
    other_rows, other_nodes = [number for number, _ in header.titles], Counter[str]()
    texts: list[str] = []

    @cache
    def other_node(text: str) -> str | None:
        place = _whole_number(text.strip())
        return place if place.isdecimal() and place != str(node) else None

    for number, record in rows:
        width = len(record)
        if width < named:
            record = [*record, *[""] * (named - width)]
        elif width > len(header.cells) and _has_text(record[named:]):
            width = 0
        is_timed = record[time_at][:1].isdigit() or read_time(record[time_at])
        if not is_timed:
            if not _has_text(record):
                continue
            is_units = not (numbers or other_nodes or is_header(record) or any(map(str.isdigit, "".join(record))))
            if is_units or _repeats_header(header, number, record, layout):
                other_rows.append(number)
                continue
        if is_timed and node_at is not None and (place := other_node(record[node_at])):
            other_nodes[place] += 1
            continue
        allowance.keep_rows(len(layout.hour_columns) or 1)
        numbers.append(number)
        widths.append(width)
        texts += map(intern, map(str.strip, pick(record)))  # most cells repeat, and so are held once

    columns = {key: texts[at :: len(positions)] for at, key in enumerate(positions)}
    cells = pd.DataFrame(columns, numbers, dtype=_TEXT)
    cells["intact"] = True
    if table.separator and len(cells):
        # A stray separator shifts a row's cells. One that ends every row does not.
        row_widths = pd.Series(widths, cells.index)
        cells["intact"] = row_widths.isin([len(header.cells), row_widths.mode()[0]]) & (row_widths >= named)
    end = len(cells) - _footer_length(cells, layout)
    if other_nodes and str(node) not in map(_whole_number, cells["location"].unique()):
        end = 0  # what is left is a footer, or damaged
    return Body(_one_row_an_hour(cells.iloc[:end], layout), sorted([*other_rows, *cells.index[end:]]), other_nodes)


def _repeats_header(header: Header, number: int, record: Sequence[str], layout: Layout) -> bool:
    """Tell whether the header or a title comes again, as they do in joined files, and refuse another table."""
    names = _names(record)
    if names == _names(header.cells) or (not layout.name and any(names == _names(title) for _, title in header.titles)):
        return True
    if is_header(record) or (not layout.name and (header_rank(record, ReadOptions()) > 1 or _marks(record, "start"))):
        raise header.origin.refusal(number, "a table with other columns begins. Give it its own file.")
    return not layout.name and _marks(record, "end")


def _marks(record: Sequence[str], edge: str) -> bool:
    """Recognize the lines around a table in PJM's old daily files, such as `End of Day Ahead LMP Data`."""
    return (name := plain_name(record[0])).startswith(f"{edge}_of_") and name.endswith("_data")


def _one_row_an_hour(cells: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Turn a column for each hour into a row for each. Its number tells the file's row and column."""
    if not layout.hour_columns:
        return cells
    shared = cells[[*layout.positions, "intact"]]
    hours = [
        shared.assign(hour=label, price=cells[f"price {at}"]).set_axis(cells.index * CELLS_A_ROW + at + 1)
        for at, label in layout.hour_columns.items()
    ]
    return pd.concat(hours).sort_index()


def _footer_length(cells: pd.DataFrame, layout: Layout) -> int:
    """Count the rows after the last that has a time, or that looks like a row of prices with a damaged time."""
    place_key = next(key for key in ("service", "location", "price") if key in cells)
    times, places = cells[layout.time_key].to_numpy(), cells[place_key].to_numpy()
    for length, (time, place) in enumerate(zip(times[::-1], places[::-1], strict=True)):
        is_usual_place = place_key != "price" and place == places[0]
        if read_time(time) or (place and (is_usual_place or time[:1] in set("#0123456789"))):
            return length
    return 0


def _whole_number(text: str) -> str:
    return plain if (plain := read_whole_number(text, ".")).isdecimal() else read_whole_number(text, ",")


def _names(header: Sequence[str]) -> list[str]:
    names = [plain_name(cell) or cell.strip() for cell in header]
    while not names[-1]:
        names.pop()
    return names


def _has_text(cells: Sequence[str]) -> bool:
    return bool("".join(cells).strip())
