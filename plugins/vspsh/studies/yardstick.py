"""What a period's earnings are measured with: a price for the water that it leaves, and perfect foresight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.calendar import HOUR, beginning_of, days_between, hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.products import promised_service
from vspsh.plant import Direction, Plant
from vspsh.plant.physics import Physics
from vspsh.studies.perfect_foresight import Foresight, perfect_foresight

CLOSING_HOURS = 168  # water is valued at their mean price, less generating losses


@dataclass(frozen=True)
class Yardstick:
    foresight: Foresight  # over every hour from the first day to the last
    water_by_day_usd_per_mwh: dict[date, float]  # as each priced day ends

    @property
    def water_usd_per_mwh(self) -> float:
        """What the water left at the end is valued at."""
        return self.water_by_day_usd_per_mwh[max(self.water_by_day_usd_per_mwh)]

    def span_of(self, day: date) -> slice:
        """Return a day's part of perfect foresight's hours."""
        first = (beginning_of(day) - beginning_of(min(self.water_by_day_usd_per_mwh))) // HOUR
        return slice(first, first + len(hours_of(day)))


def yardstick_of(plant: Plant, markets: Mapping[date, Sequence[MarketHour]], levels_mwh: Sequence[Floats]) -> Yardstick:
    """Measure at each hour's price for one more MWh. `levels_mwh` are the hourly levels of those that it bounds."""
    physics = Physics(plant, [hour for day in days_between(min(markets), max(markets)) for hour in hours_of(day)])
    prices, water_usd_per_mwh, efficiency = dict[datetime, float](), {}, physics.efficiency(Direction.GENERATING)
    recent = list[float]()
    for day, hours in markets.items():
        prices |= {hour.beginning_utc: hour.balancing_usd_per_mwh for hour in hours}
        recent = [*recent, *(hour.balancing_usd_per_mwh for hour in hours)][-CLOSING_HOURS:]
        water_usd_per_mwh[day] = efficiency * float(np.mean(recent))
    band_usd_per_mwh = None
    if service := promised_service(plant):
        band = {
            at.beginning_utc: at.services_usd_per_mwh.get(service.name, 0.0) for day in markets.values() for at in day
        }
        band_usd_per_mwh = np.array([band.get(hour, 0.0) for hour in physics.hours])
    usd_per_mwh = np.array([prices.get(hour, np.nan) for hour in physics.hours])
    foresight = perfect_foresight(physics, usd_per_mwh, water_usd_per_mwh[max(markets)], levels_mwh, band_usd_per_mwh)
    return Yardstick(foresight, water_usd_per_mwh)
