"""PJM's two feeds of real-time ancillary services: which rows are ours, and how they make one price an hour."""

import pandas as pd

from vspsh.series.feeds import REAL_TIME_RESERVE_PRICES, REGULATION_PRICES, Feed

HOURLY_SOURCE, FIVE_MINUTE_SOURCE = "ancillary_services", "reserve_market_results"
REAL_TIME_NAMES = r"(rto|mad)_.*|sr|pr|30min|reg"  # only these tell the feeds from the day-ahead ones
INTERVALS = 12  # in an hour
_NAMES = {
    REAL_TIME_RESERVE_PRICES: r"(rto|mad)_synchronized_reserve|sr",
    REGULATION_PRICES: r"rto_regulation_(capability|mileage|performance)|reg",
}


def is_of_feed(feed: Feed, services: pd.Series) -> pd.Series:
    return services.str.fullmatch(_NAMES[feed])


def summed_parts(rows: pd.DataFrame, services: pd.Series) -> pd.DataFrame:
    """Add each hour's current prices of regulation capability and of mileage. An hour needs one of each."""
    is_sound = _is_sound(rows) & rows["is_current"].notna()
    current = rows[is_sound & rows["is_current"].eq(True)]
    current = current.assign(is_capability=services.str.lower().str.contains("capability"))
    current = current.drop_duplicates(["hour_beginning_utc", "is_capability", "value"])
    by_hour = current.groupby("hour_beginning_utc")
    is_whole = (by_hour["value"].transform("count") == 2) & (by_hour["is_capability"].transform("sum") == 1)
    totals = by_hour["value"].transform("sum").round(6)
    current = current.assign(
        value=totals.where(is_whole),
        value_text=totals.astype(str).where(is_whole, "not one price of capability and one of mileage"),
        version=by_hour["version"].transform("sum") - 1,  # so that a correction of either part is a newer version
    )
    return pd.concat([current.drop_duplicates("hour_beginning_utc")[rows.columns], rows[~is_sound]]).sort_index()


def hourly_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Average five-minute rows. An hour that lacks some has no price, and a faulty row stays as it is."""
    is_sound = _is_sound(rows)
    sound = rows[is_sound].drop_duplicates(["location", "hour_beginning_utc", "value"])
    hours = sound["hour_beginning_utc"].dt.floor("h")
    by_hour = sound.groupby(["location", hours])
    counts, moments = by_hour["value"].transform("count"), by_hour["hour_beginning_utc"].transform("nunique")
    is_whole = (counts == INTERVALS) & (moments == INTERVALS)
    means = by_hour["value"].transform("mean").round(6)
    sound = sound.assign(
        hour_beginning_utc=hours,
        value=means.where(is_whole),
        value_text=means.astype(str).where(
            is_whole, counts.astype(str) + f" prices for the hour's {INTERVALS} intervals"
        ),
    )
    return pd.concat([sound.drop_duplicates(["location", "hour_beginning_utc"]), rows[~is_sound]]).sort_index()


def _is_sound(rows: pd.DataFrame) -> pd.Series:
    """Say which rows were read whole, with a time that is certain."""
    return rows[["intact", "times_agree", "one_moment"]].all(axis="columns") & rows["hour_beginning_utc"].notna()
