"""Turn Data Miner's columns, as text, into typed rows. What can't be read becomes null, for validation to report."""

from collections.abc import Callable
from datetime import UTC, timedelta

import pandas as pd

from vspsh.data.feeds import Feed
from vspsh.data.time_text import Reading, read_time

# A spreadsheet saves true and false in its own language.
_CURRENT = {
    **dict.fromkeys(("true", "1", "1.0", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "0", "0.0", "no", "n", "falsch", "faux", "falso"), False),
}


def source_columns(feed: Feed, reserve_price_column: str, *, live: bool = False) -> dict[str, str]:
    """Return Data Miner's name for each cell that is pulled. Only feeds by node have versions."""
    columns = {"utc": ("datetime_beginning_utc",)} | feed.columns_for(reserve_price_column)
    keys = {"time": "utc", "location": "location", "price": "price", "issued": "issued"}
    names = {key: columns[column][-1 if live else 0] for key, column in keys.items() if column in columns}
    return names if feed.zones else names | {"version": "version_nbr", "current": "row_is_current"}


def map_distinct(cells: pd.Series, read: Callable[[str], object], dtype: str | None = None) -> pd.Series:
    """Apply `read` to each cell, but only once for each distinct text."""
    codes, texts = pd.factorize(cells)
    values: pd.Series = pd.Series([read(text) for text in texts.tolist()], dtype=dtype)
    return values.take(codes).set_axis(cells.index)


def read_times(cells: pd.Series) -> pd.DataFrame:
    """Read each cell as a time, and return a column for each field of `Reading`."""
    codes, texts = pd.factorize(cells)
    readings = pd.DataFrame([read_time(text) or (None,) * 3 for text in texts.tolist()], columns=list(Reading._fields))
    types = {"month_first": "datetime64[us]", "day_first": "datetime64[us]", "offset": "timedelta64[us]"}
    return readings.astype(types).take(codes).set_axis(cells.index)


def in_utc(clock: pd.Series, offset: pd.Series) -> pd.Series:
    """Convert clock times to UTC. One with no offset is in UTC already."""
    moments: pd.Series = (clock - offset.fillna(timedelta())).dt.tz_localize(UTC)
    return moments


def parse_rows(feed: Feed, cells: pd.DataFrame) -> pd.DataFrame:
    """Type the cells that the API gave. `cells` has the keys of `source_columns`, and is indexed by row number."""
    times = read_times(cells["time"])
    prices = pd.to_numeric(cells["price"], errors="coerce").astype(float)
    return build_rows(feed, cells, in_utc(times["month_first"], times["offset"]), prices)


def build_rows(
    feed: Feed, cells: pd.DataFrame, hours: pd.Series, prices: pd.Series, date_order: str = "month_first"
) -> pd.DataFrame:
    """Assemble typed rows. They keep their text, as evidence for any that is set aside."""
    cells = cells.assign(
        **{name: usual for name, usual in (("version", "1"), ("current", "true")) if name not in cells}
    )
    version = pd.to_numeric(cells["version"], errors="coerce")
    version = version.where((version % 1 == 0) & version.between(0, 10**6))
    if feed.is_forecast:  # its version is its issue time, in seconds since 1970
        issued = read_times(cells["issued"].where(cells["issued"].str.contains(r":|^\d{5}[.,]"), ""))  # not a bare date
        version = (in_utc(issued[date_order], issued["offset"]) - pd.Timestamp(0, tz=UTC)).dt.total_seconds()
    if zones := {name.lower(): zone for zone, pjm_names in feed.zones.items() for name in (zone, *pjm_names)}:
        location = map_distinct(cells["location"], lambda text: zones.get(" ".join(text.lower().split()), text), "str")
    else:
        location = map_distinct(cells["location"], lambda text: text.removesuffix(".0"), "str")
    return pd.DataFrame(
        {
            "location": location,
            "hour_beginning_utc": hours,
            "price_usd_per_mwh": prices,
            "version": version,
            "is_current": map_distinct(cells["current"], lambda text: _CURRENT.get(text.lower())),
            # Only a file can fail these.
            **{check: cells.get(check, True) for check in ("intact", "times_agree", "one_moment")},
            "time_text": cells["time"],
            "price_text": cells["price"],
        }
    )
