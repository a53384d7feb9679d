"""The measures that a plant's engineer has for water, and how each becomes stored energy."""

from typing import Literal

import numpy as np

from vspsh.plant.config_types import ConfigModel, Number

LevelUnit = Literal["mwh", "acre_ft", "elevation_ft", "elevation_m"]

M_PER_FT = 0.3048
M3_PER_ACRE_FT = 43_560 * M_PER_FT**3
MWH_PER_ACRE_FT_AND_M = 1000 * 9.80665 * M3_PER_ACRE_FT / 3.6e9  # density × gravity × volume, for each metre of head
ACRE_FT_PER_CFS_HOUR = 3600 / 43_560


class WaterUnits(ConfigModel):
    """What turns a volume or an elevation into stored energy. Each part is unset if the plant file lacks it."""

    acre_ft: tuple[Number, Number] | None = None  # at the reservoir's two limits
    head_m: tuple[Number, Number] | None = None  # there too
    elevation_m: tuple[Number, ...] = ()  # the gauge table
    storage: tuple[Number, ...] = ()  # at each elevation: in acre-feet if the limits are, and else in MWh

    @property
    def dead_mwh(self) -> float:
        """The energy under the lower limit of a reservoir in acre-feet, which no level counts."""
        return MWH_PER_ACRE_FT_AND_M * self.acre_ft[0] * self.head_m[0] if self.acre_ft and self.head_m else 0.0

    def level_mwh(self, value: float, unit: LevelUnit) -> float:
        """Return the stored energy. Raise a ValueError, worded to follow the value's name, if it can't be known."""
        if unit == "mwh":
            return value
        if unit == "acre_ft":
            return self._energy_mwh(value)
        if not self.elevation_m:
            raise ValueError("needs a table of elevation against storage. Add [reservoir.gauge] to the plant file.")
        symbol, m_per_unit = ("ft", M_PER_FT) if unit == "elevation_ft" else ("m", 1.0)
        lowest, highest = (round(self.elevation_m[at] / m_per_unit, 6) for at in (0, -1))
        if not lowest <= value <= highest:
            raise ValueError(f"is {value:g} {symbol}, but the gauge table covers {lowest:g} to {highest:g} {symbol}.")
        storage = float(np.interp(value * m_per_unit, self.elevation_m, self.storage))
        return self._energy_mwh(storage) if self.acre_ft else storage

    def mwh_per_acre_ft(self) -> float:
        """Return the energy in an acre-foot at the mean head."""
        if not self.head_m:
            raise ValueError("needs the head to become energy. Add min_head_ft and max_head_ft to [reservoir].")
        return MWH_PER_ACRE_FT_AND_M * sum(self.head_m) / 2

    def flow_mwh_per_hour(self, cfs: float) -> float:
        return cfs * ACRE_FT_PER_CFS_HOUR * self.mwh_per_acre_ft()

    def _energy_mwh(self, acre_ft: float) -> float:
        """Add up volume × head from the lower limit. The head rises evenly to the upper one, and is level beyond."""
        if not (self.acre_ft and self.head_m):
            raise ValueError("needs the reservoir's limits as min_acre_ft and max_acre_ft. Give those, or use MWh.")
        (low, high), head_m = self.acre_ft, float(np.interp(acre_ft, self.acre_ft, self.head_m))
        inside = min(max(acre_ft, low), high)
        acre_ft_m = (inside - low) * (self.head_m[0] + head_m) / 2 + (acre_ft - inside) * head_m
        return MWH_PER_ACRE_FT_AND_M * acre_ft_m
