"""The backward dynamic program that values water, for the day-ahead bids and for real-time offers alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vspsh.bidding.fleet_moves import FleetMoves, at_levels
from vspsh.common.types import Flags, Floats
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import HOUR, clock_hour
from vspsh.market.products import promised_service
from vspsh.plant import Direction, Plant
from vspsh.plant.physics import Physics

GRID_LEVELS = 97
SHORTFALL_FACTOR = 2  # a MWh beyond a required level costs this many times the scenario's highest price

SALES_SHARE = 0.25  # of that cost, for a MWh that the next hours' sales lack


class Values(NamedTuple):
    """What the plant can still earn, by [level, starts left today, scenario]: at rest, and in each direction."""

    resting: Floats
    running: dict[Direction, Floats]


@dataclass(frozen=True)
class Draws:
    """Says that the scenarios are no known paths, but each hour's possible prices, which follow a Markov chain."""

    transition: Floats  # [draw, the next hour's draw]
    direction_first: bool  # whether the plant must choose its direction before it sees the price

    def mean(self, value_usd: Floats) -> Floats:
        """Turn values by an hour's draw into their expectation by the draw of the hour before."""
        return value_usd @ self.transition.T


class Sales(NamedTuple):
    """What the energy that was sold day-ahead asks of each hour."""

    floor_mwh: Floats  # at its end
    must_generate: Flags


def band_prices(plant: Plant, scenarios: Scenarios | None, hours: Sequence[datetime]) -> Floats:
    """Return what a MW of band is expected to earn in each hour: as in the same clock hour of the scenarios' day."""
    if not (scenarios and (service := promised_service(plant))):
        return np.zeros(len(hours))
    usd_per_mwh = service.terms_of(plant).net_usd_per_mwh(scenarios.probability @ scenarios.prices_of(service.name))
    by_clock_hour = np.pad(usd_per_mwh, (24, 0), "edge")[-24:]  # a clock change comes at the day's start
    return by_clock_hour[[clock_hour(hour) for hour in hours]].clip(min=0)


def solve_backward(
    physics: Physics,
    levels: Floats,
    prices: Floats,
    band_usd_per_mwh: Floats,
    draws: Draws | None = None,
    sales: Sales | None = None,
) -> Iterator[tuple[Values, Values]]:
    """Solve V[t](level, commitment) = max over pumping, rest and generating of price · MW − start cost + V[t+1].

    From the last hour to the first, yield V as the hour begins and as the units finish it. `prices` is by
    [scenario, hour]. Water that outlasts them is sold at their last day's mean. A running plant also earns
    `band_usd_per_mwh`, which is by hour, on its band.
    """
    limits = [unit.max_starts_per_day for unit in physics.plant.units]
    max_starts = max(limit or 0 for limit in limits) if all(limits) else 0
    sold_usd = physics.efficiency(Direction.GENERATING) * np.outer(levels, prices[:, -24:].mean(axis=1).clip(min=0))
    resting = np.repeat(sold_usd[:, None], max_starts + 1, axis=1)
    shortfall_usd_per_mwh = np.tile(SHORTFALL_FACTOR * np.abs(prices).max(axis=1), (prices.shape[1], 1))  # by hour
    if draws:  # today's draw says nothing of the days after the prices end, and an hour that is past has no say
        later = np.linalg.matrix_power(draws.transition, 24).T
        highest_to_come = np.maximum.accumulate(np.abs(prices).T[::-1])[::-1]
        resting, shortfall_usd_per_mwh = resting @ later, SHORTFALL_FACTOR * highest_to_come @ later
    running = dict.fromkeys(Direction, resting)
    fleets = {direction: FleetMoves(physics, direction, levels) for direction in Direction}

    def before_inflow(value_usd: Floats, at: int) -> Floats:
        """Return the value as the units finish their hour, given the value at its very end."""
        if max_starts and clock_hour(physics.hours[at] + HOUR) == 0:
            value_usd = np.broadcast_to(value_usd[:, -1:], value_usd.shape)
        short_mwh = np.maximum(physics.required_min_mwh[at] - levels, levels - physics.required_max_mwh[at])
        if sales:
            short_mwh = np.maximum(short_mwh, SALES_SHARE * (sales.floor_mwh[at] - levels))
        if short_mwh.max() > 0:
            value_usd = value_usd - short_mwh.clip(min=0)[:, None, None] * shortfall_usd_per_mwh[at]
        gain_mwh = physics.inflow_mwh[at] - physics.release_mwh[at]
        return at_levels(value_usd, levels, (levels + gain_mwh).clip(levels[0], levels[-1])) if gain_mwh else value_usd

    for at in reversed(range(prices.shape[1])):
        after = Values(
            before_inflow(resting, at), {direction: before_inflow(running[direction], at) for direction in Direction}
        )
        unsold_usd = np.zeros(1)  # what it costs not to generate
        if sales and sales.must_generate[at]:
            unsold_usd = physics.rating_mw(Direction.GENERATING) * shortfall_usd_per_mwh[at]
        resting, continuing = after.resting - unsold_usd, {}
        for direction in Direction:
            moves = fleets[direction].in_hour(at)
            continuing[direction] = moves.best_usd(prices[:, at], band_usd_per_mwh[at], after.running[direction])
            if direction is Direction.PUMPING:
                continuing[direction] -= unsold_usd
            if draws and draws.direction_first:
                continuing[direction] = draws.mean(continuing[direction])
            starting = continuing[direction] - moves.start_cost_usd
            if max_starts:  # a start leaves one fewer
                starting = np.concatenate([np.full_like(starting[:, :1], -np.inf), starting[:, :-1]], axis=1)
            resting = np.maximum(resting, starting)
        running = {direction: np.maximum(resting, continuing[direction]) for direction in Direction}
        if draws:
            resting, running = draws.mean(resting), {direction: draws.mean(usd) for direction, usd in running.items()}
        yield Values(resting, running), after
