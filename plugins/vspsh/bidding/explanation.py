"""The basis of a day's offers. The MILP has no shadow prices, so the dynamic program values each hour's water."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from vspsh.bidding.break_even import HourOutlook, limits_of_clock, price_basis
from vspsh.bidding.dynamic_program import GRID_LEVELS, Values, band_prices, solve_backward
from vspsh.bidding.expectation import Expectation
from vspsh.bidding.water_value import prices_after_midnight
from vspsh.common.types import Floats
from vspsh.market.calendar import HOUR, hour_ending, hours_of
from vspsh.market.level_bounds import LevelBounds, level_bounds
from vspsh.market.offers import Offer
from vspsh.market.price_basis import PriceBases
from vspsh.market.products import services_of
from vspsh.market.state import PlantState
from vspsh.plant import Direction
from vspsh.plant.physics import Physics

BANDWIDTH = 0.12  # in probability: scenarios whose prices rank this near are averaged, for each alone is noisy
NEAR_SHARE = 0.01  # of the reservoir: a level this near to a limit is at it


def explain_offers(expected: Expectation, day: date, offers: Sequence[Offer], initial: PlantState) -> PriceBases:
    plant, scenarios, hours = expected.plant, expected.scenarios, hours_of(day)
    prices = np.hstack([scenarios.energy_usd_per_mwh, prices_after_midnight(scenarios)])
    physics = Physics(plant, [hours[0] + ahead * HOUR for ahead in range(prices.shape[1])])
    grid_mwh = np.linspace(plant.reservoir.min_mwh, plant.reservoir.max_mwh, GRID_LEVELS)
    backward = solve_backward(physics, grid_mwh, prices, band_prices(plant, scenarios, physics.hours))
    values = [after for _, after in backward][::-1]
    bounds = list(level_bounds(plant, hours, offers, initial.level_mwh))
    by_key, bases = {(offer.hour_beginning_utc, offer.unit): offer for offer in offers}, {}
    # The clocks follow the two paths on which every hour clears its first step, or its last.
    clocks = {unit.name: [initial.clock(unit.name)] * 2 for unit in plant.units}
    for at, hour in enumerate(hours):
        outlook = _hour_outlook(expected, physics, at, grid_mwh, values[at])
        for unit in plant.units:
            offer = by_key[hour, unit.name]
            ends_mw = offer.inner.economic_min_mw, offer.inner.economic_max_mw
            limits = [
                *_limits_of_level(physics, bounds, at, ends_mw),
                *(limit for clock in clocks[unit.name] for limit in limits_of_clock(unit, clock)),
            ]
            bases[hour, unit.name] = price_basis(outlook, unit, offer, limits)
            clocks[unit.name] = [
                clock.after(unit, Direction.of(mw)) for clock, mw in zip(clocks[unit.name], ends_mw, strict=True)
            ]
    return bases


def _hour_outlook(expected: Expectation, physics: Physics, at: int, grid_mwh: Floats, values: Values) -> HourOutlook:
    prices, probability = expected.scenarios.energy_usd_per_mwh[:, at], expected.scenarios.probability
    order = prices.argsort(kind="stable")
    rank = np.empty(len(order))
    rank[order] = probability[order].cumsum() - probability[order] / 2
    near = probability * np.exp(-(((rank[order, None] - rank) / BANDWIDTH) ** 2) / 2)
    near /= near.sum(axis=1, keepdims=True)  # [rising price, scenario]
    states = [each.dispatch.states[at] for each in expected.settled]
    return HourOutlook(
        physics,
        at,
        grid_mwh,
        Values(values.resting @ near.T, {direction: usd @ near.T for direction, usd in values.running.items()}),
        prices[order],
        probability[order],
        np.array([state.level_mwh for state in states]),
        near.T,
        {
            (unit.name, direction): near @ [state.commitment.get(unit.name) is direction for state in states]
            for unit in physics.plant.units
            for direction in Direction
        },
        {
            service.name: near
            @ service.terms_of(physics.plant).net_usd_per_mwh(expected.scenarios.prices_of(service.name)[:, at])
            for service in services_of(physics.plant)
        },
    )


def _limits_of_level(
    physics: Physics, bounds: Sequence[LevelBounds], at: int, ends_mw: tuple[float, float]
) -> Iterator[str]:
    """Name the first limit on the level that some prices reach from this hour on, which more MW here would break."""
    reservoir = physics.plant.reservoir
    near_mwh = NEAR_SHARE * reservoir.range_mwh
    floor_mwh = np.maximum(physics.required_min_mwh, reservoir.min_mwh + reservoir.margin_mwh)
    ceiling_mwh = np.minimum(physics.required_max_mwh, reservoir.max_mwh - reservoir.margin_mwh)
    for runs, words, limit_mwh, level_mwh in (
        (ends_mw[1] > 0, "floor of {:,.0f} MWh, which high", floor_mwh, [each.closing_lowest_mwh for each in bounds]),
        (
            ends_mw[0] < 0,
            "ceiling of {:,.0f} MWh, which low",
            ceiling_mwh,
            [each.closing_highest_mwh for each in bounds],
        ),
    ):
        reached = (later for later in range(at, len(bounds)) if abs(level_mwh[later] - limit_mwh[later]) <= near_mwh)
        if runs and (later := next(reached, None)) is not None:
            yield f"the level's {words.format(limit_mwh[later])} prices reach in HE {hour_ending(physics.hours[later])}"
