"""The real plant and its market, for the simulation. It follows the settlement rules, and shares no code with them."""

import math
from dataclasses import dataclass, field

import numpy as np

NO_AWARD = 0, 0, 0, 0


@dataclass
class TruePlant:
    """One unit. By hour, `awards` holds (energy MW, reserve MW, deployed share, band MW), and `share_out` outages."""

    keys: dict  # the plant file, as TOML gives it
    awards: dict = field(default_factory=dict)
    share_out: dict = field(default_factory=dict)
    cut_short: set = field(default_factory=set)  # the hours in which it came to an end of the reservoir
    lacking_band_mw: float = 0  # the most by which a band has not fitted

    def run(self, level_mwh, hours, awards=None):
        """Return the level after these hours, and the MWh of awards that the plant missed."""
        missed_mwh = 0
        for hour in hours:
            energy_mw, reserve_mw, share, band_mw = (awards or self.awards).get(hour, NO_AWARD)
            if energy_mw:
                out = self.share_out.get(hour, 0)
                reached_mwh, short_mwh = self._run_hour(level_mwh, energy_mw, reserve_mw, share, band_mw)
                self.cut_short |= {hour} if awards is None and short_mwh > 1 and out < 1 else set()
                level_mwh += (1 - out) * (reached_mwh - level_mwh)
                missed_mwh += (1 - out) * short_mwh + out * abs(energy_mw)
        return level_mwh, missed_mwh

    def metered_mw(self, gain_mwh):
        """Return the mean MW of an hour in which the reservoir gained that much."""
        efficiency = self.keys["units"][0]["efficiency"]
        return -gain_mwh / efficiency if gain_mwh > 0 else -gain_mwh * efficiency

    def _run_hour(self, level_mwh, energy_mw, reserve_mw, share, band_mw):
        pond, (unit,) = self.keys["reservoir"], self.keys["units"]
        table = unit["generating" if energy_mw > 0 else "pumping"]
        head_m = np.interp(level_mwh, (pond["min_mwh"], pond["max_mwh"]), (pond["min_head_m"], pond["max_head_m"]))
        min_mw, max_mw = (float(np.interp(head_m, table["head_m"], table[limit])) for limit in ("min_mw", "max_mw"))
        if energy_mw > 0:
            asked_mw = energy_mw + share * np.clip(max_mw - energy_mw - band_mw, 0, reserve_mw)
            gain_per_mwh, room_mwh = -1 / unit["efficiency"], level_mwh - pond["min_mwh"]
        else:
            asked_mw = -energy_mw - share * np.clip(-energy_mw - min_mw - band_mw, 0, reserve_mw)
            gain_per_mwh, room_mwh = unit["efficiency"], pond["max_mwh"] - level_mwh
        fits_mwh = room_mwh / abs(gain_per_mwh)
        if band_mw:
            fitting_mw = min(max_mw - abs(energy_mw), abs(energy_mw) - min_mw)
            self.lacking_band_mw = max(self.lacking_band_mw, band_mw - fitting_mw)
        ran_mwh = min(np.clip(asked_mw, min_mw, max_mw), fits_mwh) if fits_mwh >= min_mw / 10 else 0
        return float(level_mwh + gain_per_mwh * ran_mwh), float(abs(asked_mw - ran_mwh))


def award_of(rows, lmp, reserve_price, share):
    """Clear one hour's offer, whose rows are (product, MW, price) in the order of their segments."""
    energy, reserve = ([(mw, price) for kind, mw, price in rows if kind == wanted] for wanted in ("energy", "reserve"))
    energy_mw = [energy[0][0], *(mw for mw, price in energy if price <= lmp)][-1]
    band_mw = sum(mw for kind, mw, _ in rows if kind == "regulation")
    return energy_mw, [0, *(mw for mw, price in reserve if price <= reserve_price)][-1], share, band_mw


def deployed_share(reserve_price, earlier_prices):
    rank = 81 if len(earlier_prices) >= 8000 else math.ceil(81 * len(earlier_prices) / 8760)
    return min(1, reserve_price / sorted(earlier_prices)[-rank])
