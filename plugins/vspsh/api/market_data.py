"""Turn the prices that the API is given, as `Data` or as pandas Series, into the series that bids read."""

from collections.abc import Collection
from datetime import date
from typing import Any

import pandas as pd

from vspsh.api.arguments import require_type
from vspsh.api.reading import Data
from vspsh.errors import InputError
from vspsh.market.calendar import DAY, beginning_of
from vspsh.market.products import RESERVE, services_of
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData, Version, Vintages
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES, Feed, series_of
from vspsh.series.frames import checked_prices, first_implausible

Prices = Data | pd.Series


def market_data(
    plant: Plant, prices: Prices, reserve_prices: pd.Series | None, last_day: date
) -> tuple[Plant, MarketData, list[str]]:
    """Return the plant as it can bid with these prices, its series, and any warnings."""
    require_type(plant, "plant", Plant)
    if reserve_prices is not None and not RESERVE.zone_of(plant):
        raise InputError(f"reserve_prices are given, but {plant.name} has no market.reserve_zone.")
    if isinstance(prices, Data):
        data, warnings = prices.for_plant(plant), list(prices.warnings)
        if (series := data[ENERGY_PRICES].series).location != str(plant.market.pnode_id):
            warnings.append(f"{plant.name} is at node {plant.market.pnode_id}, and is given the {series}")
    else:
        data, warnings = {ENERGY_PRICES: _vintages(plant, ENERGY_PRICES, "prices", prices, last_day)}, []
    if reserve_prices is not None:
        data[RESERVE_PRICES] = _vintages(plant, RESERVE_PRICES, "reserve_prices", reserve_prices, last_day)
    plant, unsold = selling_only(plant, [feed.product for feed in data])
    return plant, data, warnings + unsold


def selling_only(plant: Plant, priced: Collection[str]) -> tuple[Plant, list[str]]:
    """Return the plant without the services that have no prices, and a warning for each."""
    unpriced = [service for service in services_of(require_type(plant, "plant", Plant)) if service.name not in priced]
    warnings = [
        f"no {service.name} prices were given, so {plant.name} bids without {service.name}" for service in unpriced
    ]
    return plant.changed(market=plant.market.changed(**{service.market_key: None for service in unpriced})), warnings


def _vintages(plant: Plant, feed: Feed, name: str, values: Any, last_day: date) -> Vintages:
    values = require_type(values, name, pd.Series)
    if (held := values.attrs.get("product", feed.product)) != feed.product:
        raise InputError(f"{name} must be {feed.description}, but was read from a file of {held} prices.")
    if isinstance(values.index, pd.DatetimeIndex) and values.index.tz:  # later prices are not even checked
        values = values[~(values.index >= pd.Timestamp(beginning_of(last_day + DAY)))]
    frame = checked_prices(values, name, feed)
    if fault := first_implausible(frame, name, feed):
        raise InputError(f"{fault}. Give a missing price as NaN.")
    known = frame.iloc[:, 0].dropna()
    hours = pd.DatetimeIndex(known.index).to_pydatetime()
    versions = {hour: [Version(price)] for hour, price in zip(hours, known, strict=True)}
    return Vintages(series_of(plant, [feed])[0], versions)
