"""Find a table's columns of prices and of times, by the words in their names and by their first cells."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

from vspsh.errors import FileError
from vspsh.files.cell_text import read_time
from vspsh.files.hour_labels import read_label
from vspsh.files.nodes import node_named, with_node
from vspsh.files.options import BEGINNING, ENDING, UTC_ZONE, ReadOptions
from vspsh.files.origin import NoTableError, listed
from vspsh.files.tables import SURE_HEADER, Table, plain_name
from vspsh.market.calendar import EASTERN
from vspsh.series.feeds import FEEDS

MIN_HOUR_COLUMNS = 12  # fewer numbers in a header are more likely to be nodes

# A time column's name is made of these words alone. Each is listed under what it tells.
_TIME_WORDS = {
    "clock": "datetime timestamp time hours hour hr interval period ts dt",
    "date": "date day",
    BEGINNING: "beginning begin starting start hb",
    ENDING: "ending end he",
    "utc": "utc gmt",
    "eastern": "eastern ept et newyork",
    "other zone": "est edt standard central cpt cst ct",
    "nothing": "local prevailing us america stamp number num operating opr delivery market trade price forecast "
    "of at da yyyy yy mm dd hh ss 1 24 0 23",
}
_MEANINGS = {word: meaning for meaning, words in _TIME_WORDS.items() for word in words.split()}
_TIME_WORD = "|".join(sorted(_MEANINGS, key=len, reverse=True))
_INDEX = re.compile(r"|index|unnamed_0|index_level_\d")  # pandas's names for an index that has none
_PRICE = re.compile(r"lmp|price|(\$|usd)\W*(per)?\W*[mk]wh|^(da|day.?ahead)$")
_NO_LMP = re.compile(r"cong|loss|system.?energy|component|reserve|regulation|gas|type")
_OTHER_UNIT = re.compile(r"[kg]wh|cents?\b|¢|€|eur\b", re.IGNORECASE)
DAY_AHEAD_WORDS = re.compile(r"(^|_)(dam?|dalmp|day_?ahead)(_|$)")
REAL_TIME_WORDS = re.compile(r"(^|_)(rtm?|rtlmp|lmprt|real_?time|unverified|(5|five)_?min(ute)?s?)(_|$)")
FORECAST_WORDS = re.compile(r"forecast|frcst|fcst|predict")
_ZONE_HINT = re.compile(r"(^|_)(utc|gmt|est|cst|cpt|central_time|standard_time|time_?zone|tz)(_|$)")


@dataclass(frozen=True)
class TimeColumns:
    positions: dict[str, int]  # of the `time`, any `hour` of its date, and any `eastern` time that checks a UTC one
    marks: dict[str, str]  # beginning or ending, for each whose name says which
    zone: ZoneInfo | None  # if their names say it
    zone_in_doubt: bool  # a title or a column speaks of a zone other than Eastern


def header_rank(cells: Sequence[str], options: ReadOptions) -> int:
    """Say how surely the row is a header of prices, so that a title is not taken for one."""
    names = {plain_name(cell) for cell in cells} - {""}
    if not names or len(cells) < 2 or any(read_time(cell.strip()) for cell in cells):
        return 0
    declared = [name for feed in FEEDS.values() for name in feed.columns["value"]]
    is_timed = any(_time_words(cell) or _is(cell, options.time_column) for cell in cells)
    is_declared = not names.isdisjoint([*declared, "totallmp", "mcp", "ancillary_service"])
    is_priced = (
        is_declared
        or "value" in names
        or bool(_hour_labels(cells))
        or any(_is_price(cell) or _is(cell, options.price_column) for cell in cells if not _time_words(cell))
    )
    if is_timed and is_priced:
        return SURE_HEADER + is_declared
    return int(is_timed or is_priced)


def price_column(table: Table, options: ReadOptions) -> int:
    cells, names = table.header, table.names
    others = [at for at, cell in enumerate(cells) if cell and not _time_words(cell)]
    if options.price_column:
        columns = [at for at in others if _is(cells[at], options.price_column)]
    else:
        ours = [at for at in others if options.node and node_named(cells[at]) == str(options.node)]
        columns = ours or [at for at in others if _is_price(cells[at])] or [at for at in others if names[at] == "value"]
        for is_better in (
            lambda name: not (REAL_TIME_WORDS.search(name) or FORECAST_WORDS.search(name)),
            DAY_AHEAD_WORDS.search,
            re.compile("(total_?)?lmp").fullmatch,
        ):
            columns = [at for at in columns if is_better(names[at])] or columns
    shown = [with_node(cells[at]) for at in columns or others or range(len(cells))]
    if not columns:
        sought = f"named {options.price_column!r}" if options.price_column else "known by its name"
        raise NoTableError(_doubt(table, f"no column of prices is {sought}", shown, "--price-column"))
    is_elsewhere = options.node and node_named(cells[columns[0]]) not in (None, str(options.node))
    if len(columns) > 1 or (is_elsewhere and not options.price_column):
        cause = f"no one column is known to be node {options.node}'s" if options.node else "no --node picks a column"
        raise FileError(_doubt(table, cause, shown, "--price-column"))
    if _OTHER_UNIT.search(price := cells[columns[0]]):
        raise table.refusal(f"{price!r} is not in $/MWh. Convert its prices to that, and rename the column.")
    return columns[0]


def time_columns(table: Table, taken: Collection[int], options: ReadOptions) -> TimeColumns:
    words = {at: _time_words(cell) for at, cell in enumerate(table.header) if at not in taken}
    shown = {at: repr(table.header[at]) for at in words}
    chosen = [at for at in words if _is(table.header[at], options.time_column)]
    named = [at for at in words if words[at] or at in chosen]
    stamps = [at for at in named if table.holds(at, read_time)]
    stamps = stamps or [at for at in words if _INDEX.fullmatch(table.names[at]) and table.holds(at, read_time)]
    labels = [at for at in named if words[at] != {"date"} and at not in stamps and table.holds(at, read_label)]
    if not stamps or (options.time_column and not set(chosen) & {*stamps, *labels}):
        sought = f"named {options.time_column!r}" if options.time_column else "known by its name"
        raise NoTableError(_doubt(table, f"no column of dates or times is {sought}", shown.values(), "--time-column"))

    def best(columns: list[int]) -> int:
        order = ("utc", BEGINNING, ENDING, "eastern", "clock")
        ranks = {at: [at in chosen, *(word in words[at] for word in order)] for at in columns}
        if len(rivals := [shown[at] for at in columns if ranks[at] == max(ranks.values())]) > 1:
            raise FileError(_doubt(table, "several columns could be the time", rivals, "--time-column"))
        return max(columns, key=ranks.__getitem__)

    times, said = {"time": (stamp := best(stamps))}, words[stamp]
    if labels and not ("clock" in said and said & {BEGINNING, ENDING}):
        times["hour"] = best(labels)
        said |= words[times["hour"]] if "clock" not in said else frozenset()
    marks = {key: end for key, at in times.items() for end in (BEGINNING, ENDING) if end in words[at]}
    zone = None if "other zone" in said else UTC_ZONE if "utc" in said else EASTERN if "eastern" in said else None
    if zone is UTC_ZONE and "time" in marks:
        eastern = [at for at in stamps if words[at] >= {"eastern", BEGINNING}]
        times |= {"eastern": eastern[0]} if eastern else {}
    texts = [*table.header, *(cell for _, title in table.titles for cell in title)]
    return TimeColumns(times, marks, zone, any(_ZONE_HINT.search(plain_name(text)) for text in texts))


@lru_cache(maxsize=1024)
def _time_words(cell: str) -> frozenset[str]:
    """Return what the name of a time column tells, or nothing if it is another column."""
    name = plain_name(cell).replace("_", "")
    words = re.findall(_TIME_WORD, name)
    meanings = frozenset(_MEANINGS[word] for word in words)
    return meanings if "".join(words) == name and meanings - {"nothing"} else frozenset()


def _hour_labels(cells: Sequence[str]) -> dict[int, str]:
    labels = {at: cell.strip() for at, cell in enumerate(cells) if read_label(cell)}
    return labels if len(labels) >= MIN_HOUR_COLUMNS else {}


def hour_columns(table: Table) -> dict[int, str]:
    """Return the hour of each column, if a row is a day. In PJM's old daily files they stand above each TotalLMP."""
    if len(prices := [at for at, name in enumerate(table.names) if name.replace("_", "") == "totallmp"]) < 2:
        return _hour_labels(table.header)
    for _, title in reversed(table.titles):
        if (labels := _hour_labels(title)).keys() >= set(prices):
            return {at: labels[at] for at in prices}
    raise table.refusal("no row above it gives the hour of each TotalLMP column.")


def _is_price(cell: str) -> bool:
    name = cell.strip().lower()
    return bool((_PRICE.search(name) or node_named(name)) and not _NO_LMP.search(name) and not read_label(name))


def _is(cell: str, column: str | None) -> bool:
    return column is not None and (plain_name(cell) or cell.strip()) == (plain_name(column) or column)


def _doubt(table: Table, cause: str, columns: Iterable[str], option: str) -> str:
    return f"{table.origin.row(table.number)}: {cause}. Name one with {option}: {listed(list(columns))}."
