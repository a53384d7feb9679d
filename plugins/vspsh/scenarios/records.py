"""A weighted set of price paths for one operating day."""

from dataclasses import dataclass

from vspsh.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    probability: Floats  # [scenario]
    energy_usd_per_mwh: Floats  # [scenario, hour]
    reserve_usd_per_mwh: Floats  # [scenario, hour]; zero for a plant that offers no reserve
    utilization_ratio: Floats  # [scenario, hour]
    outlook_usd_per_mwh: Floats  # [scenario, clock hour]: the energy price expected on the day after

    def __len__(self) -> int:
        return len(self.probability)

    def keeping(self, kept: Ints, probability: Floats) -> "Scenarios":
        return Scenarios(
            probability,
            self.energy_usd_per_mwh[kept],
            self.reserve_usd_per_mwh[kept],
            self.utilization_ratio[kept],
            self.outlook_usd_per_mwh[kept],
        )
