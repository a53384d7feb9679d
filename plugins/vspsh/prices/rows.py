"""Turn Data Miner's columns, as text, into typed rows. What can't be read becomes null, for validation to report."""

import pandas as pd

from vspsh.prices.series import RESERVE_LOCALES, Product

_TIME_FORMATS = ("%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y %H:%M", "%m/%d/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "ISO8601")
_ZONES = {locale.lower(): zone for zone, locale in RESERVE_LOCALES.items()}
_CURRENT = {"true": True, "1": True, "false": False, "0": False}


def source_columns(product: Product, reserve_price_column: str) -> dict[str, str]:
    """Data Miner's name for each cell that is read."""
    if product is Product.RESERVE:
        return {"time": "datetime_beginning_utc", "location": "locale", "price": reserve_price_column}
    return {
        "time": "datetime_beginning_utc",
        "location": "pnode_id",
        "price": "total_lmp_da",
        "version": "version_nbr",
        "current": "row_is_current",
    }


def parse_times(cells: pd.Series) -> pd.Series:
    """Times as PJM's CSV and JSON write them, or as an American spreadsheet saves them. No offset means UTC."""
    codes, texts = pd.factorize(cells)
    times = pd.Series(pd.NaT, index=range(len(texts)), dtype="datetime64[us, UTC]")
    for time_format in _TIME_FORMATS:
        unread = times.isna().to_numpy()
        parsed = pd.to_datetime(texts[unread], format=time_format, utc=True, errors="coerce")
        times[unread] = parsed.as_unit("us")
    # pandas reads "now" and "today" as times, and a lost century as the first.
    times = times.where(texts.str.contains(r"\d") & times.dt.year.between(1990, 2200))
    return times.take(codes).set_axis(cells.index)


def parse_rows(product: Product, cells: pd.DataFrame) -> pd.DataFrame:
    """`cells` has the keys of `source_columns`, and is indexed by row number.

    An `intact` column may mark the rows that match their header. The result keeps the text,
    as evidence for any row that is set aside.
    """
    cells = cells.assign(
        **{name: usual for name, usual in (("version", "1"), ("current", "true")) if name not in cells}
    )
    version = pd.to_numeric(cells["version"], errors="coerce")
    if product is Product.RESERVE:
        location = cells["location"].str.lower().map(_ZONES).fillna(cells["location"])
    else:
        location = cells["location"].str.replace(r"\.0*$", "", regex=True)
    return pd.DataFrame(
        {
            "location": location.astype("str"),
            "hour_beginning_utc": parse_times(cells["time"]),
            "price_usd_per_mwh": pd.to_numeric(cells["price"], errors="coerce").astype(float),
            "version": version.where((version % 1 == 0) & version.between(0, 10**6)),
            "is_current": cells["current"].str.lower().map(_CURRENT),
            "intact": cells.get("intact", True),
            "times_agree": True,  # only a file has a second time to compare
            "time_text": cells["time"],
            "price_text": cells["price"],
        }
    )
