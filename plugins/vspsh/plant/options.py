"""The optional tables of a plant file: how to make its bids."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from vspsh.plant.config_types import Amount, ConfigModel, Day, Integer, KeyFault, Number, Share

StrategyName = Literal["market", "paper"]
SolverName = Literal["scip", "cp-sat"]
ReductionName = Literal["farthest", "fast_forward"]
RivalName = Literal["yesterday", "week", "fixed", "ridge", "imported", "paper"]
GeneratorName = Literal["forecast", "ar1"]
PaperModelName = Literal["compact", "literal"]

MAX_SEGMENTS = 10  # in a curve that PJM accepts
MAX_PAPER_SIZE = 10_000  # kept scenarios × segments², which both of the paper's models grow with


class ScenarioOptions(ConfigModel):
    scenarios: Annotated[Integer, Field(ge=1, le=2000)] = 360
    kept_scenarios: Annotated[Integer, Field(ge=1, le=2000)]

    @model_validator(mode="after")
    def _require_order(self) -> Self:
        if self.kept_scenarios > self.scenarios:
            raise KeyFault(
                "kept_scenarios", f"is {self.kept_scenarios}, but must be at most scenarios ({self.scenarios})."
            )
        return self


class MarketOptions(ScenarioOptions):
    kept_scenarios: Annotated[Integer, Field(ge=1, le=2000)] = 60
    segments: Annotated[Integer, Field(ge=1, le=MAX_SEGMENTS)] = 4
    generator: GeneratorName = "forecast"
    forecaster: str = "ridge"  # a built-in one, or an installed package's entry point
    cvar_weight: Share = 0.0
    cvar_tail: Annotated[Share, Field(gt=0)] = 0.1  # the share of scenarios that count as the worst
    reserve_cover: Share = 1.0
    reserve_while_pumping: StrictBool = True
    pump_price_limit_usd_per_mwh: Annotated[Number, Field(le=999.99)] | None = None  # unset, pumps stop at the cap
    max_sold_at_any_price_mwh: Amount | None = None  # in a day

    @model_validator(mode="after")
    def _require_one_source(self) -> Self:
        if self.generator == "ar1" and self.forecaster != "ridge":
            raise KeyFault("forecaster", 'has no effect while generator is "ar1". Remove one of the two.')
        return self


class PaperOptions(ScenarioOptions):
    """The defaults are the paper's. Where it gives none, the key is unset, and docs/paper.md says what holds."""

    kept_scenarios: Annotated[Integer, Field(ge=1, le=2000)] = 5
    reduction: ReductionName = "farthest"
    keep_baseline: StrictBool = True
    noise: Literal["absolute", "relative"] = "absolute"
    sigma_energy: Annotated[Amount, Field(le=1000)] = 0.28
    sigma_reserve: Annotated[Amount, Field(le=1000)] = 0.32
    sigma_ratio: Annotated[Amount, Field(le=1000)] = 0.16
    phi: Annotated[Number, Field(ge=-1, le=1)] | None = None
    charge_probability: tuple[Share, ...] | None = None  # by hour ending
    base_day: Day | None = None
    segments: Annotated[Integer, Field(ge=1)] = 10
    levels: tuple[Annotated[Share, Field(gt=0)], ...] | None = None  # shares of the rating
    reserve_offer_usd_per_mwh: Number = 0.01
    final_mwh: Amount | None = None
    model: PaperModelName = "compact"

    @model_validator(mode="after")
    def _require_fit(self) -> Self:
        if self.charge_probability is not None and len(self.charge_probability) != 24:
            count = len(self.charge_probability)
            raise KeyFault("charge_probability", f"has {count} values, but needs one for each of the 24 hours.")
        if self.levels is not None and len(self.levels) != self.segments:
            raise KeyFault("levels", f"has {len(self.levels)} values, but segments is {self.segments}. Match them.")
        if any(low >= high for low, high in pairwise(self.levels or ())):
            raise KeyFault("levels", "must rise. List each share of the rating once, lowest first.")
        if self.reserve_offer_usd_per_mwh not in (0, 0.01, 0.02):
            price = self.reserve_offer_usd_per_mwh
            raise KeyFault("reserve_offer_usd_per_mwh", f"is {price:g}, but PJM accepts only 0, 0.01 or 0.02.")
        if self.kept_scenarios * self.segments**2 > MAX_PAPER_SIZE:
            raise KeyFault(
                "segments",
                f"is {self.segments} with {self.kept_scenarios} kept_scenarios, but kept_scenarios times segments "
                f"squared must be at most {MAX_PAPER_SIZE:,}. Lower one of them.",
            )
        return self


class RealTimeOptions(ConfigModel):
    enabled: StrictBool = False
    min_gain_usd: Amount = 20.0  # a standing curve is changed only for more than this
    can_raise_prices: StrictBool = True  # false keeps a committed hour at or above its day-ahead award
    max_unknown_hours: Annotated[Integer, Field(ge=0)] = 3  # of dispatch since the last level; more makes the data late


class StrategyOptions(ConfigModel):
    name: StrategyName = "market"
    seed: Annotated[Integer, Field(ge=0, lt=2**31)] = 0
    market: MarketOptions = MarketOptions()
    paper: PaperOptions = PaperOptions()
    real_time: RealTimeOptions = RealTimeOptions()

    @property
    def uses_forecaster(self) -> bool:
        """Whether the scenarios come from a forecaster, which can learn from years of prices."""
        return self.name == "market" and self.market.generator == "forecast"

    @property
    def base_day(self) -> date | None:
        """A day whose prices the strategy needs, however old it is."""
        return self.paper.base_day if self.name == "paper" else None


class SolverOptions(ConfigModel):
    name: SolverName = "scip"
    gap: Annotated[Number, Field(ge=0, lt=1)] = 0.01
    warm_start: StrictBool = True
    scip_node_limit: Annotated[Integer, Field(ge=1, le=10**9)] = 500
    cp_sat_work_limit: Annotated[Number, Field(gt=0)] = 3.0
    time_limit_s: Annotated[Number, Field(gt=0, le=86_400)] = 300.0
