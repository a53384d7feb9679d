"""Score the forecast and its scenarios, beside the price-only model and with one choice changed at a time.

The default days are those that the choices were made on. rMAE is the mean absolute error over that of the same hour a
week before. The pinball loss is the mean over the nine deciles. p is the one-sided Diebold-Mariano test's, on each
day's absolute error, of being no better than the price-only model.
"""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Annotated
from unittest.mock import patch

import numpy as np
import typer
from scipy.stats import norm
from support import day_option, stocked_data

from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.common.threads import one_thread
from vspsh.common.types import Floats
from vspsh.day.facts import latest_market
from vspsh.day.in_memory import MemoryDay
from vspsh.files.plant.loading import load_plant
from vspsh.forecast import energy, outliers
from vspsh.forecast.forecasters import NAIVE_FORECASTERS
from vspsh.forecast.protocol import ForecastInputs
from vspsh.forecast.scenarios import bootstrap
from vspsh.market.calendar import clock_hours, days_between
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData
from vspsh.series.feeds import ENERGY_PRICES

REFERENCE = Path(__file__).parents[1] / "examples" / "reference.toml"
DECILES = np.arange(1, 10)[:, None] / 10
LAGS_DAYS = 7  # of the Newey-West variance, because errors come in spells
CHANGES = [
    (energy, "PENALTY", 0.5),
    (energy, "PENALTY", 8.0),
    (energy, "HALF_LIFE_DAYS", 1e9),
    (energy, "SEASON_WEIGHTS", (0.0,)),
    (outliers, "SPIKE_FROM", 1e9),
    (bootstrap, "INFLATION", 1.0),
    (bootstrap, "INFLATION", 1.1),
    (bootstrap, "VOLATILITY_EXPONENT", 0.0),
    (bootstrap, "VOLATILITY_EXPONENT", 1.0),
    (bootstrap, "VOLATILITY_HALF_LIFE_DAYS", 10),
]


@one_thread()
def main(
    files: Annotated[list[Path] | None, typer.Argument(help="Prices and load. Unset, synthetic ones.")] = None,
    first: Annotated[date, day_option("--from")] = date(2022, 2, 1),
    last: Annotated[date, day_option("--to")] = date(2023, 6, 28),
    changes: Annotated[bool, typer.Option(help="Also try each change.")] = True,
) -> None:
    logging.disable(logging.WARNING)
    plant = load_plant(REFERENCE)
    with tempfile.TemporaryDirectory() as home:
        data = stocked_data(Path(home), files, plant, first, last)
    days = [day for day in days_between(first, last) if latest_market(plant, day, MemoryDay(data))]
    price_only = score(plant, {ENERGY_PRICES: data[ENERGY_PRICES]}, days)
    print(f"{len(days)} days{'':27}    MAE   rMAE  pinball  80% band        p")
    print(describe("prices only", price_only, price_only))
    for change in [None, *(CHANGES if changes else [])]:
        with ExitStack() as stack:
            if change:
                stack.enter_context(patch.object(*change))
            print(
                describe(f"{change[1]} = {change[2]}" if change else "with load", score(plant, data, days), price_only)
            )


def score(plant: Plant, data: MarketData, days: Sequence[date]) -> Floats:
    """Return each day's absolute error, the naive one's, its pinball loss, and its share of hours in the band."""
    scores = []
    for day in days:
        inputs, actual = ForecastInputs(data, day), np.array([*data[ENERGY_PRICES].latest(day, day).values()])
        generated = MarketStrategy(plant).generate(inputs)
        assert generated.forecast
        forecasts = (generated.forecast, NAIVE_FORECASTERS["week_ago"](inputs))
        errors = [
            np.abs(forecast.usd_per_mwh[ENERGY_PRICES][clock_hours(day)] - actual).mean() for forecast in forecasts
        ]
        above = actual - np.quantile(generated.scenarios.energy_usd_per_mwh, DECILES[:, 0], axis=0)
        pinball = np.maximum(DECILES * above, (DECILES - 1) * above).mean()
        scores.append([*errors, pinball, ((above[0] >= 0) & (above[-1] <= 0)).mean()])
    return np.array(scores)


def describe(name: str, scores: Floats, price_only: Floats) -> str:
    (error, naive_error, pinball, inside), gain = scores.mean(axis=0), price_only[:, 0] - scores[:, 0]
    centred, lags = gain - gain.mean(), np.arange(1, LAGS_DAYS + 1)
    variance = centred @ centred + 2 * sum((1 - lag / (LAGS_DAYS + 1)) * centred[lag:] @ centred[:-lag] for lag in lags)
    p = f"{norm.sf(gain.sum() / np.sqrt(variance)):8.1g}" if variance else ""
    return f"{name:35} {error:6.2f} {error / naive_error:6.3f} {pinball:8.3f} {inside:9.1%} {p}"


if __name__ == "__main__":
    typer.run(main)
