"""A backtest as one page, from which any of its days can be opened."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import DatetimeTickFormatter, NumeralTickFormatter, TapTool

from vspsh.common.money import usd
from vspsh.common.types import Floats
from vspsh.forecast.scenarios.outcomes import band_of, paths_in
from vspsh.market.calendar import hours_of
from vspsh.plant import Plant
from vspsh.report.charts import (
    DAY_MS,
    GAIN,
    GENERATING,
    LOSS,
    NEUTRAL,
    PRICE,
    PUMPING,
    Chart,
    add_hover,
    as_json,
    by_sign,
    chart_of,
    day_columns,
    new_panel,
    source_of,
)
from vspsh.report.day_plan import describe_plan, hour_label
from vspsh.report.day_story import describe_causes, describe_trades
from vspsh.report.hourly_chart import hourly_chart
from vspsh.report.pages import render
from vspsh.studies.backtest import summary
from vspsh.studies.backtest.replay import ReplayedDay
from vspsh.studies.backtest.run import Backtest

_COLOURS = PRICE, PUMPING, GENERATING, "#12a5a5", "#d6569f", "#a08a3c", "#5f6fd8"  # the chosen strategy's is first


@dataclass(frozen=True)
class _Day:
    replayed: ReplayedDay
    hours: dict[str, Floats]  # the columns of `hourly_chart`
    foresight_usd: float
    water_gained_usd: float

    @property
    def labels(self) -> list[str]:
        return [hour_label(hour) for hour in hours_of(self.replayed.day)]


def backtest_page(backtest: Backtest) -> str:
    days = list(_days(backtest))
    worst = min(days, key=lambda day: day.replayed.settlement.profit_usd - day.foresight_usd)
    return render(
        "backtest.html",
        title=summary.title(backtest),
        ours=backtest.results[0],
        notes=summary.notes(backtest),
        estimate=summary.estimate(backtest),
        tables=summary.tables(backtest),
        lines=[(result.description, colour) for result, colour in zip(backtest.results, _COLOURS, strict=False)],
        period_chart=_period_chart(backtest, days),
        day_chart=hourly_chart(worst.labels, worst.hours, backtest.plant.reservoir, "Perfect foresight", "Our bids"),
        days=days,
        worst=worst,
        by_day={str(day.replayed.day): _day_data(backtest.plant, day) for day in days},
    )


def period_chart(backtest: Backtest) -> Chart:
    return _period_chart(backtest, list(_days(backtest)))


def _days(backtest: Backtest) -> Iterator[_Day]:
    foresight = backtest.yardstick.foresight
    for day in backtest.results[0].days:
        own, paths, kept = (
            backtest.yardstick.span_of(day.day),
            paths_in(backtest.plant, [day.settlement]),
            day.bids.kept,
        )
        band = (
            band_of(kept.probability, kept.energy_usd_per_mwh)
            if kept
            else np.full((3, len(day.settled.market)), np.nan)
        )
        hours = dict(zip(("price_p10", "price_mean", "price_p90"), band, strict=True)) | {
            "price": np.array([hour.balancing_usd_per_mwh for hour in day.settled.market]),
            "pale_mw": foresight.net_mw[own].round(1),
            "pale_mwh": foresight.level_mwh[own].round(),
            "solid_mw": paths.energy_mw[0].sum(axis=1),
            "solid_mwh": paths.level_mwh[0, 1:].round(),
        }
        water_usd = backtest.yardstick.water_usd_per_mwh * float(paths.level_mwh[0, -1] - paths.level_mwh[0, 0])
        yield _Day(day, hours, float(foresight.profit_usd[own].sum()), water_usd)


def _day_data(plant: Plant, day: _Day) -> dict[str, Any]:
    sentence = describe_plan(hours_of(day.replayed.day), day.hours["solid_mw"][None])
    return {
        "sentence": sentence,
        "story": " ".join(_story(plant, day)),
        "columns": as_json(**day.hours, hour_ending=day.labels),
    }


def _story(plant: Plant, day: _Day) -> Iterator[str]:
    """Say what the day traded, why its profit was not the expected one, and what that left."""
    replayed, level_mwh = day.replayed, day.replayed.settlement.dispatch.level_mwh
    if replayed.bids.failure:
        yield f"No bids could be made: {replayed.bids.failure}"
    yield from describe_trades(replayed.settled)
    yield from describe_causes(replayed.attribution(plant))
    yield f"The level went from {level_mwh[0]:z,.0f} to {level_mwh[-1]:z,.0f} MWh."
    yield f"Perfect foresight made {usd(day.foresight_usd)}, and ended at {day.hours['pale_mwh'][-1]:z,.0f} MWh."
    yield from (f"Warning: {warning}." for warning in replayed.bids.warnings)


def _period_chart(backtest: Backtest, days: list[_Day]) -> Chart:
    profit_usd = np.array([day.replayed.settlement.profit_usd for day in days])
    foresight_usd = np.array([day.foresight_usd for day in days])
    totals_usd = [np.cumsum([day.settlement.profit_usd for day in result.days]) for result in backtest.results]
    source = source_of(
        **day_columns([day.replayed.day for day in days]),
        profit=profit_usd,
        colour=by_sign(profit_usd, LOSS, GAIN),
        foresight=foresight_usd,
        foresight_total=foresight_usd.cumsum(),
        level=[day.hours["solid_mwh"][-1] for day in days],
        **{name: [getattr(day.hours["price"], name)() for day in days] for name in ("min", "mean", "max")},
        **{f"total{at}": total_usd for at, total_usd in enumerate(totals_usd)},
    )
    source.name = "days"  # for charts.js
    total = new_panel("Profit so far, $", 210, x_axis_type="datetime")
    daily, price, level = (
        new_panel(title, height_px, x_axis_type="datetime", x_range=total.x_range)
        for title, height_px in (
            ("Profit by day, $", 140),
            ("Price, $/MWh: each day's range and mean", 140),
            ("Level at midnight, MWh", 130),
        )
    )
    total.line("at", "foresight_total", source=source, color=NEUTRAL, line_width=2, line_dash="dashed")
    for at in reversed(range(len(totals_usd))):
        total.line("at", f"total{at}", source=source, color=_COLOURS[at], line_width=1.5 if at else 2.5)
    daily.vbar("at", 0.8 * DAY_MS, "profit", source=source, fill_color="colour", line_color=None)
    price.quad("left", "right", "max", "min", source=source, color=PRICE, fill_alpha=0.25, line_alpha=0)
    price.line("at", "mean", source=source, color=PRICE, line_width=1.5)
    level.line("at", "level", source=source, color=NEUTRAL, line_width=1.5)
    level.hspan([backtest.plant.reservoir.min_mwh, backtest.plant.reservoir.max_mwh], color=NEUTRAL, line_dash="dotted")

    tooltips = [("Day", "@day"), ("Profit", "@profit{$0,0}"), ("With perfect foresight", "@foresight{$0,0}")]
    tooltips += [("Profit so far", "@total0{$0,0}"), ("Price", "@min{$0,0.00} to @max{$0,0.00}")]
    total.yaxis.formatter, daily.yaxis.formatter = (NumeralTickFormatter(format="0.[0]a") for _ in range(2))
    total.x_range.range_padding, level.xaxis.formatter = 0.01, DatetimeTickFormatter(days="%b %d", months="%b %Y")
    for panel in (total, daily, price, level):
        for renderer in panel.renderers:
            renderer.nonselection_glyph = None
        add_hover(panel, source, [*tooltips, ("Level at midnight", "@level{0,0} MWh")])
        panel.add_tools(TapTool(renderers=panel.renderers[-1:]))
        panel.xaxis.visible = panel is level
    return chart_of("Profit, prices and level by day", total, daily, price, level)
