"""The paper's four figures of one day: scenarios, envelopes, bids and levels."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from vspsh.bidding.strategy import DayPlan
from vspsh.common.types import Floats, Ints
from vspsh.forecast.scenarios.outcomes import Paths
from vspsh.market.calendar import hour_ending
from vspsh.market.offers import Mode, Offer
from vspsh.market.products import RESERVE
from vspsh.paper.model.problem import pose_problem
from vspsh.paper.studies.case import Case
from vspsh.report.envelope_plot import draw_envelope
from vspsh.report.plots import CHARGING, DISCHARGING, NEUTRAL, new_figure

MAX_IN_A_LEGEND = 8
PANELS_ACROSS = 5
UNUSED_ALPHA = 0.25


def plot_scenarios(case: Case, title: str, path: Path) -> None:
    scenarios = case.scenarios
    signed = " (negative means that charging clears)" if case.is_paper else ""
    panels = {f"Energy, $/MWh{signed}": scenarios.energy_usd_per_mwh}
    if case.plant.market.reserve_zone:
        panels["Synchronized reserve, $/MWh"] = scenarios.prices_of(RESERVE.name)
        panels["Utilization ratio"] = scenarios.ratios_of(RESERVE.name)
    with new_figure(path, title, 3 + 3.2 * len(panels), 3.8) as figure:
        for axes, (label, values) in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
        ):
            _plot_each_scenario(axes, case, np.arange(1, values.shape[1] + 1), values)
            axes.set(title=label, xlabel="Hour of the day")
        _add_scenario_legend(axes, case)


def plot_levels(case: Case, paths: Paths, title: str, path: Path) -> None:
    reservoir = case.plant.reservoir
    with new_figure(path, title, 7, 3.6) as figure:
        axes = figure.subplots()
        _plot_each_scenario(axes, case, np.arange(paths.level_mwh.shape[1]), paths.level_mwh)
        for bound_mwh in (reservoir.min_mwh, reservoir.max_mwh):
            axes.axhline(bound_mwh, color=NEUTRAL, linestyle="--", linewidth=1)
        axes.set(xlabel="Hours since midnight", ylabel="Level, MWh")
        _add_scenario_legend(axes, case)


def plot_envelopes(case: Case, paths: Paths, title: str, path: Path) -> None:
    plant, reservoir = case.plant, case.plant.reservoir
    with new_figure(path, title, 2 + 4.5 * len(plant.units), 4.6) as figure:
        for at, axes in enumerate(figure.subplots(1, len(plant.units), squeeze=False, sharey=True)[0]):
            draw_envelope(axes, plant, at, paths)
            if case.is_paper:
                problem = pose_problem(plant, case.scenarios, case.initial.level_mwh)
                levels_mw = [*problem.charging_levels_mw, *problem.discharging_levels_mw]
                span_m = reservoir.min_head_m, reservoir.max_head_m
                axes.hlines(levels_mw, *span_m, color="purple", linestyle=":", linewidth=0.6, label="segments")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def plot_bids(case: Case, plan: DayPlan, title: str, path: Path) -> None:
    """Plot a panel for each active hour, with a bar for each segment."""
    active = [offer for offer in plan.offers if offer.mode is not Mode.OFF]
    rows = max(1, math.ceil(len(active) / PANELS_ACROSS))
    max_mw = max(max(side.max_mw) for unit in case.plant.units for side in (unit.generating, unit.pumping))
    with new_figure(path, title, 11, 1.2 + 1.7 * rows) as figure:
        for at, offer in enumerate(active, start=1):
            axes = figure.add_subplot(rows, PANELS_ACROSS, at)
            for mw, price_usd_per_mwh, used in _bars(plan, offer):
                color, alpha = CHARGING if mw < 0 else DISCHARGING if mw else NEUTRAL, 1 if used else UNUSED_ALPHA
                axes.bar(mw, price_usd_per_mwh, 0.7 * max_mw / max(case.segments, 10), color=color, alpha=alpha)
            axes.set_xlim(-1.1 * max_mw, 1.1 * max_mw)
            unit = f", {offer.unit}" if len(case.plant.units) > 1 else ""
            held = "".join(f"\n{name} {mw:g} MW" for name, mw in offer.held_mw.items())
            axes.set_title(f"HE {hour_ending(offer.hour_beginning_utc)}{unit}: {offer.mode}{held}", fontsize=8)
        if not active:
            figure.text(0.5, 0.5, "The plant rests all day.", ha="center")
        key = [Patch(color=CHARGING, label="charging"), Patch(color=DISCHARGING, label="discharging")]
        if plan.details:
            key.append(Patch(color=DISCHARGING, alpha=UNUSED_ALPHA, label="pale: selected in no scenario"))
        figure.legend(handles=key, loc="outside lower center", ncols=3, title="Segments, in MW")
        figure.supylabel("Bid price, $/MWh")


def _bars(plan: DayPlan, offer: Offer) -> list[tuple[float, float, bool]]:
    """Return each segment's MW and price, and whether any scenario selects it, up to the largest that one does."""
    if not plan.details:
        return [(step.mw, step.price_usd_per_mwh, True) for step in offer.energy]
    hour, prices = offer.hour_beginning_utc, plan.details["paper_prices"]
    rows = [row for row in prices if row.hour_beginning_utc == hour and row.side != "reserve"]
    selected_mw = [0.0, *(row.mw for row in rows if row.probability)]
    return [
        (row.mw, row.price_usd_per_mwh, row.probability > 0)
        for row in rows
        if min(selected_mw) <= row.mw <= max(selected_mw)
    ]


def _plot_each_scenario(axes: Axes, case: Case, hours: Ints, values: Floats) -> None:
    few = len(case.scenarios) <= MAX_IN_A_LEGEND
    for number, path, probability in zip(case.reductions[0].kept, values, case.scenarios.probability, strict=True):
        label = f"{f'scenario {number}' if number else 'baseline'}: {probability:.0%}"
        axes.plot(hours, path, label=label, linewidth=1.2, color=None if few else CHARGING, alpha=0.9 if few else 0.25)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6], integer=True))


def _add_scenario_legend(axes: Axes, case: Case) -> None:
    if len(case.scenarios) <= MAX_IN_A_LEGEND:
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
