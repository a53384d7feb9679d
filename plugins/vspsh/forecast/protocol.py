"""What a forecaster is given, and what it returns. Ours, the naive rivals and a user's own all fit this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from vspsh.common.types import Floats, HourlyValues, Ints
from vspsh.errors import HistoryError, InputError
from vspsh.market.calendar import DAY, bidding_time, hours_of
from vspsh.market.products import SERVICES
from vspsh.market.utilization import REFERENCE_DAYS, ReferencePrice, reference_price_for, utilization_ratio
from vspsh.series.as_of import Issues, MarketData
from vspsh.series.feeds import ENERGY_PRICES, FEEDS, Feed, Series, price_feeds, required_feeds
from vspsh.series.frames import as_index, as_series
from vspsh.series.history import WINDOW_DAYS, History, history_before

EXTRAPOLATION_LIMIT = 0.7  # in asinh, which is about twice the price


@dataclass(frozen=True)
class Fit:
    """One price's forecast in asinh, with its past residuals. It is by clock hour, from the operating day on."""

    scale_usd_per_mwh: float
    point_forecast: Floats  # [24 × days], in asinh
    residual_ages_days: Ints  # [past day]: how long before the operating day it was; falling
    residuals: Floats  # [past day, 48], in asinh: actual less forecast, for that day and the day after it
    extremes: tuple[float, float]  # the lowest and the highest of the history, in asinh
    last_residuals: Floats | None = None  # [24]: those of the last known day, whose day after is still to come

    @property
    def usd_per_mwh(self) -> Floats:
        return np.concatenate([self.prices_with(np.zeros(24)), self.prices_with(np.zeros(24), later=True)])

    def prices_with(self, residuals: Floats, *, later: bool = False) -> Floats:
        """Add residuals to the forecast, and return $/MWh. The sum is clipped, because sinh amplifies it."""
        point = self.point_forecast[24:] if later else self.point_forecast[:24]
        values = point + np.tile(residuals, len(point) // 24)
        lower, upper = self.extremes[0] - EXTRAPOLATION_LIMIT, self.extremes[1] + EXTRAPOLATION_LIMIT
        return self.scale_usd_per_mwh * np.sinh(np.clip(values, lower, upper))

    def recentred(self, usd_per_mwh: Floats) -> Self:
        """Return the same errors around another point forecast, which is never clipped however extreme it is."""
        point = np.arcsinh(usd_per_mwh / self.scale_usd_per_mwh)
        return replace(self, point_forecast=point, extremes=(min(*self.extremes, *point), max(*self.extremes, *point)))


@dataclass(frozen=True)
class Forecast:
    """A point forecast of each price, by clock hour over the operating day and at least one more."""

    usd_per_mwh: Mapping[Feed, Floats]
    fits: Mapping[Feed, Fit] = field(default_factory=dict)  # with none, the point forecast is taken as certain
    warnings: list[str] = field(default_factory=list)
    fallbacks: list[str] = field(default_factory=list)  # they degrade the run

    def with_energy(self, fit: Fit) -> Self:
        """Return the forecast with another fit of the energy price."""
        return replace(
            self,
            usd_per_mwh={**self.usd_per_mwh, ENERGY_PRICES: fit.usd_per_mwh},
            fits={**self.fits, ENERGY_PRICES: fit},
        )


class ForecastInputs:
    """All that was known at 08:00 Eastern on the day before `day`. A live bid's `issued_by` adds newer forecasts.

    `day`, `hours`, `prices` and `series` are part of the Python API. The rest serves the built-in methods.
    """

    def __init__(self, data: MarketData, day: date, issued_by: datetime | None = None) -> None:
        self.day, self._data, self._issued_by = day, data, issued_by or bidding_time(day)
        self.values_read: dict[tuple[str, int], HourlyValues] = {}  # by product and days back, for a run's fingerprint
        self.forecasts_read: list[Floats] = []
        self._histories: dict[tuple[Feed, int], History] = {}

    @cached_property
    def unusable(self) -> dict[Feed, str]:
        """The prices that a bid can do without and that have too little history, each with the cause."""
        causes = {}
        for feed in (feed for feed in price_feeds() if feed in self._data and feed not in required_feeds()):
            try:
                self.history(feed)
            except HistoryError as cause:
                causes[feed] = str(cause).removeprefix(f"can't bid for {self.day}: ").rstrip(".")
        return causes

    @cached_property
    def price_series(self) -> dict[Feed, Series]:
        return {
            feed: self._data[feed].series for feed in price_feeds() if feed in self._data and feed not in self.unusable
        }

    @property
    def service_feeds(self) -> list[Feed]:
        return [feed for feed in self.price_series if feed is not ENERGY_PRICES]

    def days_late(self, feed: Feed) -> int:
        """Return how many of the days before the operating day PJM has not posted yet."""
        return (self.day - DAY - feed.last_day_issued(bidding_time(self.day))).days

    @property
    def hours(self) -> pd.DatetimeIndex:
        """The UTC hours to forecast: the operating day, and the day after, which values the water."""
        return as_index(hours_of(self.day) + hours_of(self.day + DAY))

    @property
    def prices(self) -> pd.Series:
        """Up to three years of the node's day-ahead LMPs, by UTC hour."""
        return self.series(ENERGY_PRICES.product)

    def series(self, product: str) -> pd.Series:
        """Return the known values of "energy", "load" or any other feed, by UTC hour."""
        if (feed := FEEDS.get(product)) is None or feed not in self._data:
            raise InputError(f"the plant has no series {product!r}, only {', '.join(f.product for f in self._data)}.")
        return as_series(self.values(feed, feed.history_days), product).sort_index()

    def values(self, feed: Feed, days_back: int) -> HourlyValues:
        if (key := (feed.product, days_back)) not in self.values_read:
            moment = self._issued_by if feed.is_forecast else bidding_time(self.day)
            self.values_read[key] = self._data[feed].as_of(moment, self.day - days_back * DAY)
        return self.values_read[key]

    def history(self, feed: Feed, days_back: int = WINDOW_DAYS) -> History:
        if (feed, days_back) not in self._histories:
            label = str(self._data[feed].series)
            history = history_before(self.day, self.values(feed, days_back), label=label, window_days=days_back)
            unposted = self.day - self.days_late(feed) * DAY  # from then on, nothing is missing
            missing_hours = {day: count for day, count in history.missing_hours.items() if day < unposted}
            self._histories[feed, days_back] = replace(history, missing_hours=missing_hours)
        return self._histories[feed, days_back]

    def has_forecasts(self, feed: Feed) -> bool:
        return isinstance(issues := self._data.get(feed), Issues) and issues.has_issue_by(self._issued_by)

    def days_ahead(self, feed: Feed) -> Floats:
        """Return a forecast's newest values as [day, clock hour], from the operating day for as far as it reaches."""
        table = self.forecasts(feed, [(self._issued_by, self.day + ahead * DAY) for ahead in range(feed.days_ahead)])
        return table[: np.append(np.isnan(table[:, 0]), True).argmax()]

    def forecasts(self, feed: Feed, wanted: Iterable[tuple[datetime | None, date]]) -> Floats:
        """Return each day's forecast as of its moment, or of this bid if that is earlier. A missing day is NaN."""
        issues, limit = self._data.get(feed), self._issued_by
        days = [
            issues.day_as_of(min(moment or limit, limit), day) if isinstance(issues, Issues) else None
            for moment, day in wanted
        ]
        self.forecasts_read.append(np.reshape([np.full(24, np.nan) if day is None else day for day in days], (-1, 24)))
        return self.forecasts_read[-1]

    def reference_price(self, feed: Feed) -> ReferencePrice:
        """Return the price of a service at which its deployment is complete."""
        return reference_price_for(self.day, self.values(feed, REFERENCE_DAYS))

    def utilization_ratio(self, feed: Feed, usd_per_mwh: Floats) -> Floats:
        """Return the share of a service that is taken to be deployed at these prices."""
        if SERVICES[feed.product].is_deployed:
            return utilization_ratio(usd_per_mwh, self.reference_price(feed))
        return np.zeros_like(usd_per_mwh)


# A Series is a point forecast, and a DataFrame has a column for each equally likely scenario. Both are by UTC hour.
Forecaster = Callable[[ForecastInputs], pd.Series | pd.DataFrame | Forecast]
