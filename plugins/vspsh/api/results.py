"""What the API returns. Their fields and methods are public, but for `of`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from ortools.math_opt.model_pb2 import ModelProto

from vspsh.api.arguments import FilePath, checked_path
from vspsh.api.model_files import lp_text, mps_text
from vspsh.bidding.day_ahead.solvers import SolverResult
from vspsh.bidding.expectation import Expectation, expect
from vspsh.bidding.strategy import Strategy
from vspsh.common.output_files import write_file
from vspsh.day.bidding import Draft
from vspsh.day.settling import SettledDay
from vspsh.errors import InputError
from vspsh.market.calendar import day_of, hours_of
from vspsh.market.exposure import Exposure, exposure_of
from vspsh.market.offers import rows_of
from vspsh.market.settlement import settlement_rows
from vspsh.plant import Plant
from vspsh.series.frames import as_index
from vspsh.studies.backtest.run import Backtest
from vspsh.studies.backtest.summary import day_data, notes

if TYPE_CHECKING:
    from vspsh.report.charts import Chart


@dataclass(frozen=True, eq=False)
class Plan:
    """One day's bids, with what they are expected to earn and how they were found."""

    offers: pd.DataFrame  # with the bids file's columns
    expected_profit_usd: float  # cash
    expected_water_gained_usd: float  # the change in the value of the stored water
    worst_profit_usd: float | None  # the mean cash of the worst tenth of the scenarios
    water_value: pd.DataFrame  # from_mwh, to_mwh and usd_per_mwh: one more MWh's value, by the level at midnight
    scenarios: pd.DataFrame  # the day's LMPs by UTC hour, with a column for each scenario
    probabilities: pd.Series  # by scenario
    exposure: Exposure
    solver: SolverResult
    warnings: list[str]
    _export_model: Callable[[], ModelProto] = field(repr=False)
    _expectation: Expectation = field(repr=False)

    def chart(self) -> "Chart":
        """Draw the expected price, MW and level by hour."""
        from vspsh.report.hourly_chart import plan_chart  # slow to import

        return plan_chart(day_of(self.scenarios.index[0]), self._expectation)

    def write_model(self, path: FilePath) -> None:
        """Write the MILP, with its names, as an LP or an MPS file. The file's suffix says which."""
        if (suffix := (path := checked_path(path)).suffix.lower()) not in (".lp", ".mps"):
            raise InputError(f"{path}: the model's file must end in .lp or .mps.")
        write_file(path, (lp_text if suffix == ".lp" else mps_text)(self._export_model()))

    @classmethod
    def of(cls, strategy: Strategy, day: date, draft: Draft, warnings: list[str], labels: Any = None) -> Self:
        plan, kept = draft.plan, draft.kept
        assert plan  # in memory, a solver that finds nothing raises
        expectation = expect(strategy, day, plan.offers, kept, draft.initial, draft.midnight)
        water_value = pd.DataFrame(columns=["from_mwh", "to_mwh", "usd_per_mwh"], dtype=float)
        if water := expectation.water:
            pieces = water.level_mwh[:-1], water.level_mwh[1:], expectation.mean(water.usd_per_mwh[water.group])
            water_value = pd.DataFrame(np.column_stack(pieces), columns=water_value.columns)
        return cls(
            offers=pd.DataFrame(rows_of(strategy.plant.name, plan.offers)),
            expected_profit_usd=expectation.value.expected_profit_usd,
            expected_water_gained_usd=expectation.value.expected_water_gained_usd,
            worst_profit_usd=expectation.value.worst_profit_usd,
            water_value=water_value,
            scenarios=pd.DataFrame(expectation.scenarios.energy_usd_per_mwh.T, as_index(hours_of(day)), labels),
            probabilities=pd.Series(kept.probability, labels),
            exposure=exposure_of(strategy.plant, plan.offers, draft.initial),
            solver=plan.solver,
            warnings=warnings + draft.warnings,
            _export_model=plan.export_model,
            _expectation=expectation,
        )


@dataclass(frozen=True, eq=False)
class SettlementResult:
    """What offers earned at actual prices. It is an estimate of PJM's bill, because the awards are inferred."""

    profit_usd: float
    undelivered_mwh: float
    final_level_mwh: float
    hours: pd.DataFrame  # a row for each hour and unit
    warnings: list[str]

    @classmethod
    def of(cls, plant: Plant, days: Sequence[SettledDay], warnings: list[str]) -> Self:
        hours = pd.DataFrame(row for day in days for row in settlement_rows(plant, day.market, day.settlement))
        levels_mwh = [level_mwh for day in days for level_mwh in day.settlement.dispatch.level_mwh[1:]]
        hours["level_mwh"] = np.repeat(levels_mwh, len(plant.units))
        profit_usd, undelivered_mwh = sum(day.profit_usd for day in days), sum(day.undelivered_mwh for day in days)
        return cls(profit_usd, undelivered_mwh, levels_mwh[-1], hours, warnings)


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """What each day's bids would have earned."""

    profit_usd: float
    water_gained_usd: float
    perfect_foresight_usd: float
    share_of_perfect_foresight_percent: float | None  # None if there was nothing to earn
    undelivered_mwh: float
    days: pd.DataFrame  # by operating day
    offers: pd.DataFrame  # with the bids file's columns
    real_time_offers: pd.DataFrame  # the same, as they stood when each was due
    warnings: list[str]
    _backtest: Backtest = field(repr=False)

    def chart(self) -> "Chart":
        """Draw profit beside perfect foresight's, with the prices and the level, by day."""
        from vspsh.report.backtest_page import period_chart  # slow to import

        return period_chart(self._backtest)

    @classmethod
    def of(cls, backtest: Backtest, warnings: list[str]) -> Self:
        earnings, days = backtest.results[0].earnings, backtest.results[0].days
        by_day = pd.DataFrame(map(day_data, days)).rename(columns={"closing_mwh": "final_level_mwh"})
        return cls(
            profit_usd=earnings.profit_usd,
            water_gained_usd=earnings.water_gained_usd,
            perfect_foresight_usd=backtest.yardstick.foresight.total_usd,
            share_of_perfect_foresight_percent=earnings.share_of_perfect_foresight_percent,
            undelivered_mwh=earnings.undelivered_mwh,
            days=by_day.set_index(pd.DatetimeIndex(by_day.pop("day"))),
            offers=pd.DataFrame(rows_of(backtest.plant.name, (offer for day in days for offer in day.bids.offers))),
            real_time_offers=pd.DataFrame(
                rows_of(backtest.plant.name, (offer for day in days for offer in day.real_time_offers))
            ),
            _backtest=backtest,
            warnings=warnings + notes(backtest),
        )
