"""Turn a feed's cells of text into typed rows. What can't be read becomes null, for validation to report."""

from datetime import UTC

import pandas as pd

from vspsh.files.cell_text import map_distinct, read_numbers, read_times, utc_times
from vspsh.series.feeds import VERSION_COLUMNS, Feed

# A spreadsheet saves true and false in its own language.
_CURRENT = {
    **dict.fromkeys(("true", "1", "1.0", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "0", "0.0", "no", "n", "falsch", "faux", "falso"), False),
}


def source_columns(feed: Feed, reserve_price_column: str, *, live: bool = False) -> dict[str, str]:
    """Return Data Miner's name for each cell that is pulled. A feed by zone has versions only if it names them."""
    columns = {"utc": ("datetime_beginning_utc",)} | feed.columns_for(reserve_price_column)
    names = {"time": columns["utc"][live]}
    names |= {key: columns[key][0] for key in ("location", "value", "addend") if key in columns}
    if feed.is_forecast:
        names["issued"] = columns["issued"][live]
    versions = {key: choices[0] for key, choices in VERSION_COLUMNS.items()}
    return names | versions if "version" in columns or not feed.zones else names


def parse_rows(feed: Feed, cells: pd.DataFrame) -> pd.DataFrame:
    """Type the cells that the API gave. `cells` has the keys of `source_columns`, and is indexed by row number."""
    times = {"hour_beginning_utc": "time"} | ({"issued_at": "issued"} if feed.is_forecast else {})
    if "location" not in cells:  # the feed has one zone
        cells = cells.assign(location=next(iter(feed.zones)))
    return build_rows(feed, cells.assign(**{name: utc_times(read_times(cells[key])) for name, key in times.items()}))


def build_rows(feed: Feed, cells: pd.DataFrame, decimal_mark: str = ".") -> pd.DataFrame:
    """Type cells whose times are read already. Rows keep their text, as evidence for any that is set aside."""
    current = is_current(cells)
    if feed.is_forecast:  # its version is its issue time, in seconds since 1970
        version = (cells["issued_at"] - pd.Timestamp(0, tz=UTC)).dt.total_seconds()
    elif "version" in cells:
        version = read_numbers(cells["version"], decimal_mark)
        version = version.where((version % 1 == 0) & version.between(0, 10**6))
    else:
        version = current.ne(False).astype(float)  # a superseded row is older than the one that replaced it
    values = read_numbers(cells["value"], decimal_mark)
    if "addend" in cells:
        values = (values + read_numbers(cells["addend"], decimal_mark)).round(6)
        cells = cells.assign(value=cells["value"] + " + " + cells["addend"])
    zones = {name.lower(): zone for zone, pjm_names in feed.zones.items() for name in (zone, *pjm_names)}
    places = map_distinct(cells["location"], lambda text: zones.get(" ".join(text.lower().split()), text), "str")
    return pd.DataFrame(
        {
            "location": places.str.removesuffix(".0"),
            "hour_beginning_utc": cells["hour_beginning_utc"],
            "value": values,
            "version": version,
            "is_current": current,
            # Only a file can fail these.
            **{check: cells.get(check, True) for check in ("intact", "times_agree", "one_moment")},
            **{f"{key}_text": cells[key] for key in ("time", "value", "issued") if key in cells},
        }
    )


def is_current(cells: pd.DataFrame) -> pd.Series:
    """Read `row_is_current`. Without that column, every row is current."""
    return map_distinct(cells.get("current", pd.Series("true", cells.index)), lambda text: _CURRENT.get(text.lower()))
