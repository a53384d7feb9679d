"""Tell what a table of prices or forecasts holds, and which columns mean what."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vspsh.files import column_names
from vspsh.files.ancillary import FIVE_MINUTE_SOURCE, HOURLY_SOURCE, REAL_TIME_NAMES, is_of_feed
from vspsh.files.cell_text import map_distinct
from vspsh.files.column_names import DAY_AHEAD_WORDS, FORECAST_WORDS, REAL_TIME_WORDS, TimeColumns
from vspsh.files.options import ReadOptions
from vspsh.files.origin import NoTableError, Origin, listed
from vspsh.files.tables import Table, plain_name
from vspsh.series.feeds import (
    ENERGY_PRICES,
    FEEDS,
    PRICE_FORECAST,
    REAL_TIME_PRICES,
    REAL_TIME_RESERVE_PRICES,
    REGULATION_PRICES,
    RESERVE_PRICES,
    VERSION_COLUMNS,
    Feed,
)

ANCILLARY_FEED = "da_ancillary_services"
NOT_DAY_AHEAD = (
    f"real-time prices, and bids need day-ahead ones. Export {ENERGY_PRICES.name}, {RESERVE_PRICES.name} or "
    f"{ANCILLARY_FEED} from Data Miner. For settling, export {REAL_TIME_PRICES.name} or {HOURLY_SOURCE}."
)

Names = dict[str, tuple[str, ...]]  # the names that each column may have, best first
_NODE: Names = {
    "location": ("pnode_id", "pnodeid", "location_id", "node_id", "nodeid", "pnode", "node", "location"),
    "name": ("pnode_name", "pnodename", "location_name", "node_name", "hub", "name", "zone"),
}
_MARKET: Names = {"market": ("market", "market_type", "market_run_id", "price_type")}
_VERSIONS: Names = dict(VERSION_COLUMNS)
_ANCILLARY: Names = {"service": ("ancillary_service",), "unit": ("unit",), "value": ("value",)}
_INTERVALS: Names = {"location": ("locale",), "service": ("service", "service_type")}
_REAL_TIME_RESERVE = ("reg_ccp", "reg_pcp", "tier1_mw", "regd_mw", "tier_1_mw", "regulation_capability_clearing_price")
_ISSUED = re.compile(r"issue|vintage|evaluated|forecast_(made|run|origin)")


@dataclass(frozen=True)
class Layout:
    feed: Feed
    source: str | None  # the feed that the file came from, if its columns show one. Otherwise it is taken to be LMPs.
    columns: dict[str, int]  # the position of each cell that is read
    titles: dict[str, str]  # the file's own name for each
    times: TimeColumns
    hour_columns: dict[int, str]  # the label at each position, if a row is a whole day
    assumptions: list[str]


def layouts_of(table: Table, reserve_price_column: str, options: ReadOptions) -> list[Layout]:
    """Return a layout for each feed in the table. An export of both markets has two."""
    if not next(table.rows([0]), None):
        raise NoTableError(f"{table.origin.name}: no row follows the header.")

    def layout(feed: Feed, source: str | None, columns: dict[str, int], hours: dict[int, str]) -> Layout:
        times = column_names.time_columns(table, {*columns.values(), *hours}, options)
        titles = {key: table.header[at] or "the index" for key, at in (columns | times.positions).items()}
        assumptions = [] if source else _assumptions_of_lmps(table, columns, options)
        return Layout(feed, source, columns | times.positions, titles, times, hours, assumptions)

    if found := _real_time_services(table, reserve_price_column):
        return [layout(*each, {}) for each in found]
    if (at := table.find(_REAL_TIME_RESERVE)) is not None:
        raise table.refusal(f"the column {table.header[at]} shows that it holds {NOT_DAY_AHEAD}")
    if feeds := _feeds_in(table, options):
        return [layout(feed, *_declared(table, feed, reserve_price_column, options), {}) for feed in feeds]
    if "ancillary_service" in table.names:
        return [
            layout(
                RESERVE_PRICES,
                ANCILLARY_FEED,
                _required(table, _ANCILLARY, RESERVE_PRICES) | _optional(table, _VERSIONS),
                {},
            )
        ]
    hours = column_names.hour_columns(table)
    price_at = min(hours) if hours else column_names.price_column(table, options)
    return [layout(ENERGY_PRICES, None, _node_columns(table) | _optional(table, _MARKET) | {"value": price_at}, hours)]


def rows_of_feed(origin: Origin, layout: Layout, cells: pd.DataFrame) -> pd.DataFrame:
    """Leave out other services and areas. A row that doesn't say what it is may be ours but damaged, so it stays."""
    kinds = {key: map_distinct(cells[key], plain_name) for key in ("market", "service", "unit") if key in cells}
    if layout.feed.is_forecast and layout.feed.zones and "location" in cells:  # PJM's export has every area's load
        kinds["area"] = map_distinct(cells["location"], plain_name)
    cells, ours = cells.copy(), pd.Series(True, cells.index)
    for kind in kinds.values():
        cells["intact"] &= kind != ""
    if "market" in kinds:
        is_other = cells["intact"] & ~kinds["market"].str.fullmatch(r"day_?ahead(_hourly)?|dam?")
        cause = "is not the day-ahead market. No real-time prices are read in this layout."
        origin.refuse_any(cells["market"].rename(layout.titles["market"]), is_other, cause)
    if "area" in kinds:
        ours = kinds["area"].isin([name.lower() for names in layout.feed.zones.values() for name in names])
    if layout.source in (HOURLY_SOURCE, FIVE_MINUTE_SOURCE):
        ours = is_of_feed(layout.feed, kinds["service"])
        if layout.source == HOURLY_SOURCE:
            ours &= cells["unit"].str.contains(r"(?i)price|\$")
            cells["location"] = kinds["service"].str[:3].str.upper()
    elif "service" in kinds:
        service, wanted = kinds["service"], plain_name(str(layout.feed.service))
        cause = "is PJM's name for a real-time price, but the file began with day-ahead ones. Give each its own file."
        origin.refuse_any(cells["service"].rename(""), service.str.fullmatch(REAL_TIME_NAMES), cause)
        ours = service == wanted
        if layout.source == ANCILLARY_FEED:
            ours = service.str.contains(rf"(?<!non_){wanted}$") & cells["unit"].str.contains(r"(?i)price|\$")
            zone = service.mask(service.str.contains("mid_atlantic"), "MAD")
            cells["location"] = zone.mask(service.str.startswith("pjm_rto_"), "RTO")
    return cells[ours | ~cells["intact"]]


def _real_time_services(table: Table, reserve_price_column: str) -> list[tuple[Feed, str, dict[str, int]]]:
    """Find the feeds in an export of real-time services. Only its rows' names tell it from a day-ahead one."""
    at = table.find((*_INTERVALS["service"], *_ANCILLARY["service"]))
    if at is None or not table.holds(at, lambda text: re.fullmatch(REAL_TIME_NAMES, plain_name(text))):
        return []
    reserve, regulation = REAL_TIME_RESERVE_PRICES, REGULATION_PRICES
    if table.names[at] == "ancillary_service":
        columns = _required(table, _ANCILLARY, reserve) | _optional(table, _VERSIONS)
        return [(reserve, HOURLY_SOURCE, columns), (regulation, HOURLY_SOURCE, columns)]
    prices: dict[Feed, Names] = {
        reserve: {"value": RESERVE_PRICES.columns_for(reserve_price_column)["value"]},
        regulation: {"value": ("reg_ccp",), "addend": ("reg_pcp",)},
    }
    found = [feed for feed in prices if _optional(table, prices[feed])] or [reserve]
    return [(feed, FIVE_MINUTE_SOURCE, _required(table, _INTERVALS | prices[feed], feed)) for feed in found]


def _feeds_in(table: Table, options: ReadOptions) -> list[Feed]:
    def is_there(feed: Feed) -> bool:
        if not feed.identified_by:
            return False
        keys = ("location", "value", "addend", "mark") if feed.zones else (feed.identified_by,)
        return any(table.find(feed.columns.get(key, ())) is not None for key in keys)

    found = [feed for feed in FEEDS.values() if is_there(feed)]
    if forecasts := [feed for feed in found if feed.is_forecast]:
        return [feed for feed in forecasts if feed.zones][:1] or forecasts[:1]  # any file of issues passes for prices
    if ENERGY_PRICES in found and not {"total_lmp_da", "market"} & {
        *table.names
    }:  # gridstatus's LMP may be of any market
        found.remove(ENERGY_PRICES)
    return [feed for feed in found if feed.zones or not options.price_column]


def _declared(table: Table, feed: Feed, reserve_price_column: str, options: ReadOptions) -> tuple[str, dict[str, int]]:
    """Return the source's name, and the columns that its feed declares. A node, or the only zone, may be left out."""
    wanted = feed.columns_for(reserve_price_column)
    required: Names = {key: wanted[key] for key in ("value", "addend", "service", "issued") if key in wanted}
    if len(feed.zones) > 1:
        required["location"] = wanted["location"]
    if feed is PRICE_FORECAST and (options.price_column or table.find(required["value"]) is None):
        required["value"] = (table.names[column_names.price_column(table, options)],)
    columns = (
        _optional(table, _VERSIONS | {"location": wanted.get("location", ())}) if feed.zones else _node_columns(table)
    )
    columns |= _required(table, required, feed) | _optional(table, _MARKET if feed is ENERGY_PRICES else {})
    is_live = feed.live_name and table.find(wanted["issued"][1:2]) is not None
    return (feed.live_name if is_live else feed.name) or feed.description, columns


def _assumptions_of_lmps(table: Table, columns: dict[str, int], options: ReadOptions) -> list[str]:
    """Say what is assumed of a table such as EIA's or a user's own. Refuse it if it says that it holds no LMPs."""
    name, price = table.origin.name, table.header[columns["value"]]
    titles = [" ".join(filter(None, cells)) for _, cells in table.titles]
    texts = [price, *reversed(titles), *reversed(Path(name).name.removesuffix("]").split("["))]
    said = [cell for cell in table.header if _ISSUED.search(plain_name(cell))]
    said += [text for text in texts if FORECAST_WORDS.search(text.lower()) and "actual" not in price.lower()]
    if said:
        wanted = ", ".join(names[0] for names in PRICE_FORECAST.columns.values())
        raise NoTableError(f"{name}: {said[0][:60]!r} shows that it holds a forecast, which needs {wanted}.")
    assumptions = [] if column_names.hour_columns(table) else [f"the prices are those in {price!r}"]
    for text in [price] if "market" in columns else texts:  # the nearest text that names one market decides
        day_ahead, real_time = (words.search(plain_name(text)) for words in (DAY_AHEAD_WORDS, REAL_TIME_WORDS))
        if real_time and not day_ahead:
            raise NoTableError(f"{name}: {text[:60]!r} shows that it holds {NOT_DAY_AHEAD}")
        if day_ahead and not real_time:
            return assumptions
    if "market" in columns:
        return assumptions
    if (
        {"interval_start", "lmp"} <= {*table.names}
        and columns.keys() & {"location", "name"}
        and not options.price_column
    ):
        raise table.refusal(
            "has gridstatus's columns but no Market, so its prices may be real-time ones. If they are day-ahead, "
            f"keep that column, or give --price-column {price}."
        )
    return [*assumptions, "nothing names the market, so the prices are taken to be day-ahead"]


def _required(table: Table, wanted: Names, feed: Feed) -> dict[str, int]:
    columns = _optional(table, wanted)
    if missing := [names[0] for key, names in wanted.items() if key not in columns]:
        raise table.refusal(f"{feed.description} need the column {missing[0]}. It has {listed(table.header)}.")
    return columns


def _optional(table: Table, wanted: Names) -> dict[str, int]:
    return {key: at for key, names in wanted.items() if (at := table.find(names)) is not None}


def _node_columns(table: Table) -> dict[str, int]:
    """Return the column of pnode ids, or else of the nodes' names, and those of the versions."""
    columns = _optional(table, _NODE | _VERSIONS)
    if "location" in columns and table.holds(columns["location"], lambda text: re.fullmatch(r"\d[\d.,\sE+]*", text)):
        columns.pop("name", None)
    elif "location" in columns:
        columns["name"] = columns.pop("location")
    return columns
