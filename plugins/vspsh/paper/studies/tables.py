"""The numbers behind one day's figures. Scenarios are numbered as they were drawn, so the baseline is 0."""

import pandas as pd

from vspsh.bidding.strategy import DayPlan
from vspsh.forecast.scenarios.outcomes import Paths
from vspsh.market.calendar import hour_ending, hours_of
from vspsh.market.limits import head_m
from vspsh.market.products import RESERVE
from vspsh.paper.model.bid_prices import BidPrice
from vspsh.paper.studies.case import Case


def case_tables(case: Case, plan: DayPlan, paths: Paths) -> dict[str, pd.DataFrame]:
    tables = {"scenarios": _scenario_table(case, paths)}
    if plan.details:
        tables["hourly_profit"] = pd.DataFrame(plan.details["paper_hours"])
        tables["bid_prices"] = pd.DataFrame(plan.details["paper_prices"], columns=BidPrice._fields)
    for table in tables.values():
        hours = table.pop("hour_beginning_utc")
        table.insert(0, "hour_beginning_utc", [hour.isoformat() for hour in hours])
        table.insert(1, "hour_ending", [hour_ending(hour.to_pydatetime()) for hour in hours])
    return {name: table.round(4) for name, table in tables.items()}


def _scenario_table(case: Case, paths: Paths) -> pd.DataFrame:
    scenarios = case.scenarios
    return pd.DataFrame(
        {
            "hour_beginning_utc": hour,
            "scenario": number,
            "probability": scenarios.probability[scenario],
            "energy_usd_per_mwh": scenarios.energy_usd_per_mwh[scenario, at],
            "reserve_usd_per_mwh": scenarios.prices_of(RESERVE.name)[scenario, at],
            "utilization_ratio": scenarios.ratios_of(RESERVE.name)[scenario, at],
            "energy_mw": paths.energy_mw[scenario, at].sum(),
            "reserve_mw": paths.held_up_mw[scenario, at].sum(),
            "level_mwh": paths.level_mwh[scenario, at],
            "head_m": head_m(case.plant.reservoir, paths.level_mwh[scenario, at]),
            "closing_level_mwh": paths.level_mwh[scenario, at + 1],
        }
        for scenario, number in enumerate(case.reductions[0].kept)
        for at, hour in enumerate(hours_of(case.day))
    )
