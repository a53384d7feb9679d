"""The check that real-time offers leave no energy short that was sold day-ahead. It shares no code with their maker."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime

from vspsh.market.calendar import HOUR, SALES_COVER_HOURS, describe_hour
from vspsh.market.clearing import Award, Awards
from vspsh.market.limits import after_inflow_mwh, as_water_allows_mw, gain_mwh, head_m, signed_limits_mw
from vspsh.market.offer_check import place
from vspsh.market.offers import Offer
from vspsh.plant import Direction, Plant, Unit

TOLERANCE_MW = 0.15  # an offer is in tenths
TOLERANCE_MWH = 1.0


def find_sold_energy_misses(
    plant: Plant, level_mwh: float, offers: Sequence[Sequence[Offer]], sold: Awards, first_open: datetime
) -> Iterator[tuple[datetime, str]]:
    """Each sale is offered again under the cap, and nothing else that clears by `first_open` takes its water.

    Only an outage excuses a sale, or water that is lacking even if every earlier hour clears its bottom segments.
    Later hours are revised as they close, so the units are taken to pump in all of those that are not sold.
    """
    lowest_mwh = highest_mwh = level_mwh
    is_sparing = False  # whether `first_open` does all that it can for the later sales
    for of_hour in offers:
        hour = of_hour[0].hour_beginning_utc
        owed_mw = [_owed_mw(unit, hour, sold) for unit in plant.units]
        if any(owed_mw):
            for offer, mw in zip(of_hour, map(min, owed_mw, _run(plant, hour, highest_mwh, owed_mw)[0]), strict=True):
                if mw and (offered_mw := offer.inner.economic_max_mw) < mw - TOLERANCE_MW:
                    yield hour, f"{place(hour, offer.unit)}: offers {offered_mw:g} MW under the cap, but sold {mw:.1f}"
        highest_mwh = _run(plant, hour, highest_mwh, [offer.inner.economic_min_mw for offer in of_hour])[1]
        if hour <= first_open:
            top_mw = [offer.inner.economic_max_mw for offer in of_hour]
            lowest_mwh = _run(plant, hour, lowest_mwh, top_mw)[1]
            is_sparing = all(map(_spares_water, top_mw, owed_mw, plant.units))
            continue
        if is_sparing or hour > first_open + SALES_COVER_HOURS * HOUR:
            continue
        may_pump = plant.pump_while_generating or not any(owed_mw)
        _, lowest_mwh, short_mwh = _run(
            plant, hour, lowest_mwh, [mw or (-math.inf if may_pump else 0) for mw in owed_mw]
        )
        if short_mwh > TOLERANCE_MWH:
            yield hour, f"the water for {short_mwh:,.1f} MWh that were sold for {describe_hour(hour)} may be lacking"


def _spares_water(top_mw: float, owed_mw: float, unit: Unit) -> bool:
    return top_mw <= (max(owed_mw, *unit.generating.min_mw) + TOLERANCE_MW if owed_mw else 0)


def _owed_mw(unit: Unit, hour: datetime, sold: Awards) -> float:
    sold_mw, available_mw = (
        sold.get((hour, unit.name), Award()).energy_mw,
        unit.available_mw(Direction.GENERATING, hour),
    )
    return max(0.0, min(sold_mw, available_mw)) if available_mw >= max(unit.generating.min_mw) else 0.0


def _run(plant: Plant, hour: datetime, level_mwh: float, asked_mw: Sequence[float]) -> tuple[list[float], float, float]:
    """Return each unit's mean power, the level after the hour, and the MWh for which the turbines lacked water."""
    reservoir, at_head_m = plant.reservoir, head_m(plant.reservoir, level_mwh)
    delivered_mw, drawn_mwh, short_mwh = [0.0] * len(asked_mw), 0.0, 0.0
    for at, (unit, mw) in enumerate(zip(plant.units, asked_mw, strict=True)):
        low_mw, high_mw = signed_limits_mw(unit, mw, hour, at_head_m)
        if power_mw := min(max(mw, low_mw), high_mw):
            delivered_mw[at] = as_water_allows_mw(reservoir, unit, level_mwh, power_mw, min(abs(low_mw), abs(high_mw)))
            moved_mwh = gain_mwh(unit, power_mw) * delivered_mw[at] / power_mw
            level_mwh, drawn_mwh = level_mwh + moved_mwh, drawn_mwh + max(0.0, -moved_mwh)
            short_mwh += max(0.0, power_mw - delivered_mw[at])
    return delivered_mw, after_inflow_mwh(reservoir, hour, level_mwh, drawn_mwh), short_mwh
