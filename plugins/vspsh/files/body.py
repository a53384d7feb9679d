"""Read the rows between a table's header and any footer as a DataFrame of text, and say what is left out."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, groupby, islice
from operator import itemgetter
from sys import intern

import pandas as pd

from vspsh.files.cell_text import read_time
from vspsh.files.formats import SEPARATORS, Row
from vspsh.files.origin import listed
from vspsh.files.tables import MAX_TITLE_ROWS, SURE_HEADER, Table, plain_name


@dataclass(frozen=True)
class Body:
    cells: pd.DataFrame  # the columns that were asked for, and `intact`, by row number
    other_places: Counter[str]  # the rows that were left out for their place
    omissions: list[str]  # the other rows and columns that were left out, in words
    is_whole: bool  # false if more rows follow `max_rows`


def read_body(
    table: Table,
    columns: Mapping[str, int],
    time: str,
    place: str,
    is_elsewhere: Callable[[str], bool] = lambda _: False,
    max_rows: int | None = None,
) -> Body:
    """Read the columns. `time` and `place` are the keys of two that tell a row of data, such as its hour and unit."""
    width = max(at + 1 for at, cell in enumerate(table.header) if cell or at in columns.values())
    pick, place_at, margins = itemgetter(*columns.values()), columns[place], list[Row]()
    counts, texts, spilled, other_places = dict[int, int](), list[str](), list[int](), Counter[str]()
    rows = table.rows([*columns.values()])
    for number, row in _data_rows(table, islice(rows, max_rows), columns[time], place_at, margins):
        if is_elsewhere(where := _cell(row, place_at)):
            other_places[where] += 1
            continue
        table.limit.spend("rows", 1)
        counts[number] = len(row)
        if any(map(str.strip, row[width:])):
            spilled.append(number)
        texts += map(intern, map(str.strip, pick([*row, *[""] * (width - len(row))])))  # most repeat, so are held once

    by_key = {key: texts[at :: len(columns)] for at, key in enumerate(columns)}
    cells = pd.DataFrame(by_key, [*counts], dtype=object).assign(intact=True)
    if table.origin.separator and counts:
        # A stray separator shifts a row's cells. One that ends every row does not.
        lengths = pd.Series(counts)
        is_usual = lengths.isin([len(table.header), lengths.mode()[0]]) & (lengths >= width)
        cells["intact"], spilled = is_usual & ~cells.index.isin(spilled), []
    is_whole = next(rows, None) is None
    others = [at for at in range(width) if at not in columns.values() and (table.header[at] or table.holds(at, bool))]
    omitted: dict[str, Sequence[object]] = {
        f"skipped as title, header or footer: {table.origin.row_word}": [row[0] for row in table.titles + margins],
        f"cells to the right of the header are not read: {table.origin.row_word}": spilled,
        "columns not read:": [table.header[at] or f"column {at + 1}" for at in others],
    }
    omissions = [f"{what} {listed(some)}" for what, some in omitted.items() if some]
    return Body(cells.sort_index(), other_places, omissions, is_whole)


def _data_rows(table: Table, rows: Iterable[Row], time_at: int, place_at: int, margins: list[Row]) -> Iterator[Row]:
    """Yield the rows of data, damaged ones too. Those with no time at a table's top or foot go to `margins`."""
    starts, places, untimed, outside = set[str](), set[str](), list[Row](), list[Row]()
    for is_timed, run in groupby(rows, lambda row: _is_timed(_cell(row[1], time_at))):
        if not is_timed and len(untimed := list(islice(run, MAX_TITLE_ROWS + 1))) <= MAX_TITLE_ROWS:
            continue
        if is_timed and (not starts or _joins_tables(table, untimed)):
            outside += untimed
            untimed = []
        for number, row in chain(untimed, run):
            starts.add(row[0])
            places.add(_cell(row, place_at))
            yield number, row
        untimed = []
    # A row that begins as the data does, or has its place, has lost its time or has other separators.
    first_words = set(map(_first_word, starts)) - {""}
    for number, row in outside + untimed:
        if not starts or _first_word(row[0]) in first_words or _cell(row, place_at) in places - {""}:
            yield number, row
        else:
            margins.append((number, row))


def _joins_tables(table: Table, rows: Sequence[Row]) -> bool:
    """Tell whether the header or a title comes again, as they do in joined files, and refuse another table."""
    known = [_words(table.header), *(_words(title) for _, title in table.titles)]
    for number, row in rows:
        if _words(row) not in known and table.rank(row) >= SURE_HEADER:
            raise table.origin.refusal(number, "a table with other columns begins. Give it its own file.")
    return any(_words(row) in known for _, row in rows)


@lru_cache(maxsize=4096)
def _is_timed(text: str) -> bool:
    """Tell whether a cell holds a time, even a damaged one. `48 rows` is a footer."""
    return bool(re.match(r"###|\d+(?!\d| [a-zA-Z])", text) or read_time(text))


def _cell(row: Sequence[str], at: int) -> str:
    return row[at].strip() if at < len(row) else ""


def _first_word(text: str) -> str:
    return re.split(rf"[ {SEPARATORS}]", text.strip(), maxsplit=1)[0]


def _words(row: Sequence[str]) -> list[str]:
    return [name for name in map(plain_name, row) if name]
