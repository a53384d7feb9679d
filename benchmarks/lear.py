"""Our forecast of the operating day's energy prices beside LEAR, from the same history.

LEAR is the lasso model of Lago, Marcjasz, De Schutter and Weron (2021). Here it has no load or generation forecasts,
and so ours is given none either.
"""

import logging
import tempfile
import warnings
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoLarsIC
from support import day_option, stocked_data
from threadpoolctl import threadpool_limits

from vspsh.common.types import Floats
from vspsh.files.plant.loading import load_plant
from vspsh.forecast.energy import fit_energy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.calendar import days_between, hours_of
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.series.feeds import ENERGY_PRICES

WINDOWS_DAYS = (56, 84, 364, 1092)  # the published last two are 1,092 and 1,456 days, more than our histories hold
LAGS_DAYS = (1, 2, 3, 7)
MAD_OF_A_NORMAL = 0.6745


def main(
    prices: Annotated[list[Path] | None, typer.Argument(help="Price files. Unset, synthetic prices.")] = None,
    plant_file: Annotated[Path, typer.Option("--plant")] = DEMO_PLANT,
    first: Annotated[date, day_option("--from")] = date(2024, 1, 2),
    last: Annotated[date, day_option("--to")] = date(2024, 12, 30),
    every: Annotated[int, typer.Option(help="Score one day in this many. LEAR is slow.")] = 5,
) -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", ConvergenceWarning)
    plant, errors = load_plant(plant_file), []
    with tempfile.TemporaryDirectory() as home:
        data = stocked_data(Path(home), prices, plant, first, last)
    threadpool_limits(1)
    for day in days_between(first, last)[::every]:
        actual = list(data[ENERGY_PRICES].latest(day, day).values())
        if len(actual) == len(hours_of(day)) == 24:
            history = ForecastInputs(data, day).history(ENERGY_PRICES, ENERGY_PRICES.history_days)
            fits = [lear(history.usd_per_mwh[-window:]) for window in WINDOWS_DAYS]
            predicted = [fit_energy(history).usd_per_mwh[:24], np.mean(fits, axis=0), *fits]
            errors.append(np.abs(np.array(predicted) - actual).mean(axis=1))

    print(f"Mean absolute error in $/MWh on {len(errors)} days, {'given' if prices else 'synthetic'} prices")
    names = ["ours", "LEAR, mean of the windows", *(f"LEAR, up to {window} days" for window in WINDOWS_DAYS)]
    for name, error in zip(names, np.mean(errors, axis=0), strict=True):
        print(f"{name:26} {error:6.2f}")


def lear(days: Floats) -> Floats:
    """The day after the last. Each hour is a lasso on four earlier days and the weekday, with its penalty by AIC."""
    middle = np.median(days, axis=0)
    spread = np.median(np.abs(days - middle), axis=0) / MAD_OF_A_NORMAL
    steadied, rows = np.arcsinh((days - middle) / spread), np.arange(max(LAGS_DAYS), len(days) + 1)
    inputs = np.hstack([*(steadied[rows - lag] for lag in LAGS_DAYS), np.eye(7)[rows % 7]])
    predicted = [
        LassoLarsIC("aic", noise_variance=hour.var()).fit(inputs[:-1], hour).predict(inputs[-1:])[0]
        for hour in steadied[rows[:-1]].T
    ]
    usd_per_mwh: Floats = middle + spread * np.sinh(predicted)
    return usd_per_mwh


if __name__ == "__main__":
    typer.run(main)
