"""Tell a file's feed from its column names, and keep the rows that hold the day-ahead prices that bids use."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

import pandas as pd

from vspsh.data.feeds import ENERGY, PRICE_FEEDS, REAL_TIME, RESERVE, Feed, stored_feeds
from vspsh.data.files.hour_labels import read_label
from vspsh.data.files.options import BEGINNING, ReadOptions
from vspsh.data.files.tables import NumberedRow, Origin, listed
from vspsh.data.rows import map_distinct
from vspsh.errors import PriceFileError

ANCILLARY_FEED = "da_ancillary_services"
WANTED = f"Export {', '.join(str(feed.name) for feed in PRICE_FEEDS)} or {ANCILLARY_FEED} from Data Miner."

# The names that each cell may have, best first: Data Miner's, then gridstatus's.
Columns = dict[str, tuple[str, ...]]
_TIMES: Columns = {
    "utc": ("datetime_beginning_utc", "interval_start_utc"),
    "eastern": ("datetime_beginning_ept", "interval_start_local"),
    "start": ("interval_start", "time"),  # the name gives no zone
}
_NAMED_BEGINNING = [name for names in _TIMES.values() for name in names if name != "time"]
_OPTIONAL: Columns = {"version": ("version_nbr",), "current": ("row_is_current",), "market": ("market",)}
_ANCILLARY: Columns = {"service": ("ancillary_service",), "unit": ("unit",), "price": ("value",)}
_REAL_TIME_COLUMNS = {
    *("total_lmp_rt", "system_energy_price_rt", "congestion_price_rt", "marginal_loss_price_rt"),
    *("reg_ccp", "reg_pcp", "tier1_mw", "regd_mw", "tier_1_mw", "regulation_capability_clearing_price"),
}
_TITLE_WORDS = {"time", "market", "location", "service", "unit", "value"}  # they also label a title's cells
NOT_DAY_AHEAD = f"real-time prices, and bids need day-ahead ones. {WANTED} For settling, export {REAL_TIME.name}."


@dataclass(frozen=True)
class Header:
    origin: Origin
    number: int
    cells: Sequence[str]
    titles: list[NumberedRow]
    samples: list[NumberedRow]  # the first rows after it

    @property
    def names(self) -> list[str]:
        return [plain_name(cell) for cell in self.cells]

    def find(self, names: Iterable[str]) -> int | None:
        """Return the position of the first of these columns that the table has."""
        return next((self.names.index(name) for name in names if name in self.names), None)

    def holds(self, at: int, read: Callable[[str], object]) -> bool:
        """Tell whether `read` can read any of the column's first cells."""
        return any(read(cells[at].strip()) for _, cells in self.samples if at < len(cells))

    def doubt(self, cause: str, columns: Iterable[str], option: str) -> str:
        return f"{self.origin.row(self.number)}: {cause}. Name one with {option}: {listed(list(columns))}."


@dataclass(frozen=True)
class Layout:
    name: str | None  # of the Data Miner feed that the file came from, if it has that or gridstatus's layout
    feed: Feed
    positions: dict[str, int]  # of each cell that is read
    hours: dict[str, str]  # beginning or ending, for each time cell whose name says which
    hour_columns: dict[int, str] = field(default_factory=dict)  # the label at each position, if a row is a whole day
    zone_in_doubt: bool = False  # a title or a column speaks of a zone other than Eastern
    assumptions: tuple[str, ...] = ()

    @property
    def time_key(self) -> str:
        return next(key for key in _TIMES if key in self.positions)


@lru_cache(maxsize=1024)
def plain_name(cell: str) -> str:
    """Normalize a column's name, so that ` Total LMP DA ($/MWh)` is `total_lmp_da`."""
    return "_".join(re.findall(r"[a-z0-9]+", re.sub(r"[(\[](\$|usd)/mwh?[)\]]", "", cell.lower())))


def _is_known_column(cell: str) -> bool:
    return plain_name(cell) in _known_columns(*stored_feeds().values())


@cache
def _known_columns(*feeds: Feed) -> set[str]:
    tables = [
        _TIMES,
        _OPTIONAL,
        _ANCILLARY,
        *(feed.columns_for(mcp) for feed in feeds for mcp in ("mcp", "mcp_capped")),
    ]
    return _REAL_TIME_COLUMNS.union(*(names for columns in tables for names in columns.values()))


def is_header(cells: Iterable[str]) -> bool:
    known = {plain_name(cell) for cell in cells if _is_known_column(cell)}
    return len(known) >= 2 and not known <= _TITLE_WORDS


def published_layout(header: Header, reserve_price_column: str, options: ReadOptions) -> Layout | None:
    """Tell the feed from the header, and find its columns. Return None if neither PJM nor gridstatus laid it out."""
    origin, number, names = header.origin, header.number, header.names
    found = [feed for feed in stored_feeds().values() if set(names) & set(feed.columns[feed.identified_by])]
    if REAL_TIME in found and "total_lmp_da" not in names:
        found = [] if options.price_column else [REAL_TIME]
    feed, real_time = next(iter(found), None), [name for name in names if name in _REAL_TIME_COLUMNS]
    if real_time and feed is not REAL_TIME and "total_lmp_da" not in names and not options.price_column:
        raise origin.refusal(number, f"the column {real_time[0]} shows that it holds {NOT_DAY_AHEAD}")
    if feed is ENERGY and (options.price_column or options.time_column or not _is_lmp_export(header)):
        return None
    if feed:
        required = feed.columns_for(reserve_price_column)
        is_live = feed.live_name and required["issued"][-1] in names
        source = (feed.live_name if is_live else feed.name) or feed.description
    elif "ancillary_service" in names:
        feed, source, required = RESERVE, ANCILLARY_FEED, _ANCILLARY
    else:
        return None
    if feed is ENERGY and "total_lmp_da" not in names:  # only `Market` tells gridstatus's day-ahead from its real-time
        required = required | {"market": ("market",)}

    positions = {}
    for key, choices in (_TIMES | _OPTIONAL | required).items():
        name = next((name for name in choices if name in names), choices[0])
        if names.count(name) > 1 or (name not in names and key in required and key != "eastern"):
            raise origin.refusal(number, f"needs one column {name}, and has {names.count(name)}. {WANTED}")
        if name in names:
            positions[key] = names.index(name)
    if not positions.keys() & _TIMES.keys():
        raise origin.refusal(number, f"needs a column datetime_beginning_utc or datetime_beginning_ept. {WANTED}")
    hours = (options.hours if header.find(_NAMED_BEGINNING) is None and feed is ENERGY else None) or BEGINNING
    return Layout(source, feed, positions, dict.fromkeys(_TIMES, hours))


def _is_lmp_export(header: Header) -> bool:
    node, time = header.find(ENERGY.columns["location"]), header.find((*_NAMED_BEGINNING, "time"))
    if node is None or time is None or header.holds(time, read_label):
        return False
    has_ids = not header.samples or header.holds(node, lambda text: text[:1].isdigit())
    return has_ids and header.find(("total_lmp_da", "market", "interval_start", "interval_start_utc")) is not None


def day_ahead_rows(origin: Origin, layout: Layout, cells: pd.DataFrame) -> pd.DataFrame:
    """Drop other services' and areas' rows. One that doesn't say what it is may be ours but damaged, so it stays."""
    if "market" in cells:
        cells = _naming("market", cells)
        other = ~map_distinct(cells["market"], plain_name).isin(
            ["day_ahead_hourly", "day_ahead", "dayahead", "dam", "da"]
        )
        if len(markets := cells["market"][other & cells["intact"]]):
            cause = f"the market is {markets.iloc[0]!r}. Only day-ahead prices are read, and no real-time ones."
            raise origin.refusal(markets.index[0], cause)
    if layout.feed.is_forecast and layout.feed.zones:  # PJM's export has every area's load
        cells, names = _naming("location", cells), [name for names in layout.feed.zones.values() for name in names]
        return cells[cells["location"].str.upper().isin(names) | ~cells["intact"]]
    if not (wanted := (layout.feed.service or "").lower()):
        return cells

    cells = _naming("service", cells)
    service = map_distinct(cells["service"], lambda text: " ".join(text.lower().split()))
    if layout.name == ANCILLARY_FEED:
        _refuse_real_time(origin, cells["service"][service.str.match(r"(rto|mad) ")])
        cells = _naming("unit", cells).assign(location=map_distinct(service, _zone_of))
        ours = service.str.contains(rf"(?<!non[- ]){wanted}$") & cells["unit"].str.lower().str.contains(r"price|\$")
    else:
        _refuse_real_time(origin, cells["service"][service.isin(["sr", "pr", "30min", "reg"])])
        _refuse_real_time(origin, cells["location"][cells["location"].str.lower() == "pjm_rto"])
        ours = service == wanted
    return cells[ours | ~cells["intact"]]


def _naming(key: str, cells: pd.DataFrame) -> pd.DataFrame:
    return cells.assign(intact=cells["intact"] & (cells[key] != ""))


def _refuse_real_time(origin: Origin, names: pd.Series) -> None:
    """Refuse the real-time reserve feeds, which differ from the day-ahead ones only in these names."""
    if len(names):
        raise PriceFileError(f"{origin.row(names.index[0])}: {names.iloc[0]!r} is PJM's name for {NOT_DAY_AHEAD}")


def _zone_of(service: str) -> str:
    return "RTO" if service.startswith("pjm rto ") else "MAD" if "mid-atlantic" in service else service
