"""The ways of bidding that a backtest can run side by side."""

from dataclasses import dataclass, replace
from functools import partial

from vspsh.bidding.real_time.outlook import require_market_strategy
from vspsh.bidding.strategy import Strategy
from vspsh.day.strategies import strategy_for
from vspsh.forecast.protocol import Forecaster
from vspsh.plant import Plant
from vspsh.plant.options import RivalName


@dataclass(frozen=True)
class Contender:
    name: str
    description: str
    strategy: Strategy
    offers_in_real_time: bool = False


def plant_contender(plant: Plant, forecaster: Forecaster | None = None) -> Contender:
    """Return the plant file's own strategy as a contender."""
    return Contender(plant.strategy.name, _describe(plant), strategy_for(plant, forecaster))


def in_both_markets(day_ahead: Contender) -> list[Contender]:
    """Return the contender with real-time offers, and then as it is, so that their gain can be seen."""
    require_market_strategy(day_ahead.strategy.plant)
    return [
        replace(day_ahead, description="With real-time offers", offers_in_real_time=True),
        replace(day_ahead, name="day_ahead", description="Day-ahead alone"),
    ]


def rival(name: RivalName, plant: Plant) -> Contender:
    """Return a rival. All but the paper keep our optimizer, so only what they know or may offer differs."""
    market = plant.choosing(strategy="market")
    naive = partial(market.with_market_options, generator="forecast", cvar_weight=0)  # one certain path has no risk
    description, described = {
        "yesterday": ("Schedule on yesterday's prices", naive(forecaster="yesterday")),
        "week": ("Schedule on the week's mean", naive(forecaster="week_mean")),
        "fixed": ("Schedule on our forecast", market.with_market_options(forecaster="ridge", segments=1)),
        "ridge": ("", market.with_market_options(generator="forecast", forecaster="ridge")),
        "imported": ("", market.with_market_options(generator="forecast", forecaster="imported")),
        "paper": ("", plant.choosing(strategy="paper")),
    }[name]
    return Contender(name, description or _describe(described), strategy_for(described))


def _describe(plant: Plant) -> str:
    if plant.strategy.name == "paper":
        return "The paper's method"
    name = plant.strategy.market.forecaster
    return "Curves on our forecast" if name == "ridge" else f"Curves on the {name} forecast"
