"""Check the pandas objects that a user's program hands in, and make the ones that it gets back."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from vspsh.common.types import Floats, HourlyValues
from vspsh.errors import InputError
from vspsh.market.calendar import EASTERN, describe_hour
from vspsh.series.feeds import ENERGY_PRICES, Feed
from vspsh.series.plausibility import implausible


class BadFiguresError(InputError):
    """The pandas object has the right form, but its figures are missing or can't be true."""


def as_series(values: HourlyValues, name: str) -> pd.Series:
    return pd.Series(list(values.values()), as_index(values), dtype=float, name=name)


def as_index(hours: Iterable[datetime]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(list(hours), tz=UTC, name="hour_beginning_utc")


def checked_prices(prices: pd.Series | pd.DataFrame, name: str, feed: Feed = ENERGY_PRICES) -> pd.DataFrame:
    """Return the prices as floats by UTC hour, in order, where NaN is a missing price. `name` is for a refusal."""
    index, (low, high) = prices.index, feed.bounds
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or index.hasnans:
        raise InputError(f"{name} must be indexed by each hour's beginning, in a DatetimeIndex with a time zone.")
    frame = pd.DataFrame(prices).tz_convert(UTC).sort_index()
    if not frame.shape[1] or any(dtype.kind not in "fiu" for dtype in frame.dtypes):
        raise InputError(f"{name} must hold prices as numbers, but has the dtypes {[*map(str, frame.dtypes)][:9]}.")
    frame, hours = frame.astype(float), pd.DatetimeIndex(frame.index)
    is_outside = ((frame < low) | (frame > high)).to_numpy().any(axis=1)
    for is_faulty, error, cause in (
        (hours != hours.floor("h"), InputError, "is not on the hour"),
        (hours.duplicated(), InputError, "comes twice"),
        (is_outside, BadFiguresError, f"has a price outside {low:g} to {high:g} $/MWh"),
    ):
        if np.any(is_faulty):
            raise error(f"in {name}, {hours[int(np.argmax(is_faulty))]:%Y-%m-%d %H:%M} UTC {cause}.")
    return frame


def first_implausible(frame: pd.DataFrame, name: str, feed: Feed = ENERGY_PRICES) -> str | None:
    """Describe the first price that breaks a rule. A scenario may be extreme, so it is their median that is judged."""
    if (reasons := implausible(feed.rules, frame.median(axis="columns").tz_convert(EASTERN))).empty:
        return None
    return f"in {name}, {describe_hour(reasons.index[0])} is not plausible: {reasons.iloc[0]}"


def prices_in(frame: pd.DataFrame, hours: Sequence[datetime], name: str) -> Floats:
    """Return the prices as [column, hour], and refuse if any is missing."""
    table = frame.reindex(as_index(hours)).to_numpy().T
    if (missing := np.flatnonzero(np.isnan(table).any(axis=0))).size:
        first = describe_hour(hours[missing[0]])
        raise BadFiguresError(
            f"in {name}, {missing.size} of the {len(hours)} hours needed lack a price. The first is {first}."
        )
    return table


def issue_times(rows: pd.DataFrame) -> Iterable[datetime]:
    """Return when each validated row of a forecast was issued, which is its version."""
    return list(pd.DatetimeIndex(pd.to_datetime(rows["version"], unit="s", utc=True)).to_pydatetime())
