"""PJM's two feeds of real-time ancillary services: which rows are ours, and how they make one price an hour."""

import pandas as pd

from vspsh.series.feeds import REAL_TIME_RESERVE_PRICES, Feed

HOURLY_SOURCE, FIVE_MINUTE_SOURCE = "ancillary_services", "reserve_market_results"
REAL_TIME_NAMES = r"(rto|mad)_.*|sr|pr|30min|reg"  # only these tell the feeds from the day-ahead ones
INTERVALS = 12  # in an hour
_NAMES = {REAL_TIME_RESERVE_PRICES: r"(rto|mad)_synchronized_reserve|sr"}


def is_of_feed(feed: Feed, services: pd.Series) -> pd.Series:
    return services.str.fullmatch(_NAMES[feed])


def hourly_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Average five-minute rows. An hour that lacks some has no price, and a faulty row stays as it is."""
    is_sound = rows[["intact", "times_agree", "one_moment"]].all(axis="columns") & rows["hour_beginning_utc"].notna()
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
