"""The charts of a day's page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import DataRange1d, HoverTool, NumeralTickFormatter, Range1d

from vspsh.bidding.expectation import Expectation
from vspsh.bidding.water_value import WaterValue
from vspsh.common.types import Floats
from vspsh.day.attribution import Attribution
from vspsh.forecast.scenarios.outcomes import band_of
from vspsh.market.calendar import hours_of
from vspsh.pipeline.run_report import RunReport
from vspsh.plant.envelope import listed_limits
from vspsh.report.charts import (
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
    hour_columns,
    label_hours,
    new_panel,
    rounded,
    source_of,
)
from vspsh.report.day_plan import Step, hour_label


def curve_chart(span_mw: Floats) -> Chart:
    """Lay out MW against price, with a stand-in for its data. Bokeh is slow to describe one, so all hours share it."""
    room_mw = max(1.0, 0.1 * float(np.ptp(span_mw)))
    y_range = Range1d(span_mw.min() - room_mw, span_mw.max() + room_mw)
    panel = new_panel("", 110, x_range=DataRange1d(range_padding=0), y_range=y_range)
    panel.update(min_border_left=40, min_border_top=2)
    panel.xaxis.formatter, panel.xaxis.ticker.desired_num_ticks = NumeralTickFormatter(format="$0,0.[00]"), 3
    panel.yaxis.ticker.desired_num_ticks = 3
    steps = source_of(left=[0], right=[1], mw=[0], next_mw=[0], colour=[NEUTRAL])
    prices = source_of(p10=[], p90=[], actual=[])
    steps.name, prices.name = "steps", "prices"
    panel.vstrip("p10", "p90", source=prices, color=PRICE, fill_alpha=0.2, line_alpha=0)
    panel.vspan("actual", source=prices, color=PRICE, line_width=2.5)
    panel.segment("right", "mw", "right", "next_mw", source=steps, color=NEUTRAL)
    panel.segment("left", "mw", "right", "mw", source=steps, color="colour", line_width=3)
    return chart_of("MW against price", panel)


def curve_data(steps: Sequence[Step], p10: float, p90: float, actual: float) -> dict[str, dict[str, list[Any]]]:
    """Return one hour's data for `curve_chart`, by source. An unknown price is NaN."""
    inner, mw = [step.from_usd_per_mwh for step in steps[1:]], [step.mw for step in steps]
    known = [price for price in (*inner, p10, p90, actual) if np.isfinite(price)] or [0.0, 100.0]
    margin = max(1.0, 0.15 * (max(known) - min(known)))
    edges = [min(known) - margin, *inner, max(known) + margin]
    colours = np.where(np.equal(mw, 0), NEUTRAL, by_sign(mw, PUMPING, GENERATING))
    return {
        "steps": as_json(left=edges[:-1], right=edges[1:], mw=mw, next_mw=[*mw[1:], mw[-1]], colour=colours),
        "prices": as_json(p10=[p10], p90=[p90], actual=[actual]),
    }


def load_chart(recent_mw: Floats, load_mw: Floats) -> Chart:
    """Draw the day's load over the range of recent days, which are by [day, clock hour]."""
    low, mean, high = (summary(recent_mw, axis=0) / 1000 for summary in (np.min, np.mean, np.max))
    source = source_of(**hour_columns(24), load=load_mw / 1000, low=low, mean=mean, high=high)
    panel = new_panel("Forecast load, GW", 200)
    panel.varea("place", "low", "high", source=source, color=NEUTRAL, alpha=0.2)
    panel.line("place", "mean", source=source, color=NEUTRAL, line_dash="dashed")
    panel.line("place", "load", source=source, color=PRICE, line_width=2.5)
    label_hours(panel, [])
    add_hover(
        panel, source, [("Hour ending", "@place"), ("This day", "@load{0.0} GW"), ("Recent mean", "@mean{0.0} GW")]
    )
    panel.x_range = Range1d(0.5, 24.5)
    return chart_of("Load against recent days", panel)


def water_chart(expected: Expectation, water: WaterValue) -> Chart:
    p10, mean, p90 = band_of(expected.scenarios.probability, water.by_scenario_usd_per_mwh)
    source = source_of(left=water.level_mwh[:-1], right=water.level_mwh[1:], p10=p10, mean=mean, p90=p90)
    panel = new_panel("Water value, $/MWh", 200)
    panel.quad("left", "right", "p90", "p10", source=source, color=PRICE, fill_alpha=0.2, line_alpha=0)
    panel.segment("left", "mean", "right", "mean", source=source, color=PRICE, line_width=2.5)
    panel.vspan([float(expected.mean(expected.paths.level_mwh[:, -1]))], color=NEUTRAL, line_dash="dashed")
    panel.xaxis.axis_label, panel.xaxis.formatter = "Level at midnight, MWh", NumeralTickFormatter(format="0,0")
    add_hover(panel, source, [("Level", "@left{0,0} to @right{0,0} MWh"), ("Water value", "@mean{$0,0.00}")])
    return chart_of("The value of water", panel)


def difference_chart(report: RunReport, attribution: Attribution) -> Chart:
    labels, word, more_usd = _labels(report), report.profit_word, attribution.difference_usd
    figures = {"more": more_usd, **{cause.value: usd for cause, usd in attribution.by_hour_usd.items()}}
    source = source_of(**hour_columns(len(labels)), label=labels, colour=by_sign(more_usd, LOSS, GAIN), **figures)
    panel = new_panel(f"{word} less expected profit, $", 200, x_range=Range1d(0.5, len(labels) + 0.5))
    panel.vbar("place", 0.8, "more", source=source, color="colour")
    label_hours(panel, labels)
    causes = [
        (cause.words.capitalize(), f"@{cause}{{$0,0}}") for cause, usd in attribution.by_hour_usd.items() if usd.any()
    ]
    add_hover(panel, source, [("Hour ending", "@label"), *causes])
    return chart_of(f"{word} less expected profit, by hour", panel)


def service_chart(report: RunReport, expected: Expectation, service: str) -> Chart:
    labels, actual = _labels(report), report.actual_usd_per_mwh[service]
    p10, mean, p90 = band_of(expected.scenarios.probability, expected.scenarios.prices_of(service))
    source = source_of(**hour_columns(len(labels)), label=labels, p10=p10, mean=mean, p90=p90, actual=actual)
    panel = new_panel(f"{service.capitalize()} price, $/MWh", 200, x_range=Range1d(0.5, len(labels) + 0.5))
    panel.quad("left", "right", "p90", "p10", source=source, color=PRICE, fill_alpha=0.2, line_alpha=0)
    panel.segment("left", "mean", "right", "mean", source=source, color=PRICE, line_width=2, alpha=0.6)
    panel.line("place", "actual", source=source, color=PRICE, line_width=2.5)
    label_hours(panel, labels)
    tooltips = [("Hour ending", "@label"), ("Expected price", "@mean{$0,0.00}")]
    add_hover(panel, source, tooltips + [("Actual price", "@actual{$0,0.00}")] * bool(np.isfinite(actual).all()))
    return chart_of(f"{service.capitalize()} prices", panel)


def envelope_chart(expected: Expectation, at: int) -> Chart:
    """Draw the limits of the unit at place `at` in the plant file, and its awards in any scenario."""
    unit, paths = expected.plant.units[at], expected.paths
    panel = new_panel("MW", 220)
    for envelope, sign, colour in ((unit.generating, 1, GENERATING), (unit.pumping, -1, PUMPING))[: 1 + unit.can_pump]:
        limits = listed_limits(expected.plant.reservoir, envelope)
        edge_mw = sign * np.append(limits.min_mw, limits.max_mw[::-1])
        panel.patch(
            rounded(np.append(limits.level_mwh, limits.level_mwh[::-1])),
            rounded(edge_mw),
            color=colour,
            fill_alpha=0.25,
        )
    mw = paths.energy_mw[:, :, at]
    level_mwh, mw = np.unique([paths.level_mwh[:, :-1][mw != 0].round(), mw[mw != 0]], axis=1)
    points = panel.scatter("level", "mw", source=source_of(level=level_mwh, mw=mw), color=NEUTRAL, size=5)
    panel.add_tools(HoverTool(renderers=[points], tooltips=[("Award", "@mw{0,0.0} MW at @level{0,0} MWh")], limit=1))
    panel.xaxis.axis_label, panel.xaxis.formatter = "Level, MWh", NumeralTickFormatter(format="0,0")
    return chart_of(f"Operating points of {unit.name}", panel)


def _labels(report: RunReport) -> list[str]:
    return [hour_label(hour) for hour in hours_of(report.run.day)]
