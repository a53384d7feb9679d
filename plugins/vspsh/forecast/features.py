"""The features and the training rows of our regressions. Prices here are in asinh, by [day, clock hour]."""

from datetime import date

import numpy as np

from vspsh.common.types import Floats, Ints
from vspsh.forecast.day_types import YEAR_DAYS, DayType, day_type_of
from vspsh.forecast.regression import ewma
from vspsh.market.calendar import DAY
from vspsh.series.history import WINDOW_DAYS, History

MIN_SCALE_USD_PER_MWH = 1.0
WARM_UP_DAYS = 4
MAX_EVENING_ANOMALY = 0.35


def asinh_scale(history: History) -> float:
    """Return the price up to which asinh is nearly linear: a usual day's swing, or enough for the negative prices."""
    recent = history.usd_per_mwh[-WINDOW_DAYS:]
    swing_usd_per_mwh = np.median(np.abs(recent - np.median(recent, axis=1, keepdims=True)).mean(axis=1))
    return float(max(1.5 * swing_usd_per_mwh, -2 * np.quantile(recent, 0.02), MIN_SCALE_USD_PER_MWH))


def training_rows(history: History) -> tuple[Ints, Ints]:
    """Return the observed days whose next two were observed too, and the age of the first of those two."""
    observed = history.observed
    complete = observed[:-2] & observed[1:-1] & observed[2:]
    # Where gaps leave too few such days, interpolated ones must serve.
    rows = np.flatnonzero(complete if complete[WARM_UP_DAYS:].sum() > WARM_UP_DAYS else np.ones_like(complete))
    rows = rows[rows >= WARM_UP_DAYS]
    return rows, len(observed) - 1 - rows


def two_days_after(days: Floats, rows: Ints) -> Floats:
    return np.hstack([days[rows + 1], days[rows + 2]])


def season_weights(ages_days: Ints, strength: float) -> Floats:
    """Weigh days by season: 1 at the same time of year, falling to 1 − `strength` about three months away."""
    weights: Floats = 1 - strength + strength * np.exp(3 * (np.cos(2 * np.pi * ages_days / YEAR_DAYS) - 1))
    return weights


def day_types_around(days: tuple[date, ...]) -> Ints:
    """Return the type of each day and of the next two, as [day, days ahead]."""
    day_types = np.array([day_type_of(day) for day in (*days, days[-1] + DAY, days[-1] + 2 * DAY)])
    return np.column_stack([day_types[:-2], day_types[1:-1], day_types[2:]])


def energy_features(days: tuple[date, ...], prices: Floats, level: Floats) -> dict[str, Floats]:
    """Return each group of features as [day, feature]. Scaling a group by k divides its penalty by k²."""
    day_types, week = day_types_around(days), ewma(prices, 7)
    shape = week - week.mean(axis=1, keepdims=True)
    # It is bounded, or a storm would multiply the shape beyond anything seen.
    anomaly = (prices - week)[:, -3:].mean(axis=1, keepdims=True)
    evening_anomaly = MAX_EVENING_ANOMALY * np.tanh(anomaly / MAX_EVENING_ANOMALY)
    season = 2 * np.pi * (days[0].toordinal() + np.arange(len(days)))[:, None] / YEAR_DAYS * [1, 2]
    return {
        "last_day": prices - level,
        "last_evening": 2 * (prices - level)[:, -3:],
        "ewma_2_days": ewma(prices, 2) - level,
        "ewma_7_days": week - level,
        "evening_anomaly": 3 * evening_anomaly * shape,
        "days_off": np.hstack([shape * (day_types[:, [ahead]] != DayType.WORKING) for ahead in range(3)]),
        "saturdays": 0.5 * (day_types == DayType.LIKE_SATURDAY),
        "sundays": 0.5 * (day_types == DayType.LIKE_SUNDAY),
        "season": 0.2 * np.hstack([np.sin(season), np.cos(season)]),
    }
