"""A weighted set of price paths for one operating day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from vspsh.common.types import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    probability: Floats  # [scenario]
    energy_usd_per_mwh: Floats  # [scenario, hour], as the services' tables are
    lookahead_usd_per_mwh: Floats  # [scenario, hour after midnight]: the LMPs that value the water
    services_usd_per_mwh: Mapping[str, Floats] = field(default_factory=dict)
    utilization_ratios: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def energy_only(cls, energy_usd_per_mwh: Floats, lookahead_usd_per_mwh: Floats) -> Self:
        """Make equally likely scenarios in which no service clears."""
        count = len(energy_usd_per_mwh)
        return cls(np.full(count, 1 / count), energy_usd_per_mwh, lookahead_usd_per_mwh)

    def __len__(self) -> int:
        return len(self.probability)

    def prices_of(self, service: str) -> Floats:
        return self.services_usd_per_mwh.get(service, np.zeros_like(self.energy_usd_per_mwh))

    def ratios_of(self, service: str) -> Floats:
        return self.utilization_ratios.get(service, np.zeros_like(self.energy_usd_per_mwh))

    def with_service(self, name: str, usd_per_mwh: Floats, utilization_ratio: Floats) -> Self:
        return replace(
            self,
            services_usd_per_mwh={**self.services_usd_per_mwh, name: usd_per_mwh},
            utilization_ratios={**self.utilization_ratios, name: utilization_ratio},
        )

    def keeping(self, kept: Ints, probability: Floats) -> Self:
        """Return only the scenarios at the places `kept`, with new probabilities."""
        return type(self)(
            probability,
            self.energy_usd_per_mwh[kept],
            self.lookahead_usd_per_mwh[kept],
            {name: table[kept] for name, table in self.services_usd_per_mwh.items()},
            {name: table[kept] for name, table in self.utilization_ratios.items()},
        )

    def averaged(self, mass: Floats) -> Self:
        """Return the mean path of each group, in cents. `mass` is the probability of each [group, scenario]."""
        probability = mass.sum(axis=1)
        shares = mass / probability[:, None]
        return type(self)(
            probability,
            (shares @ self.energy_usd_per_mwh).round(2),
            (shares @ self.lookahead_usd_per_mwh).round(2),
            {name: (shares @ table).round(2) for name, table in self.services_usd_per_mwh.items()},
            {name: (shares @ table).round(4) for name, table in self.utilization_ratios.items()},
        )
