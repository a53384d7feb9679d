"""Backtest several plants at once, on all cores. Those that can share their scenarios do."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from vspsh.bidding.strategy import Strategy
from vspsh.common.parallel import Progress, cores, run_all
from vspsh.common.types import Floats
from vspsh.day.bidding import Draft
from vspsh.day.strategies import strategy_for
from vspsh.errors import HistoryError, VspshError
from vspsh.forecast.accuracy import Accuracy
from vspsh.forecast.protocol import ForecastInputs
from vspsh.market.settlement import payment_parts
from vspsh.plant import Plant
from vspsh.series.as_of import MarketData
from vspsh.studies.backtest.contenders import in_both_markets, plant_contender
from vspsh.studies.backtest.preparation import PreparedDay, scenario_draft, scenario_settings
from vspsh.studies.backtest.run import Backtest, priced_days, run_backtest
from vspsh.studies.backtest.summary import notes

WATER = "water_gained_usd"

Drafts = Mapping[date, Draft | HistoryError]


class Trial(NamedTuple):
    name: str
    plant: Plant
    data: MarketData
    days: Sequence[date]


class Trades(NamedTuple):
    """By hour of the settled days."""

    delivered_mw: Floats
    paid_usd: Floats  # what the MW were paid if every price counts by its size, which a change in prices scales


@dataclass(frozen=True)
class Trading:
    """What one plant did. It is small, so that a worker can send it back."""

    daily_usd: pd.DataFrame  # by settled day: the parts of the profit, and the water gained
    trades: Trades
    foresight_usd: float
    foresight_trades: Trades
    notes: list[str]


def backtest_all(trials: Sequence[Trial], *, real_time: bool = False, progress: Progress = iter) -> list[Trading]:
    """Make the scenarios, and then replay each trial in a process of its own. `progress` shows each of the two."""
    for trial in trials:
        strategy_for(trial.plant).require_suitable(trial.days[0])
    settled = [list(priced_days(trial.plant, trial.data, trial.days, real_time=real_time)) for trial in trials]
    shared = {_sharing(trial): (trial, days) for trial, days in zip(trials, settled, strict=True)}
    parts = [(key, trial, days[at :: cores()]) for key, (trial, days) in shared.items() for at in range(cores())]
    made = run_all(
        [partial(_drafts, trial, days) for _, trial, days in parts], sum(len(days) for *_, days in parts), progress
    )
    drafts = {key: dict[date, Draft | HistoryError]() for key in shared}
    for (key, *_), some in zip(parts, made, strict=True):
        drafts[key] |= some
    replays = [partial(_replay, trial, drafts[_sharing(trial)], real_time) for trial in trials]
    return run_all(replays, len([*chain(*settled)]), progress)


def _sharing(trial: Trial) -> Hashable:
    """Return all that a trial's scenarios depend on."""
    series = frozenset(vintages.series for vintages in trial.data.values())
    return scenario_settings(strategy_for(trial.plant)), series, tuple(trial.days)


def _drafts(trial: Trial, days: Sequence[date], progress: Progress) -> Drafts:
    strategy = strategy_for(trial.plant)
    return {day: scenario_draft(strategy, ForecastInputs(trial.data, day)) for day in progress(days)}


def _replay(trial: Trial, drafts: Drafts, real_time: bool, progress: Progress) -> Trading:
    def prepare(_: Sequence[Strategy], __: MarketData, day: date) -> PreparedDay:
        return [copy(drafts[day])], Accuracy()

    try:
        contender = plant_contender(trial.plant)
        contenders = in_both_markets(contender)[:1] if real_time else [contender]
        return _trading(
            run_backtest(contenders, trial.data, trial.days, real_time=real_time, prepare=prepare, progress=progress)
        )
    except VspshError as cause:
        raise VspshError(f"{trial.name}: {cause}") from None


def _trading(backtest: Backtest) -> Trading:
    days, yardstick, plant = backtest.results[0].days, backtest.yardstick, backtest.plant
    daily_usd = pd.DataFrame([day.settlement.total for day in days], [day.day for day in days], payment_parts())
    # Each day values the water afresh, so that a week's figure holds by itself. The sum is the backtest's.
    stored_usd = [
        (day.settlement.dispatch.final.level_mwh - plant.reservoir.initial_mwh)
        * yardstick.water_by_day_usd_per_mwh[day.day]
        for day in days
    ]
    daily_usd[WATER] = np.diff(stored_usd, prepend=0)

    hours = [hour for day in days for hour in day.settled.market]
    day_ahead, balancing = np.abs([(hour.energy_usd_per_mwh, hour.balancing_usd_per_mwh) for hour in hours]).T
    by_unit = [(each.day_ahead_mw, each.delivered_mw) for day in days for each in day.settlement.dispatch.deliveries]
    awarded_mw, delivered_mw = np.reshape(by_unit, (len(hours), -1, 2)).sum(axis=1).T
    best_mw = np.concatenate([yardstick.foresight.net_mw[yardstick.span_of(day.day)] for day in days])
    return Trading(
        daily_usd.astype(float),
        Trades(delivered_mw, awarded_mw * day_ahead + (delivered_mw - awarded_mw) * balancing),
        yardstick.foresight.total_usd,
        Trades(best_mw, best_mw * balancing),
        notes(backtest),
    )
