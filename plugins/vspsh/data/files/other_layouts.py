"""Find the LMPs in a table that is not as Data Miner or gridstatus export it, such as EIA's or a user's own."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from vspsh.data.feeds import ENERGY
from vspsh.data.files.hour_labels import read_label
from vspsh.data.files.layouts import NOT_DAY_AHEAD, Header, Layout, is_header, plain_name
from vspsh.data.files.nodes import node_named, with_node
from vspsh.data.files.options import BEGINNING, ENDING, ReadOptions
from vspsh.data.files.tables import NoPricesError
from vspsh.data.time_text import read_time
from vspsh.errors import PriceFileError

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
    "nothing": "local prevailing us america stamp number num operating opr delivery market trade price of at da "
    "yyyy yy mm dd hh ss 1 24 0 23",
}
_MEANINGS = {word: meaning for meaning, words in _TIME_WORDS.items() for word in words.split()}
_TIME_WORD = "|".join(sorted(_MEANINGS, key=len, reverse=True))
_INDEX = re.compile(r"|index|unnamed_0|index_level_\d")  # pandas's names for an index that has none
_OPTIONAL = {
    "location": ("pnode_id", "pnodeid", "location_id", "node_id", "nodeid", "pnode", "node", "location"),
    "name": ("pnode_name", "pnodename", "location_name", "node_name", "hub", "name", "zone"),
    "market": ("market", "market_type", "market_run_id", "price_type"),
    "version": ("version_nbr", "versionnbr"),
    "current": ("row_is_current",),
}
_PRICE = re.compile(r"lmp|price|(\$|usd)\W*(per)?\W*mwh|^(da|day.?ahead)$")
_NO_LMP = re.compile(r"cong|loss|system.?energy|component|forecast|reserve|regulation|gas|kwh|cents|€|eur\b|type")
_DAY_AHEAD = re.compile(r"(^|_)(dam?|dalmp|day_?ahead)(_|$)")
_REAL_TIME = re.compile(r"(^|_)(rtm?|rtlmp|lmprt|real_?time|(5|five)_?min(ute)?s?)(_|$)")
_ZONE_HINT = re.compile(r"(^|_)(utc|gmt|est|cst|cpt|central_time|standard_time|time_?zone|tz)(_|$)")


def header_rank(cells: Sequence[str], options: ReadOptions) -> int:
    """Say how surely the row is a header of prices, from 0 to 3, so that a title is not taken for one."""
    names = [plain_name(cell) for cell in cells]
    if is_header(cells) or {"pnodeid", "totallmp"} <= set(names):
        return 3
    if sum(map(bool, names)) < 1 + (len(names) < 2) or any(read_time(cell.strip('" ')) for cell in cells):
        return 0
    priced = bool("value" in names or _hour_columns(cells)) or any(
        _is_price(cell) or _is(cell, options.price_column) for cell in cells if not _time_words(cell)
    )
    if any(_time_words(cell) or _is(cell, options.time_column) for cell in cells):
        return 1 + priced
    return int(priced and len(names) > 1)


def other_layout(header: Header, options: ReadOptions) -> Layout:
    """Find the columns by the words in their names, and by their first cells."""
    if not header.samples:
        raise NoPricesError(f"{header.origin.name}: holds no prices: no row follows the header.")
    hour_columns = _hour_columns(header.cells) or _hours_above(header)
    price_at = min(hour_columns) if hour_columns else _price_column(header, options)
    positions, hours = _time_columns(header, options, hour_columns)
    positions |= {key: at for key, names in _OPTIONAL.items() if (at := header.find(names)) is not None}
    if "location" in positions and not header.holds(positions["location"], lambda text: re.fullmatch(r"[\d.,]+", text)):
        positions["name"] = positions.pop("location")

    price, titles = header.cells[price_at].strip(), [" ".join(filter(None, cells)) for _, cells in header.titles]
    assumptions = [] if hour_columns or price == "total_lmp_da" else [f"the prices are those in {price!r}"]
    if not _says_day_ahead(header, price, [] if "market" in positions else titles) and "market" not in positions:
        assumptions.append("nothing names the market, so the prices are taken to be day-ahead")
    zone_in_doubt = any(_ZONE_HINT.search(plain_name(text)) for text in (*titles, *header.cells))
    return Layout(None, ENERGY, positions | {"price": price_at}, hours, hour_columns, zone_in_doubt, tuple(assumptions))


@lru_cache(maxsize=1024)
def _time_words(cell: str) -> frozenset[str]:
    """Return what the name of a time column tells, or nothing if it is another column."""
    name = plain_name(cell).replace("_", "")
    words = re.findall(_TIME_WORD, name)
    meanings = frozenset(_MEANINGS[word] for word in words)
    return meanings if "".join(words) == name and meanings - {"nothing"} else frozenset()


def _time_columns(
    header: Header, options: ReadOptions, hour_columns: dict[int, str]
) -> tuple[dict[str, int], dict[str, str]]:
    """Return the position of each time cell, and whether its name says that hours are beginning or ending."""
    words = {at: _time_words(cell) for at, cell in enumerate(header.cells) if at not in hour_columns}
    shown = {at: repr(header.cells[at]) for at in words}
    chosen = [at for at in words if _is(header.cells[at], options.time_column)]
    named = [at for at in words if words[at] or at in chosen]
    stamps = [at for at in named if header.holds(at, read_time)]
    stamps = stamps or [at for at in words if _INDEX.fullmatch(header.names[at]) and header.holds(at, read_time)]
    labels = [at for at in named if words[at] != {"date"} and header.holds(at, read_label) and at not in stamps]
    if not stamps or (options.time_column and not set(chosen) & {*stamps, *labels}):
        sought = f"named {options.time_column!r}" if options.time_column else "known by its name"
        raise NoPricesError(header.doubt(f"no column of dates or times is {sought}", shown.values(), "--time-column"))

    def best(columns: list[int]) -> int:
        order = ("utc", BEGINNING, ENDING, "eastern", "clock")
        ranks = {at: [at in chosen, *(word in words[at] for word in order)] for at in columns}
        if len(rivals := [shown[at] for at in columns if ranks[at] == max(ranks.values())]) > 1:
            raise PriceFileError(header.doubt("several columns could be the time", rivals, "--time-column"))
        return max(columns, key=ranks.__getitem__)

    stamp = best(stamps)
    is_whole = "clock" in words[stamp] and words[stamp] & {BEGINNING, ENDING}
    label = best(labels) if labels and not is_whole else None
    said = words[stamp] | (words[label] if label is not None and "clock" not in words[stamp] else set())
    key = "start" if "other zone" in said else next((zone for zone in ("utc", "eastern") if zone in said), "start")
    positions = {key: stamp} | ({} if label is None else {"hour": label})
    hours = {key: end for key, at in positions.items() for end in (BEGINNING, ENDING) if end in words[at]}
    if checks := [at for at in stamps if words[at] >= {"eastern", BEGINNING} and key == "utc" and key in hours]:
        positions["eastern"] = checks[0]
    return positions, hours


def _hour_columns(cells: Sequence[str]) -> dict[int, str]:
    labels = {at: label for at, cell in enumerate(cells) if read_label(label := cell.strip('" '))}
    return labels if len(labels) >= MIN_HOUR_COLUMNS else {}


def _hours_above(header: Header) -> dict[int, str]:
    """Read the hours of PJM's old daily files, which stand in a title, above each hour's TotalLMP."""
    if len(prices := [at for at, name in enumerate(header.names) if name.replace("_", "") == "totallmp"]) < 2:
        return {}
    for _, title in reversed(header.titles):
        if (labels := _hour_columns(title)).keys() >= set(prices):
            return {at: labels[at] for at in prices}
    raise header.origin.refusal(header.number, "no row above it gives the hour of each TotalLMP column.")


def _price_column(header: Header, options: ReadOptions) -> int:
    cells, names = header.cells, header.names
    others = [at for at, cell in enumerate(cells) if cell.strip() and not _time_words(cell)]
    if options.price_column:
        columns = [at for at in others if _is(cells[at], options.price_column)]
    else:
        ours = [at for at in others if options.node and node_named(cells[at]) == str(options.node)]
        columns = ours or [at for at in others if _is_price(cells[at])] or [at for at in others if names[at] == "value"]
        for is_better in (
            lambda name: not _REAL_TIME.search(name),
            _DAY_AHEAD.search,
            re.compile("(total_?)?lmp").fullmatch,
        ):
            columns = [at for at in columns if is_better(names[at])] or columns
    shown = [with_node(cells[at].strip()) for at in columns or others or range(len(cells))]
    if not columns:
        sought = f"named {options.price_column!r}" if options.price_column else "known by its name"
        raise NoPricesError(header.doubt(f"no column of prices is {sought}", shown, "--price-column"))
    is_elsewhere = options.node and node_named(cells[columns[0]]) not in (None, str(options.node))
    if len(columns) > 1 or (is_elsewhere and not options.price_column):
        cause = f"no one column is known to be node {options.node}'s" if options.node else "no --node picks a column"
        raise PriceFileError(header.doubt(cause, shown, "--price-column"))
    return columns[0]


def _is_price(cell: str) -> bool:
    name = cell.strip('" ').lower()
    return bool((_PRICE.search(name) or node_named(name)) and not _NO_LMP.search(name) and not read_label(name))


def _says_day_ahead(header: Header, price_column: str, titles: list[str]) -> bool:
    """Take the market from the price column, or else the nearest title, or else the sheet's or the file's name."""
    for text in (price_column, *reversed(titles), *reversed(Path(header.origin.name).name.split("["))):
        day_ahead, real_time = (market.search(plain_name(text)) for market in (_DAY_AHEAD, _REAL_TIME))
        if real_time and not day_ahead:
            raise NoPricesError(f"{header.origin.name}: {text.strip(']')[:60]!r} shows that it holds {NOT_DAY_AHEAD}")
        if day_ahead and not real_time:
            return True
    return False


def _is(cell: str, column: str | None) -> bool:
    return column is not None and (plain_name(cell) or cell.strip()) == (plain_name(column) or column)
