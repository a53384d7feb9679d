"""Where the plant may be when an hour begins. Its offer is due before the two hours before it are dispatched."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.clearing import Award, cleared_energy_mw
from vspsh.market.dispatch import dispatch_hour
from vspsh.market.offers import Offer
from vspsh.market.state import PlantState
from vspsh.real_time.prospect import PROBABILITY, Prospect

MAX_STATES = 16


@dataclass(frozen=True)
class Belief:
    states: list[PlantState]
    probability: Floats
    lowest: PlantState  # if every hour clears its top segments
    highest: PlantState

    @classmethod
    def certain(cls, state: PlantState) -> Self:
        return cls([state], np.ones(1), state, state)

    def after(self, prospect: Prospect, offers: Sequence[Offer]) -> "Belief":
        """Carry it through one hour's offers, by the ledger's own dispatch."""
        plant, hour = prospect.plant, offers[0].hour_beginning_utc
        sold = [prospect.award(hour, unit) for unit in plant.units]

        def moved(state: PlantState, powers_mw: Sequence[float], *, deployed: bool = True) -> PlantState:
            awards = {
                (hour, unit.name): Award(mw, award.reserve_mw, award.utilization_ratio * deployed)
                for unit, mw, award in zip(plant.units, powers_mw, sold, strict=True)
            }
            return dispatch_hour(plant, hour, awards, state)[1]

        outcomes = defaultdict[tuple[float, ...], float](float)
        for price, chance in zip(
            prospect.prices[:, prospect.place_of(hour)].tolist(), PROBABILITY.tolist(), strict=True
        ):
            outcomes[tuple(cleared_energy_mw(offer, price) for offer in offers)] += chance
        reached = [
            (moved(state, powers_mw), weight * chance)
            for state, weight in zip(self.states, self.probability.tolist(), strict=True)
            for powers_mw, chance in outcomes.items()
        ]
        return Belief(
            *_thinned(reached),
            moved(self.lowest, [offer.economic_max_mw for offer in offers]),
            moved(self.highest, [offer.economic_min_mw for offer in offers], deployed=False),
        )


def _thinned(reached: list[tuple[PlantState, float]]) -> tuple[list[PlantState], Floats]:
    """Keep at most `MAX_STATES`, by systematic sampling along the level."""
    reached.sort(key=lambda pair: pair[0].level_mwh)
    weights = np.array([weight for _, weight in reached])
    if len(reached) <= MAX_STATES:
        return [state for state, _ in reached], weights
    kept, counts = np.unique(
        weights.cumsum().searchsorted((np.arange(MAX_STATES) + 0.5) / MAX_STATES), return_counts=True
    )
    return [reached[at][0] for at in kept], counts / MAX_STATES
