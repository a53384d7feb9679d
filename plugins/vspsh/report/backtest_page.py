"""A backtest as one page."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from vspsh.arrays import Floats
from vspsh.backtest import summary
from vspsh.backtest.run import Backtest, Outcome
from vspsh.bids.settlement import Settlement
from vspsh.operating_day import days_between
from vspsh.plot_style import ACCENT, CHARGING, DISCHARGING, NEUTRAL
from vspsh.report.pages import render
from vspsh.report.plots import plot

_COLOURS = (CHARGING, NEUTRAL, ACCENT, DISCHARGING, "#009e73")  # the chosen strategy's is first
_DOLLARS = StrMethodFormatter("{x:,.0f}")


def backtest_page(backtest: Backtest) -> str:
    plots = [
        plot("Profit so far", "Water gained or lost is not counted.", partial(_draw_total, backtest), height_in=3.6),
        plot(
            "Profit by day",
            "A day that fills the reservoir for a dearer one loses money, and is no mistake.",
            partial(_draw_days, backtest),
        ),
        plot("Level at midnight", "The dashed lines are the reservoir's bounds.", partial(_draw_levels, backtest)),
    ]
    return render(
        "backtest.html",
        title=summary.title(backtest),
        ours=backtest.outcomes[0],
        notes=summary.notes(backtest),
        estimate=summary.estimate(backtest),
        tables=summary.tables(backtest),
        plots=plots,
    )


def _draw_total(backtest: Backtest, figure: Figure) -> None:
    axes = figure.subplots()
    for at, (outcome, colour) in enumerate(zip(backtest.outcomes, _COLOURS, strict=False)):
        days, usd = _by_day(backtest, outcome, lambda settled: settled.profit_usd)
        total_usd = np.where(np.isnan(usd), np.nan, np.nancumsum(usd))
        axes.plot(days, total_usd, ".-", markersize=2, color=colour, label=outcome.description, zorder=9 - at)
    axes.xaxis_date()
    axes.yaxis.set_major_formatter(_DOLLARS)
    axes.set_ylabel("$")
    axes.legend()


def _draw_days(backtest: Backtest, figure: Figure) -> None:
    axes = figure.subplots()
    days, usd = _by_day(backtest, backtest.outcomes[0], lambda settled: settled.profit_usd)
    axes.bar(days, usd, color=np.where(usd < 0, DISCHARGING, CHARGING).tolist())
    axes.xaxis_date()
    axes.yaxis.set_major_formatter(_DOLLARS)
    axes.set_ylabel("$")


def _draw_levels(backtest: Backtest, figure: Figure) -> None:
    axes, reservoir = figure.subplots(), backtest.plant.reservoir
    days, level_mwh = _by_day(backtest, backtest.outcomes[0], lambda settled: settled.dispatch.closing.level_mwh)
    axes.plot(days, level_mwh, ".-", markersize=2, linewidth=1, color=CHARGING)
    for bound_mwh in (reservoir.min_mwh, reservoir.max_mwh):
        axes.axhline(bound_mwh, color=NEUTRAL, linestyle="--", linewidth=1)
    axes.xaxis_date()
    axes.set_ylabel("MWh")


def _by_day(backtest: Backtest, outcome: Outcome, figure_of: Callable[[Settlement], float]) -> tuple[Floats, Floats]:
    """A day with no prices is a hole in the plot."""
    days = days_between(backtest.first_day, backtest.last_day)
    found = {day.day: figure_of(day.settlement) for day in outcome.days}
    return date2num(days), np.array([found.get(day, np.nan) for day in days])  # type: ignore[no-untyped-call]
