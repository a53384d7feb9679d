"""Keep a lone price spike out of the forecast, and warn when a day is unlike those that the forecast learned from."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vspsh.common.types import Floats
from vspsh.forecast.features import asinh_scale
from vspsh.market.calendar import DAY
from vspsh.series.feeds import Feed
from vspsh.series.history import RECENT_DAYS, WINDOW_DAYS, History
from vspsh.series.plausibility import implausible_days

SPIKE_FROM = 1.0  # in asinh, which is nearly three times the usual price
SPIKE_DEVIATIONS = 10  # at a node whose prices are always wild, a spike must also be this many median deviations
USUAL_DAYS = 7
PEAK_EXCESS = 0.08


def without_spikes(prices: Floats) -> Floats:
    """Apply a Hampel filter to prices in asinh, by [day, clock hour].

    An hour is compared with the week's median for that hour, and then with the rest of its day. So a storm that lifts
    the whole day stays, and so does a peak that comes every day. An excess is faded out between one and two limits.
    """
    before = np.vstack([np.tile(np.median(prices[:USUAL_DAYS], axis=0), (USUAL_DAYS, 1)), prices[:-1]])
    deviation = prices - np.sort(sliding_window_view(before, USUAL_DAYS, axis=0))[..., USUAL_DAYS // 2]
    excess = deviation - np.median(deviation, axis=1, keepdims=True)
    limit = max(SPIKE_FROM, SPIKE_DEVIATIONS * float(np.median(np.abs(excess[-WINDOW_DAYS:]))))
    filtered: Floats = prices - excess * np.clip(np.abs(excess) / limit - 1, 0, 1)
    return filtered


def price_warnings(history: History) -> Iterator[str]:
    """Name the largest spike of the last days, and a day whose mean is far outside those of the weeks before."""
    usd_per_mwh, days = history.usd_per_mwh[-WINDOW_DAYS:], history.days[-RECENT_DAYS:]
    prices = np.arcsinh(usd_per_mwh / asinh_scale(history))
    if (removed := np.abs(prices - without_spikes(prices))[-RECENT_DAYS:]).max() > SPIKE_FROM / 2:
        day, hour = divmod(int(removed.argmax()), 24)
        yield (
            f"the LMP of {usd_per_mwh[day - RECENT_DAYS, hour]:,.2f} $/MWh on {days[day]} in hour ending {hour + 1} is "
            "an outlier. The forecast takes it for a spike that will not come again"
        )
    earlier, recent = np.split(np.median(usd_per_mwh, axis=1), [-RECENT_DAYS])
    low, high = earlier.min(), earlier.max()
    if (beyond := np.maximum(recent - high, low - recent)).max() > max(high - low, abs(high) / 2, 1):
        yield (
            f"the median LMP of {recent[beyond.argmax()]:,.2f} $/MWh on {days[beyond.argmax()]} is far outside the "
            f"{low:,.2f} to {high:,.2f} of the weeks before, so the forecast is less sure than usual"
        )


def peak_warnings(feed: Feed, day: date, past: Floats, ahead: Floats) -> Iterator[str]:
    """Name the day ahead whose forecast peak is furthest outside the peaks of the last weeks."""
    earlier, peaks = past[-WINDOW_DAYS:].max(axis=1), ahead.max(axis=1)
    if (beyond := np.maximum(peaks / earlier.max(), earlier.min() / peaks) - 1).max() > PEAK_EXCESS:
        at = int(beyond.argmax())
        yield (
            f"the {feed.product} forecast peaks at {peaks[at]:,.0f} {feed.unit} on {day + at * DAY}, far "
            f"outside the last weeks' peaks of {earlier.min():,.0f} to {earlier.max():,.0f}, so prices may be too"
        )


def plausible_days(feed: Feed, day: date, table: Floats) -> tuple[Floats, str | None]:
    """Cut a forecast that begins on `day` before its first implausible day, and say what is wrong with that one."""
    for ahead, fault in implausible_days(feed.rules, table).items():
        return table[:ahead], f"the {feed.description} for {day + ahead * DAY} are not plausible: {fault}"
    return table, None
