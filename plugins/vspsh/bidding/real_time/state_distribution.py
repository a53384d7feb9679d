"""Where the plant may be when an hour begins. Its offer is due before the two hours before it are dispatched."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vspsh.bidding.real_time.outlook import RealTimeOutlook
from vspsh.common.types import Floats
from vspsh.market.clearing import Award
from vspsh.market.dispatch import dispatch_hour
from vspsh.market.offers import Offer
from vspsh.market.products import NO_SERVICES
from vspsh.market.state import PlantState

MAX_STATES = 16


@dataclass(frozen=True)
class StateDistribution:
    """The states in which an hour may begin, with their chances, and the lowest and the highest that it can."""

    states: list[PlantState]
    joint: Floats  # [state, draw]: the chance of each state with each of the hour's prices, for a spread tends to last
    lowest: PlantState  # if every hour clears its top segments under the cap
    highest: PlantState

    @classmethod
    def certain(cls, state: PlantState, draw_chances: Floats) -> Self:
        return cls([state], draw_chances[None], state, state)

    @property
    def draw_chances(self) -> Floats:
        return np.asarray(self.joint.sum(axis=0))

    @property
    def probability(self) -> Floats:
        return np.asarray(self.joint.sum(axis=1))

    def after(self, outlook: RealTimeOutlook, offers: Sequence[Offer]) -> "StateDistribution":
        """Return the distribution after one hour's offers, by settlement's own dispatch."""
        plant, hour = outlook.plant, offers[0].hour_beginning_utc
        sold = [outlook.award(hour, unit) for unit in plant.units]

        def moved(states: list[PlantState], powers_mw: Sequence[float], *, deployed: bool = True) -> list[PlantState]:
            awards = {
                (hour, unit.name): Award(mw, award.held_mw, award.utilization_ratios if deployed else NO_SERVICES)
                for unit, mw, award in zip(plant.units, powers_mw, sold, strict=True)
            }
            return [dispatch_hour(plant, hour, awards, state)[1] for state in states]

        prices, outcomes = outlook.prices[:, outlook.place_of(hour)].tolist(), defaultdict(list)
        for draw, powers_mw in enumerate(zip(*(map(offer.energy_mw_at, prices) for offer in offers), strict=True)):
            outcomes[powers_mw].append(draw)
        states = [state for powers_mw in outcomes for state in moved(self.states, powers_mw)]
        joint = np.vstack([self.joint[:, draws] @ outlook.transition[draws] for draws in outcomes.values()])
        (lowest,) = moved([self.lowest], [offer.inner.economic_max_mw for offer in offers])
        (highest,) = moved([self.highest], [offer.inner.economic_min_mw for offer in offers], deployed=False)
        return StateDistribution(*_thinned(states, joint), lowest, highest)


def _thinned(states: list[PlantState], joint: Floats) -> tuple[list[PlantState], Floats]:
    """Cut the states into at most `MAX_STATES` equally likely bands by level, and keep the likeliest of each."""
    if len(states) <= MAX_STATES:
        return states, joint
    order, chances = np.argsort([state.level_mwh for state in states], kind="stable"), joint.sum(axis=1)
    band = (MAX_STATES * (chances[order].cumsum() - chances[order] / 2)).astype(int)
    firsts = np.flatnonzero(np.diff(band, prepend=-1))
    likeliest = order[np.lexsort((-chances[order], band))[firsts]]
    return [states[at] for at in likeliest], np.add.reduceat(joint[order], firsts)
