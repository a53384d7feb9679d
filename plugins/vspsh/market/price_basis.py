"""What set an offer's prices, as it is kept with the offer, and in words."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from vspsh.common.money import usd
from vspsh.market.clearing import UnitHour


class StepBasis(NamedTuple):
    """Why a unit moves from one power to the next. Each cost is for a MWh of that step."""

    from_mw: float
    to_mw: float
    price_usd_per_mwh: float  # the step's, or the expected price if the hour has one power at any price
    is_priced: bool  # false in that second case
    water_usd_per_mwh: float  # a stored MWh's value, when the hour has that price
    water_mwh_per_mwh: float  # 1 ÷ efficiency to generate, and the efficiency to pump
    variable_usd_per_mwh: float
    start_usd_per_mwh: float  # less the start that running now may save in the next hour
    services_usd_per_mwh: float  # less than 0 if the step lets the unit sell a service

    @property
    def break_even_usd_per_mwh(self) -> float:
        others_usd_per_mwh = self.variable_usd_per_mwh + self.start_usd_per_mwh + self.services_usd_per_mwh
        return self.water_usd_per_mwh * self.water_mwh_per_mwh + others_usd_per_mwh

    def __str__(self) -> str:
        factor, price, break_even = self.water_mwh_per_mwh, self.price_usd_per_mwh, self.break_even_usd_per_mwh
        efficiency = f"÷ {1 / factor:.1%}" if factor > 1 else f"× {factor:.1%}"
        terms = f"water at {usd(self.water_usd_per_mwh, 2)} {efficiency} efficiency"
        terms += _term(self.variable_usd_per_mwh, "variable cost") + _term(self.start_usd_per_mwh, "starts")
        terms += _term(self.services_usd_per_mwh, "services")
        if self.is_priced:
            step = f"The step from {self.from_mw:z.1f} to {self.to_mw:z.1f} MW is at {usd(price, 2)}"
            return f"{step} = {terms}{_term(price - break_even, 'margin')}."
        running = f"Generating {self.to_mw:.1f}" if self.to_mw else f"Pumping {-self.from_mw:.1f}"
        return (
            f"{running} MW is scheduled at an expected price of {usd(price, 2)}. "
            f"It breaks even at {usd(break_even, 2)} = {terms}."
        )


class PriceBasis(NamedTuple):
    water_usd_per_mwh: float  # a stored MWh's value in this hour, as a mean over its prices
    steps: tuple[StepBasis, ...]
    limits: tuple[str, ...]  # those that bound, in words

    def sentences(self) -> Iterator[str]:
        yield from map(str, self.steps)
        if not self.steps:
            yield f"The unit rests, and water is worth {usd(self.water_usd_per_mwh, 2)} a MWh."
        yield f"What limits it: {'; '.join(self.limits)}." if self.limits else "No limit binds."


PriceBases = Mapping[UnitHour, PriceBasis]


def _term(usd_per_mwh: float, name: str) -> str:
    if not round(usd_per_mwh, 2):
        return ""
    return f" {'+' if usd_per_mwh > 0 else '−'} {usd(abs(usd_per_mwh), 2)} {name}"
