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

        def moved(state: PlantState, powers_mw: Sequence[float], *, deployed: bool = True) -> PlantState:
            awards = {
                (hour, unit.name): Award(mw, award.held_mw, award.utilization_ratios if deployed else NO_SERVICES)
                for unit, mw, award in zip(plant.units, powers_mw, sold, strict=True)
            }
            return dispatch_hour(plant, hour, awards, state)[1]

        prices, outcomes = outlook.prices[:, outlook.place_of(hour)], defaultdict(list)
        for draw, price in enumerate(prices.tolist()):
            outcomes[tuple(offer.energy_mw_at(price) for offer in offers)].append(draw)
        states = [moved(state, powers_mw) for powers_mw in outcomes for state in self.states]
        joint = np.vstack([self.joint[:, draws] @ outlook.transition[draws] for draws in outcomes.values()])
        return StateDistribution(
            *_thinned(states, joint),
            moved(self.lowest, [offer.inner.economic_max_mw for offer in offers]),
            moved(self.highest, [offer.inner.economic_min_mw for offer in offers], deployed=False),
        )


def _thinned(states: list[PlantState], joint: Floats) -> tuple[list[PlantState], Floats]:
    """Cut the states into at most `MAX_STATES` equally likely bands by level, and keep the likeliest of each."""
    if len(states) <= MAX_STATES:
        return states, joint
    order, chances = np.argsort([state.level_mwh for state in states], kind="stable"), joint.sum(axis=1)
    band = (MAX_STATES * (chances[order].cumsum() - chances[order] / 2)).astype(int)
    bands = np.split(order, np.flatnonzero(np.diff(band)) + 1)
    return [states[at[chances[at].argmax()]] for at in bands], np.array([joint[at].sum(axis=0) for at in bands])
