"""What the posted day-ahead results say of the hours ahead: their likely real-time prices, and the value of water."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vspsh.bidding.dynamic_program import GRID_LEVELS, band_prices
from vspsh.bidding.real_time import spreads
from vspsh.common.types import Floats, HourlyValues
from vspsh.errors import PlantFileError
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import HOUR, hour_of
from vspsh.market.clearing import Award, Awards
from vspsh.market.products import promised_part
from vspsh.plant import Direction, Plant, Unit
from vspsh.plant.physics import ModePhysics, Physics

SHORTEST_DAY_HOURS = 23
RECENT_HOURS = 3  # an older real-time price says little
ERROR_PERSISTENCE = 0.4  # the share of a day's forecast error that is still there a day later


class RecentPrice(NamedTuple):
    hour: datetime
    day_ahead_usd_per_mwh: float
    real_time_usd_per_mwh: float


def recent_price(now: datetime, day_ahead: HourlyValues, real_time: HourlyValues) -> RecentPrice | None:
    """Return the prices of the last hour that has ended by `now`, and is posted."""
    ended = (hour_of(now) - ago * HOUR for ago in range(1, RECENT_HOURS + 1))
    posted = (hour for hour in ended if hour in day_ahead and hour in real_time)
    return next((RecentPrice(hour, day_ahead[hour], real_time[hour]) for hour in posted), None)


@dataclass(frozen=True)
class RealTimeOutlook:
    """Expected prices and water values for the hours ahead."""

    plant: Plant
    day_ahead_usd_per_mwh: Mapping[datetime, float]  # the posted prices, for consecutive hours
    awards: Awards  # the day-ahead ones
    later_usd_per_mwh: Floats  # our forecast, for at least a day after those hours
    kept: Scenarios | None = None  # of the last posted day's bids

    @cached_property
    def physics(self) -> Physics:
        first = min(self.day_ahead_usd_per_mwh)
        return Physics(self.plant, [first + at * HOUR for at in range(self.prices.shape[1])])

    @cached_property
    def prices(self) -> Floats:
        """Each hour's possible real-time prices, by [draw, hour]."""
        return spreads.possible_prices(self._expected_usd_per_mwh, self._usual_hours)

    @cached_property
    def _expected_usd_per_mwh(self) -> Floats:
        posted = [price for _, price in sorted(self.day_ahead_usd_per_mwh.items())]
        return np.concatenate([posted, self.later_usd_per_mwh, self.later_usd_per_mwh[-24:]])

    @property
    def _usual_hours(self) -> slice:
        """They begin on the last posted day, so that nothing changes when midnight drops the day before it."""
        return slice(max(0, len(self.day_ahead_usd_per_mwh) - SHORTEST_DAY_HOURS), None)

    @cached_property
    def band_usd_per_mwh(self) -> Floats:
        return band_prices(self.plant, self.kept, self.physics.hours)

    @cached_property
    def transition(self) -> Floats:
        return spreads.transition()

    @cached_property
    def levels_mwh(self) -> Floats:
        reservoir = self.plant.reservoir
        return np.linspace(
            reservoir.min_mwh + reservoir.margin_mwh, reservoir.max_mwh - reservoir.margin_mwh, GRID_LEVELS
        )

    def chances_at(self, hour: datetime, recent: RecentPrice | None) -> Floats:
        """Return the chance of each draw in an hour. A spread tends to last, so the last one that is known counts."""
        if recent is None:
            return spreads.PROBABILITY
        day_ahead = np.append(recent.day_ahead_usd_per_mwh, self._expected_usd_per_mwh[self._usual_hours])
        possible = spreads.possible_prices(day_ahead, slice(1, None))[:, 0]
        draw = np.abs(possible - recent.real_time_usd_per_mwh).argmin()
        chances: Floats = np.linalg.matrix_power(self.transition, (hour - recent.hour) // HOUR)[draw]
        return chances

    @cached_property
    def modes(self) -> dict[tuple[str, Direction], ModePhysics]:
        return {(mode.unit.name, mode.direction): mode for each in Direction for mode in self.physics.modes(each)}

    def place_of(self, hour: datetime) -> int:
        """Return the hour's index in the arrays that are by hour."""
        return (hour - self.physics.hours[0]) // HOUR

    def award(self, hour: datetime, unit: Unit) -> Award:
        return self.awards.get((hour, unit.name), Award())


def outlook_of(
    plant: Plant, day_ahead_usd_per_mwh: Mapping[datetime, float], awards: Awards, kept: Scenarios | None
) -> RealTimeOutlook:
    """Look beyond the posted prices with the scenarios of the last day's bids. With none, that day repeats."""
    # Real-time offers make their own promises.
    awards = {key: each._replace(held_mw=promised_part(each.held_mw, promised=False)) for key, each in awards.items()}
    posted = np.array([price for _, price in sorted(day_ahead_usd_per_mwh.items())])
    if kept is None:
        return RealTimeOutlook(plant, day_ahead_usd_per_mwh, awards, _by_24(posted[-24:]))
    forecast, later = kept.probability @ kept.energy_usd_per_mwh, kept.probability @ kept.lookahead_usd_per_mwh
    error = np.resize(_by_24(posted[-len(forecast) :] - forecast), len(later))
    later += ERROR_PERSISTENCE ** (1 + np.arange(len(later)) // 24) * error
    return RealTimeOutlook(plant, day_ahead_usd_per_mwh, awards, later, kept)


def _by_24(by_hour: Floats) -> Floats:
    """Fit a day of 23 or 25 hours to 24, at its start, where the clock changes."""
    return np.append(by_hour[0], by_hour)[-24:]


def require_market_strategy(plant: Plant) -> None:
    if plant.strategy.name != "market":
        raise PlantFileError("real-time offers need the market strategy, because the paper's gives water no value.")
