"""Error measures: how well the forecast and the scenarios predicted the actual prices."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np

from vspsh.common.types import Floats
from vspsh.forecast.forecasters import NAIVE_FORECASTERS
from vspsh.forecast.protocol import Forecast, ForecastInputs
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, clock_hours, hours_of
from vspsh.market.products import ENERGY
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import Feed

BAND = (0.1, 0.9)


@dataclass(frozen=True)
class ForecastError:
    product: str
    days_ahead: int  # 1 is the operating day
    hours: int
    mean_absolute_error_usd_per_mwh: dict[str, float]  # of `forecast`, and of each naive one


@dataclass(frozen=True)
class BandCoverage:
    """The shares of hours by where the actual price fell. A price on the edge of the 80% band is inside it."""

    product: str
    hours: int
    below_percent: float
    inside_percent: float
    above_percent: float


class Accuracy:
    """Collects errors day by day. Only the hours that have an actual price count."""

    def __init__(self) -> None:
        self._errors: dict[tuple[str, int], list[Floats]] = defaultdict(list)  # each is [forecaster, hour]
        self._sides: dict[str, list[float]] = defaultdict(list)  # −1 under the band, 1 over it

    def add_day(
        self, data: MarketData, inputs: ForecastInputs, forecast: Forecast | None, scenarios: Scenarios
    ) -> None:
        """Score a day's point forecast, if it has one, and its scenarios."""
        forecasts = [forecast, *(naive(inputs) for naive in NAIVE_FORECASTERS.values())] if forecast else []
        paths = {ENERGY: scenarios.energy_usd_per_mwh, **scenarios.services_usd_per_mwh}
        for feed in (feed for feed in inputs.price_series if feed.product in paths):
            (low, high), actual = np.quantile(paths[feed.product], BAND, axis=0), _actual(data, feed, inputs.day)
            self._sides[feed.product] += np.sign(actual - np.clip(actual, low, high))[~np.isnan(actual)].tolist()
            for ahead, day in enumerate([inputs.day, inputs.day + DAY] if forecasts else []):
                predicted = np.array([rival.usd_per_mwh[feed].reshape(-1, 24)[ahead] for rival in forecasts])
                errors = np.abs(predicted[:, clock_hours(day)] - _actual(data, feed, day))
                self._errors[feed.product, ahead + 1].append(errors[:, ~np.isnan(errors[0])])

    def extend(self, later: "Accuracy") -> None:
        for key, errors in later._errors.items():
            self._errors[key] += errors
        for product, sides in later._sides.items():
            self._sides[product] += sides

    def forecast_errors(self) -> list[ForecastError]:
        tables = {key: np.hstack(days) for key, days in self._errors.items()}
        return [
            ForecastError(
                *key,
                table.shape[1],
                dict(zip(["forecast", *NAIVE_FORECASTERS], table.mean(axis=1).tolist(), strict=True)),
            )
            for key, table in tables.items()
            if table.size
        ]

    def coverage(self) -> list[BandCoverage]:
        return [
            BandCoverage(product, len(sides), *(100 * sides.count(side) / len(sides) for side in (-1, 0, 1)))
            for product, sides in self._sides.items()
            if sides
        ]


def _actual(data: MarketData, feed: Feed, day: date) -> Floats:
    prices = data[feed].latest(day, day)
    return np.array([prices.get(hour, np.nan) for hour in hours_of(day)])
