"""Check the API's arguments, and turn them into the library's own types."""

import os
import re
from contextlib import suppress
from datetime import date, datetime
from inspect import signature
from itertools import groupby
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vspsh.common.types import Floats
from vspsh.errors import InputError
from vspsh.files.uploads.edited_bids import FILE_COLUMNS, read_edited_bids
from vspsh.forecast.forecasters import load_forecaster
from vspsh.forecast.protocol import Forecaster
from vspsh.market.calendar import day_of, days_between, hours_of
from vspsh.market.offer_check import Verdict, find_form_faults
from vspsh.market.offers import Offer
from vspsh.market.state import PlantState
from vspsh.plant import Plant

FilePath = str | os.PathLike[str]
PROBABILITY_TOLERANCE = 1e-6


def checked_path(path: FilePath) -> Path:
    return Path(require_type(path, "the path", str, os.PathLike))


def checked_day(day: date | str, name: str = "day") -> date:
    """Accept YYYY-MM-DD, a date, or a timestamp at 00:00 in its own time zone."""
    require_type(day, name, date, str)
    if isinstance(day, datetime) and day.isoformat()[11:19] == "00:00:00":
        day = day.date()
    with suppress(ValueError):
        if re.fullmatch(r"20\d\d-\d\d-\d\d", str(day)):
            return date.fromisoformat(str(day))
    raise InputError(f"{name} is {day!r}, but must be a day of this century, as a date or as YYYY-MM-DD.")


def checked_period(first_day: date | str, last_day: date | str) -> list[date]:
    first_day, last_day = checked_day(first_day, "first_day"), checked_day(last_day, "last_day")
    if first_day > last_day:
        raise InputError(f"first_day {first_day} is after last_day {last_day}.")
    return days_between(first_day, last_day)


def initial_state(plant: Plant, level_mwh: float | None) -> tuple[PlantState, list[str]]:
    """Return the plant at rest at that level, or else at its `initial_mwh`, and any warning."""
    reservoir = require_type(plant, "plant", Plant).reservoir
    level_mwh = reservoir.initial_mwh if level_mwh is None else level_mwh
    if isinstance(level_mwh, bool) or not isinstance(level_mwh, Real):
        raise InputError(f"level_mwh is of type {type(level_mwh).__name__}, but must be a number.")
    outside = f"level_mwh is {level_mwh}, but {plant.name}'s reservoir holds {reservoir.range_words}"
    if not reservoir.is_plausible(level_mwh):
        raise InputError(f"{outside}.")
    warnings = [f"{outside}. That is taken for a gauge's error"] if reservoir.outside_mwh(level_mwh) else []
    return PlantState(float(level_mwh)), warnings


def checked_probabilities(probabilities: ArrayLike, columns: pd.Index) -> Floats:
    """Return a probability for each column. A Series is matched by its labels, and anything else by its order."""
    if isinstance(probabilities, pd.Series):
        if not (columns.is_unique and len(probabilities) == len(columns) and columns.isin(probabilities.index).all()):
            raise InputError("probabilities is a Series, so its index must be the scenarios' columns, each once.")
        probabilities = probabilities.reindex(columns)
    try:
        weights = np.asarray(probabilities, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("probabilities must be a list of numbers.") from None
    if weights.shape != columns.shape:
        raise InputError(f"probabilities has the shape {weights.shape}, but there are {len(columns)} scenarios.")
    if not (weights >= 0).all():
        raise InputError(f"probabilities holds {weights.min():g}, but each must be a number from 0 to 1.")
    if abs(weights.sum() - 1) > PROBABILITY_TOLERANCE:
        raise InputError(f"probabilities sum to {weights.sum():.7g}, but must sum to 1.")
    return weights


def offers_by_day(plant: Plant, offers: pd.DataFrame) -> dict[date, list[Offer]]:
    """Read a table with the bids file's columns, and refuse any day that PJM would not accept."""
    if missing := [column for column in FILE_COLUMNS if column not in require_type(offers, "offers", pd.DataFrame)]:
        raise InputError(f"offers lacks the column {missing[0]}.")
    content = offers.drop(columns=["economic_min_mw", "economic_max_mw"], errors="ignore").to_csv(index=False).encode()
    in_order = read_edited_bids(Path("offers, as CSV"), content, plant)
    by_day = {day: list(group) for day, group in groupby(in_order, lambda offer: day_of(offer.hour_beginning_utc))}
    for day, day_offers in by_day.items():
        if faults := list(find_form_faults(plant, hours_of(day), day_offers)):
            raise InputError(f"the offers for {day} have {Verdict(faults, [], []).describe_faults()}.")
    return by_day


def checked_forecaster(forecaster: Forecaster | str | None) -> Forecaster | None:
    """Accept a function of one argument, or a name that a plant file could give."""
    if forecaster is None or isinstance(forecaster, str):
        return None if forecaster is None else load_forecaster(forecaster)
    try:
        signature(forecaster).bind(None)
    except TypeError:
        raise InputError("forecaster must be a function of one argument, the ForecastInputs, or a name.") from None
    return forecaster


def require_type(value: Any, name: str, *types: type) -> Any:
    if not isinstance(value, types):
        raise InputError(f"{name} is of type {type(value).__name__}, but must be a {types[0].__name__}.")
    return value
