"""Price, MW and level on one time axis. The day's page and a backtest's days both show it."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from bokeh.models import DataRange1d, LinearColorMapper
from bokeh.transform import transform
from numpy.typing import ArrayLike

from vspsh.bidding.expectation import Expectation
from vspsh.common.types import Floats
from vspsh.day.settling import SettledDay
from vspsh.forecast.scenarios.outcomes import band_of
from vspsh.market.calendar import hours_of
from vspsh.market.settlement import Settlement
from vspsh.plant import Reservoir
from vspsh.plant.physics import Physics
from vspsh.report.charts import (
    GENERATING,
    NEUTRAL,
    PRICE,
    PUMPING,
    Chart,
    add_hover,
    chart_of,
    hour_columns,
    label_hours,
    new_panel,
    source_of,
)
from vspsh.report.day_plan import hour_label


def plan_chart(day: date, expected: Expectation, actual: SettledDay | None = None, word: str = "") -> Chart:
    """Draw a day's plan, and what came of it under the name `word`."""
    plant, probability = expected.plant, expected.scenarios.probability
    prices = band_of(probability, expected.scenarios.energy_usd_per_mwh)
    levels = band_of(probability, expected.paths.level_mwh[:, 1:])
    names = "price_p10", "price_mean", "price_p90", "mwh_p10", "pale_mwh", "mwh_p90"
    columns: dict[str, ArrayLike] = dict(zip(names, [*prices, *levels], strict=True))
    columns["pale_mw"] = expected.mean(expected.paths.energy_mw.sum(axis=2))
    if actual:
        columns["price"] = [hour.energy_usd_per_mwh for hour in actual.market]
        columns |= {"solid_mw": delivered_mw(actual.settlement), "solid_mwh": actual.settlement.dispatch.level_mwh[1:]}
    physics = Physics(plant, hours_of(day))
    for name, mwh in (("floor_mwh", physics.required_min_mwh), ("ceiling_mwh", physics.required_max_mwh)):
        if (holds := (mwh > 0) & np.isfinite(mwh)).any():
            columns[name] = np.where(holds, mwh, np.nan)
    return hourly_chart([hour_label(hour) for hour in physics.hours], columns, plant.reservoir, "Expected", word)


def delivered_mw(settlement: Settlement) -> Floats:
    """Return the plant's power by hour. Station service moves no water, and is left out."""
    dispatch = settlement.dispatch
    by_unit = [delivery.delivered_mw if delivery.gain_mwh else 0.0 for delivery in dispatch.deliveries]
    net_mw: Floats = np.reshape(by_unit, (len(dispatch.level_mwh) - 1, -1)).sum(axis=1)
    return net_mw


def hourly_chart(
    hour_endings: list[str], columns: Mapping[str, ArrayLike], reservoir: Reservoir, pale: str, solid: str
) -> Chart:
    """Draw a plan in pale, and over it what happened, where `columns` has that. The last two arguments name them.

    The columns are by hour: `price_p10`, `price_mean`, `price_p90`, `pale_mw` and `pale_mwh`, with the level at the
    hour's end. These are optional: `price`, `solid_mw`, `solid_mwh`, `mwh_p10`, `mwh_p90`, `floor_mwh`, `ceiling_mwh`.
    """
    source = source_of(hour_ending=hour_endings, **hour_columns(len(hour_endings)), **columns)
    source.name = "hours"  # for charts.js
    price = new_panel("Price, $/MWh", 135, x_range=DataRange1d(range_padding=0.01))
    power = new_panel("MW, with pumping below zero", 115, x_range=price.x_range)
    level = new_panel("Level, MWh", 150, x_range=price.x_range)
    tooltips = [("Hour ending", "@hour_ending"), ("Expected price", "@price_mean{$0,0.00}")]
    tooltips += [("P10 to P90", "@price_p10{$0,0.00} to @price_p90{$0,0.00}")]
    tooltips += [("Actual price", "@price{$0,0.00}")] * ("price" in columns)

    price.quad("left", "right", "price_p90", "price_p10", source=source, color=PRICE, fill_alpha=0.2, line_alpha=0)
    price.segment("left", "price_mean", "right", "price_mean", source=source, color=PRICE, line_width=2, alpha=0.6)
    if "price" in columns:
        price.line("place", "price", source=source, color=PRICE, line_width=2.5)
        price.scatter("place", "price", source=source, color=PRICE, size=5)

    by_direction, is_past = LinearColorMapper([PUMPING, GENERATING], low=-1, high=1), "solid_mw" in columns
    for name, words, width, alpha in (("pale", pale, 0.9, 0.35 if is_past else 0.85), ("solid", solid, 0.45, 1))[
        : 1 + is_past
    ]:
        colour = transform(f"{name}_mw", by_direction)
        power.vbar("place", width, f"{name}_mw", source=source, fill_color=colour, fill_alpha=alpha, line_color=None)
        dash = "dashed" if is_past and name == "pale" else "solid"
        level.line("right", f"{name}_mwh", source=source, color=NEUTRAL, line_width=2, line_dash=dash)
        tooltips += [(words, f"@{name}_mw{{0,0.0}} MW, to @{name}_mwh{{0,0}} MWh")]

    if "mwh_p10" in columns:
        level.varea("right", "mwh_p10", "mwh_p90", source=source, color=NEUTRAL, alpha=0.2)
    for name, marker in (("floor_mwh", "triangle"), ("ceiling_mwh", "inverted_triangle")):
        if name in columns:
            level.scatter("right", name, source=source, marker=marker, color=NEUTRAL, size=8)
    level.hspan([reservoir.min_mwh, reservoir.max_mwh], color=NEUTRAL, line_dash="dotted")

    price.xaxis.visible = power.xaxis.visible = False
    label_hours(level, hour_endings)
    for panel in (price, power, level):
        add_hover(panel, source, tooltips)
    return chart_of("Price, MW and level by hour", price, power, level)
