"""A day's offers as a trader reads them: one sentence, and each hour's curve with its chance of clearing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from vspsh.common.types import Flags, Floats
from vspsh.common.words import listed
from vspsh.market.calendar import HOUR, hour_ending
from vspsh.market.offers import Offer


@dataclass(frozen=True)
class Step:
    """What the plant's units clear together, from one price up to the next."""

    mw: float
    from_usd_per_mwh: float  # −∞ for the first
    under_usd_per_mwh: float  # ∞ for the last

    def holds_at(self, usd_per_mwh: Floats | float) -> Flags:
        return np.logical_and(self.from_usd_per_mwh <= usd_per_mwh, usd_per_mwh < self.under_usd_per_mwh)


def plant_curve(offers: Sequence[Offer]) -> list[Step]:
    """Add up the energy curves of one hour's offers."""
    prices = sorted({segment.price_usd_per_mwh for offer in offers for segment in offer.energy[1:]})
    return [
        Step(sum(offer.energy_mw_at(low) for offer in offers), low, high)
        for low, high in pairwise([-math.inf, *prices, math.inf])
    ]


def hour_label(hour: datetime) -> str:
    """Name an hour by its ending. The autumn day's second hour 2 has a star."""
    return f"{hour_ending(hour)}{'*' * (hour_ending(hour) == hour_ending(hour - HOUR))}"


def describe_hours(hours: Sequence[datetime], chosen: Flags) -> str:
    """List the chosen hours in spans, as in "HE 1 to 5 and 14"."""
    marked = groupby(zip(chosen.tolist(), map(hour_label, hours), strict=True), lambda pair: pair[0])
    runs = [[label for _, label in run] for is_chosen, run in marked if is_chosen]
    return "HE " + listed([run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs])


def describe_plan(hours: Sequence[datetime], net_mw: Floats, probability: Floats | None = None) -> str:
    """Say what the plant is more likely to do than not. `net_mw` is by [scenario, hour]."""
    likely = {
        verb: np.average(sign * net_mw > 0, axis=0, weights=probability) > 0.5
        for verb, sign in (("pump", -1), ("generate", 1))
    }
    in_order = sorted((verb for verb in likely if likely[verb].any()), key=lambda verb: int(likely[verb].argmax()))
    words = ", ".join(f"{verb} {describe_hours(hours, likely[verb])}" for verb in in_order) or "rest all day"
    return words[0].upper() + words[1:]
