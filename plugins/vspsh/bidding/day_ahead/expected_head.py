"""Where the head sets a unit's power, offer the power at the head that is expected."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from vspsh.forecast.scenarios.outcomes import paths_in, settle_scenarios
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.limits import head_m, limits_mw
from vspsh.market.offers import Offer, Segment
from vspsh.market.state import PlantState
from vspsh.plant import Plant, Unit


def at_expected_head(
    plant: Plant, hours: Sequence[datetime], offers: Sequence[Offer], scenarios: Scenarios, initial: PlantState
) -> tuple[Offer, ...]:
    """Restate those units' MW. They run at the same power whatever is offered, so no level changes."""
    if not any(unit.follows_head for unit in plant.units):
        return tuple(offers)
    levels_mwh = paths_in(plant, settle_scenarios(plant, offers, hours, scenarios, initial)).level_mwh[:, :-1]
    heads_m = {
        hour: head_m(plant.reservoir, level_mwh)
        for hour, level_mwh in zip(hours, (scenarios.probability @ levels_mwh).tolist(), strict=True)
    }
    units = {unit.name: unit for unit in plant.units}
    return tuple(_at_head(offer, units[offer.unit], heads_m[offer.hour_beginning_utc]) for offer in offers)


def _at_head(offer: Offer, unit: Unit, at_head_m: float) -> Offer:
    first_prices = dict[float, float]()  # by MW, since segments that now have the same power become one
    for segment in offer.energy:
        envelope, sign = (unit.generating, 1) if segment.mw > 0 else (unit.pumping, -1)
        power_mw = sign * max(0.1, round(limits_mw(envelope, at_head_m)[1], 1))
        first_prices.setdefault(
            power_mw if segment.mw and envelope.follows_head else segment.mw, segment.price_usd_per_mwh
        )
    return replace(offer, energy=tuple(Segment(mw, price) for mw, price in first_prices.items()))
