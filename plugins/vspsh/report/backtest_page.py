"""A backtest as one page."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from vspsh.backtesting import summary
from vspsh.backtesting.run import Backtest, ContenderResult
from vspsh.common.types import Floats
from vspsh.market.calendar import days_between
from vspsh.market.settlement import Settlement
from vspsh.report.pages import render
from vspsh.report.plots import ACCENT, CHARGING, DISCHARGING, NEUTRAL, plot

_COLOURS = (CHARGING, NEUTRAL, ACCENT, DISCHARGING, "#009e73", "#cc79a7", "#000000")  # the chosen strategy's is first
_DOLLARS = StrMethodFormatter("{x:,.0f}")


def backtest_page(backtest: Backtest) -> str:
    plots = [
        plot("Profit so far", "Water gained or lost is not counted.", partial(_draw_total, backtest), height_in=3.6),
        plot(
            "Profit by day",
            "A day that fills the reservoir for a more expensive one loses money, and is no mistake.",
            partial(_draw_days, backtest),
        ),
        plot("Level at midnight", "The dashed lines are the reservoir's bounds.", partial(_draw_levels, backtest)),
    ]
    return render(
        "backtest.html",
        title=summary.title(backtest),
        ours=backtest.results[0],
        notes=summary.notes(backtest),
        estimate=summary.estimate(backtest),
        tables=summary.tables(backtest),
        plots=plots,
    )


def _draw_total(backtest: Backtest, figure: Figure) -> None:
    axes = figure.subplots()
    for at, (result, colour) in enumerate(zip(backtest.results, _COLOURS, strict=False)):
        days, usd = _by_day(backtest, result, lambda settled: settled.profit_usd)
        total_usd = np.where(np.isnan(usd), np.nan, np.nancumsum(usd))
        axes.plot(days, total_usd, ".-", markersize=2, color=colour, label=result.description, zorder=9 - at)
    axes.xaxis_date()
    axes.yaxis.set_major_formatter(_DOLLARS)
    axes.set_ylabel("$")
    axes.legend()


def _draw_days(backtest: Backtest, figure: Figure) -> None:
    axes = figure.subplots()
    days, usd = _by_day(backtest, backtest.results[0], lambda settled: settled.profit_usd)
    axes.bar(days, usd, color=np.where(usd < 0, DISCHARGING, CHARGING).tolist())
    axes.xaxis_date()
    axes.yaxis.set_major_formatter(_DOLLARS)
    axes.set_ylabel("$")


def _draw_levels(backtest: Backtest, figure: Figure) -> None:
    axes, reservoir = figure.subplots(), backtest.plant.reservoir
    days, level_mwh = _by_day(backtest, backtest.results[0], lambda settled: settled.dispatch.final.level_mwh)
    axes.plot(days, level_mwh, ".-", markersize=2, linewidth=1, color=CHARGING)
    for bound_mwh in (reservoir.min_mwh, reservoir.max_mwh):
        axes.axhline(bound_mwh, color=NEUTRAL, linestyle="--", linewidth=1)
    axes.xaxis_date()
    axes.set_ylabel("MWh")


def _by_day(
    backtest: Backtest, result: ContenderResult, figure_of: Callable[[Settlement], float]
) -> tuple[Floats, Floats]:
    """Return each day's figure, with NaN for a day that has no prices."""
    days = days_between(backtest.first_day, backtest.last_day)
    figures = {day.day: figure_of(day.settlement) for day in result.days}
    return date2num(days), np.array([figures.get(day, np.nan) for day in days])  # type: ignore[no-untyped-call]
