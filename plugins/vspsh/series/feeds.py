"""The hourly series. To add one, declare it here: it is then pulled, imported, validated and guarded."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time

from vspsh.market.calendar import DAY, EASTERN, day_of
from vspsh.market.products import ENERGY, REGULATION, RESERVE, SERVICES, products
from vspsh.plant import Plant
from vspsh.series.plausibility import LMP_RULES, LOAD_RULES, REGULATION_RULES, RESERVE_RULES, Rule

VERSION_COLUMNS = {"version": ("version_nbr", "versionnbr"), "current": ("row_is_current",)}


@dataclass(frozen=True, eq=False)
class Feed:
    product: str  # its key in the warehouse, and for a forecaster
    name: str | None  # Data Miner's. A feed with none can only be imported.
    description: str
    location_of: Callable[[Plant], object]  # the plant's node or zone, or None if the plant has no use for the feed
    # The names of its `location` and `value` columns, and of any others. Data Miner's name comes first.
    # An `addend` is added to the value, and a `mark` only shows that a file is of this feed.
    # A forecast has an `issued` column. Every issue of it is kept, and `days_ahead` is the furthest that bids read.
    columns: Mapping[str, tuple[str, ...]]
    bounds: tuple[float, float]  # a value outside them is taken for a slipped decimal point or a placeholder
    rules: tuple[Rule, ...] = ()  # what else its values must meet to be plausible
    unit: str = "$/MWh"
    identified_by: str | None = "value"  # the column that tells its files from other feeds', if one does
    live_name: str | None = None  # of a second feed that has only the newest issue. Its times' names come second.
    zones: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # PJM's names for each. None means nodes.
    service: str | None = None  # the rows to keep, if the feed mixes services
    price_effect: int = 0  # for our forecast to use it: 1 if more of it raises the price, and −1 if it lowers it
    is_filtered_in_eastern: bool = False  # whether Data Miner takes its range of hours in Eastern time
    correction_days: int = 7  # for how long it is pulled again, because PJM may change its values
    first_day: date = date.min
    history_days: int = 365  # how far back a bid reads
    pull_days: int = 365  # how much of that it pulls by itself, which is what one request can fetch
    days_ahead: int = 1  # PJM issues a day's values this many days before it,
    issue_time: time = time(13, 30)  # by this time, Eastern

    @property
    def is_forecast(self) -> bool:
        return "issued" in self.columns

    @property
    def is_real_time(self) -> bool:
        return self.product.startswith("real_time")

    @property
    def value_word(self) -> str:
        return "price" if "$" in self.unit else "value"

    def last_day_issued(self, moment: datetime) -> date:
        """Return the last operating day whose values PJM had issued by `moment`."""
        return day_of(moment) + (self.days_ahead - (moment.astimezone(EASTERN).time() < self.issue_time)) * DAY

    def columns_for(self, reserve_price_column: str) -> dict[str, tuple[str, ...]]:
        """Return the columns' names, with the uncapped price in place of the capped one if the setting asks for it."""
        suffix = "_capped" if reserve_price_column == "mcp" else ""
        return {key: tuple(name.removesuffix(suffix) for name in names) for key, names in self.columns.items()}


ENERGY_PRICES = Feed(
    product=ENERGY,
    name="da_hrl_lmps",
    description="energy prices",
    location_of=lambda plant: plant.market.pnode_id,
    columns={"location": ("pnode_id", "location_id", "location"), "value": ("total_lmp_da", "lmp")},
    bounds=(-5_000, 10_000),
    rules=LMP_RULES,
    history_days=3 * 365 + 42,  # three years, to learn the seasons
    pull_days=364,
)
RESERVE_PRICES = Feed(
    product=RESERVE.name,
    name="da_reserve_market_results",
    description="reserve prices",
    location_of=RESERVE.zone_of,
    columns={
        "location": ("locale",),
        "service": ("service", "service_type"),
        "value": ("mcp_capped", "market_clearing_price_capped"),
    },
    bounds=(0, 10_000),
    rules=RESERVE_RULES,
    zones={"RTO": ("PJM RTO Reserve Zone",), "MAD": ("Mid-Atlantic/Dominion Reserve Subzone",)},
    service="Synchronized Reserve",
    first_day=date(2022, 10, 1),
)
REGULATION_PRICES = Feed(
    product=REGULATION.name,
    name="reg_zone_prelim_bill",
    description="regulation prices",
    location_of=REGULATION.zone_of,
    columns={"value": ("rmccp",), "addend": ("rmpcp",), "mark": ("total_pjm_assigned_reg", "total_pjm_reg_purchases")},
    bounds=(0, 20_000),
    rules=REGULATION_RULES,
    zones={"RTO": ("PJM_RTO",)},
    is_filtered_in_eastern=True,
    days_ahead=-1,
    issue_time=time(5),
    correction_days=40,  # until the fifth business day of the next month
)
LOAD = Feed(
    product="load",
    name="load_frcstd_hist",
    live_name="load_frcstd_7_day",
    description="load forecasts",
    location_of=lambda plant: "RTO",
    columns={
        "issued": ("evaluated_at_utc", "evaluated_at_datetime_utc", "publish_time"),
        "utc": ("forecast_hour_beginning_utc", "forecast_datetime_beginning_utc"),
        "eastern": ("forecast_hour_beginning_ept", "forecast_datetime_beginning_ept"),
        "location": ("forecast_area",),
        "value": ("forecast_load_mw", "load_forecast"),
    },
    bounds=(20_000, 400_000),
    rules=LOAD_RULES,
    unit="MW",
    price_effect=1,
    zones={"RTO": ("RTO", "RTO_COMBINED")},
    history_days=400,
    pull_days=90,  # PJM sends every area's every issue, and three months forecast nearly as well as a year
    days_ahead=6,
)
PRICE_FORECAST = Feed(
    product="price_forecast",
    name=None,
    description="price forecasts",
    location_of=lambda plant: plant.market.pnode_id,
    columns={
        "issued": ("issued_at_utc", "issued_at", "issue_time_utc", "issue_time", "publish_time"),
        "utc": ("hour_beginning_utc",),
        "location": ("pnode_id",),
        "value": ("price_usd_per_mwh",),
    },
    bounds=ENERGY_PRICES.bounds,
    rules=LMP_RULES,
    identified_by="issued",
    history_days=400,
    days_ahead=6,
)
REAL_TIME_PRICES = Feed(
    product="real_time",
    name="rt_hrl_lmps",
    description="real-time prices",
    location_of=lambda plant: plant.market.pnode_id,
    columns={"location": ("pnode_id",), "value": ("total_lmp_rt",)},
    bounds=ENERGY_PRICES.bounds,
    rules=LMP_RULES,
    days_ahead=-5,  # they post on the next business day, which a long weekend puts off
)
RECENT_PRICES = replace(
    REAL_TIME_PRICES,
    product="real_time_unverified",
    name="rt_unverified_hrl_lmps",
    description="unverified real-time prices",
    identified_by=None,
    history_days=0,  # only real-time offers read them
)
REAL_TIME_RESERVE_PRICES = Feed(
    product=f"real_time_{RESERVE.name}",
    name="ancillary_services",
    description="real-time reserve prices",
    location_of=RESERVE.zone_of,
    columns={"location": ("ancillary_service",), "value": ("value",), **VERSION_COLUMNS},
    bounds=RESERVE_PRICES.bounds,
    rules=RESERVE_RULES,
    identified_by=None,
    zones={"RTO": ("RTO Synchronized Reserve", "PJM_RTO"), "MAD": ("MAD Synchronized Reserve",)},
    days_ahead=REAL_TIME_PRICES.days_ahead,
)
FEEDS = {
    feed.product: feed
    for feed in (
        ENERGY_PRICES,
        RESERVE_PRICES,
        REGULATION_PRICES,
        LOAD,
        PRICE_FORECAST,
        REAL_TIME_PRICES,
        RECENT_PRICES,
        REAL_TIME_RESERVE_PRICES,
    )
}


@dataclass(frozen=True)
class Series:
    """One feed at one place."""

    feed: Feed
    location: str  # a pnode id, or a zone

    def __str__(self) -> str:
        return f"{self.feed.description} {'in zone' if self.feed.zones else 'at node'} {self.location}"


def series_of(plant: Plant, feeds: Iterable[Feed] = FEEDS.values()) -> list[Series]:
    """Return the plant's series of each feed that it has a use for."""
    return [Series(feed, str(location)) for feed in feeds if (location := feed.location_of(plant))]


def price_feeds() -> list[Feed]:
    """Return the feeds at which the products are paid."""
    return [FEEDS[product] for product in products()]


def required_feeds() -> list[Feed]:
    """Return the feeds at which day-ahead offers clear. No bid can do without their history."""
    return [feed for feed in price_feeds() if feed.product == ENERGY or not SERVICES[feed.product].is_promised]


def real_time_feeds() -> dict[str, Feed]:
    """Return the feeds at which what differs from a day-ahead award is settled, by the product that has one."""
    services = {name: FEEDS[key] for name in products() if (key := f"real_time_{name}") in FEEDS}
    return {ENERGY: REAL_TIME_PRICES, **services}


def optional_feeds() -> list[Feed]:
    """Return the feeds that are pulled for a bid, but that it can do without."""
    return [feed for feed in FEEDS.values() if feed.name and feed not in required_feeds() and not feed.is_real_time]
