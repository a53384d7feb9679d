"""The plots of a day's report."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from vspsh.common.types import Floats, Ints
from vspsh.market.calendar import hour_ending, hours_of
from vspsh.market.offers import Product
from vspsh.model.physics import Physics
from vspsh.model.water_value import WaterValue
from vspsh.pipeline.review import Expectation, Review
from vspsh.report.envelope_plot import draw_envelope
from vspsh.report.plots import CHARGING, DISCHARGING, NEUTRAL, Plot, plot

MAX_LINES = 60
UNITS_ACROSS = 3
_ACTUAL: dict[str, Any] = {"color": "black", "linewidth": 2, "marker": "o", "markersize": 3, "label": "actual"}


def day_plots(review: Review, expectation: Expectation) -> list[Plot]:
    unit_rows = math.ceil(len(review.run.plant.units) / UNITS_ACROSS)
    plots = [
        plot(
            "Prices",
            "The scenarios that the bids were made for, and the actual prices once PJM has posted them.",
            partial(_draw_prices, review, expectation),
            height_in=0.8 + 2.2 * len(review.actual_usd_per_mwh),
        ),
        plot(
            "Level",
            "Where each scenario takes the reservoir. Its bounds are dashed.",
            partial(_draw_levels, review, expectation),
        ),
        plot(
            "Profit by hour",
            "Cash, after start costs. Pumping is a cost, and the water that it stores is not counted.",
            partial(_draw_profit, review, expectation),
        ),
        plot(
            "Operating points",
            "Each award in any scenario, on the unit's limits by head.",
            partial(_draw_envelopes, review, expectation),
            height_in=0.5 + 3.2 * unit_rows,
        ),
    ]
    if expectation.water:
        caption = (
            "What one more MWh in the reservoir at midnight would earn later. It is higher after an expensive day."
        )
        plots.append(plot("The value of water", caption, partial(_draw_water, review, expectation, expectation.water)))
    return plots


def _draw_prices(review: Review, expectation: Expectation, figure: Figure) -> None:
    paths = {
        Product.ENERGY: expectation.scenarios.energy_usd_per_mwh,
        Product.RESERVE: expectation.scenarios.reserve_usd_per_mwh,
    }
    panels = figure.subplots(len(review.actual_usd_per_mwh), squeeze=False)[:, 0]
    for axes, (product, actual) in zip(panels, review.actual_usd_per_mwh.items(), strict=True):
        hours = _by_hour_ending(axes, review)
        _draw_scenarios(axes, expectation, hours, paths[product])
        if not np.isnan(actual).all():
            axes.plot(hours, actual, **_ACTUAL)
        axes.set_ylabel(f"{product.capitalize()}, $/MWh")
    _add_legend(figure)


def _draw_levels(review: Review, expectation: Expectation, figure: Figure) -> None:
    axes, reservoir = figure.subplots(), review.run.plant.reservoir
    ends = np.append(0, _by_hour_ending(axes, review))
    _draw_scenarios(axes, expectation, ends, expectation.settled.paths.level_mwh)
    if review.actual:
        axes.plot(ends, review.actual.paths.level_mwh[0], **_ACTUAL)
    for bound_mwh in (reservoir.min_mwh, reservoir.max_mwh):
        axes.axhline(bound_mwh, color=NEUTRAL, linestyle="--", linewidth=1)
    physics = Physics(review.run.plant, hours_of(review.run.day))
    for required_mwh, mark, label in (
        (physics.required_min_mwh, "^", "required"),
        (physics.required_max_mwh, "v", "ceiling"),
    ):
        if (holds := (required_mwh > 0) & np.isfinite(required_mwh)).any():
            axes.plot(ends[1:][holds], required_mwh[holds], mark, color=DISCHARGING, label=label)
    axes.set_ylabel("MWh")
    _add_legend(figure)


def _draw_profit(review: Review, expectation: Expectation, figure: Figure) -> None:
    axes = figure.subplots()
    hours, expected_usd = (
        _by_hour_ending(axes, review),
        expectation.scenarios.probability @ expectation.settled.profit_usd,
    )
    axes.bar(hours, expected_usd.clip(min=0), color=DISCHARGING, alpha=0.8, label="expected gain")
    axes.bar(hours, expected_usd.clip(max=0), color=CHARGING, alpha=0.8, label="expected cost")
    if review.actual:
        axes.plot(hours, review.actual.profit_usd[0], "o", color="black", markersize=4, label="actual")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:z,.0f}"))
    axes.set_ylabel("$")
    _add_legend(figure)


def _draw_envelopes(review: Review, expectation: Expectation, figure: Figure) -> None:
    plant = review.run.plant
    rows, columns = math.ceil(len(plant.units) / UNITS_ACROSS), min(len(plant.units), UNITS_ACROSS)
    for at in range(len(plant.units)):
        draw_envelope(figure.add_subplot(rows, columns, at + 1), plant, at, expectation.settled.paths)
    _add_legend(figure)


def _draw_water(review: Review, expectation: Expectation, water: WaterValue, figure: Figure) -> None:
    axes, probability = figure.subplots(), expectation.scenarios.probability
    for at, usd_per_mwh in enumerate(water.usd_per_mwh[:MAX_LINES]):
        label = None if at else "groups of scenarios"
        axes.stairs(usd_per_mwh, water.level_mwh, baseline=None, color=CHARGING, alpha=0.3, label=label)
    mean_usd_per_mwh = probability @ water.usd_per_mwh[water.group]
    axes.stairs(mean_usd_per_mwh, water.level_mwh, baseline=None, color=CHARGING, linewidth=2, label="mean")
    final_level_mwh = probability @ expectation.settled.paths.level_mwh[:, -1]
    axes.axvline(float(final_level_mwh), color=NEUTRAL, linestyle=":", label="expected level")
    axes.set(xlabel="Level at midnight, MWh", ylabel="$/MWh")
    _add_legend(figure)


def _by_hour_ending(axes: Axes, review: Review) -> Ints:
    """Label the axis as PJM counts hours, and return their places, which a clock change leaves in order."""
    labels = [str(hour_ending(hour)) for hour in hours_of(review.run.day)]
    places = np.arange(1, len(labels) + 1)
    axes.set_xticks(places, labels)
    axes.set(xlabel="Hour ending", xlim=(0, len(labels) + 0.6))
    return places


def _draw_scenarios(axes: Axes, expectation: Expectation, hours: Ints, values: Floats) -> None:
    probability = expectation.scenarios.probability
    likeliest = values[probability.argsort()[-MAX_LINES:]]
    axes.plot(hours, likeliest.T, color=CHARGING, linewidth=0.8, alpha=0.2)[0].set_label("scenarios")
    axes.plot(hours, probability @ values, color=CHARGING, linewidth=2, label="mean")


def _add_legend(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
