"""A weighted set of price paths for one operating day."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from vspsh.common.types import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    probability: Floats  # [scenario]
    energy_usd_per_mwh: Floats  # [scenario, hour]
    reserve_usd_per_mwh: Floats  # [scenario, hour]; zero for a plant that offers no reserve
    utilization_ratio: Floats  # [scenario, hour]
    lookahead_usd_per_mwh: Floats  # [scenario, hour after midnight]: the LMPs that value the water

    @classmethod
    def energy_only(cls, energy_usd_per_mwh: Floats, lookahead_usd_per_mwh: Floats) -> Self:
        """Make equally likely scenarios in which no reserve clears."""
        count, zeros = len(energy_usd_per_mwh), np.zeros_like(energy_usd_per_mwh)
        return cls(np.full(count, 1 / count), energy_usd_per_mwh, zeros, zeros, lookahead_usd_per_mwh)

    def __len__(self) -> int:
        return len(self.probability)

    def keeping(self, kept: Ints, probability: Floats) -> Self:
        """Return only the scenarios at the places `kept`, with new probabilities."""
        return type(self)(probability, *(table[kept] for table in astuple(self)[1:]))
