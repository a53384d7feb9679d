"""The one place that turns a strategy's name into its object."""

from vspsh.bidding.market_strategy import MarketStrategy
from vspsh.bidding.strategy import Strategy
from vspsh.forecast.protocol import Forecaster
from vspsh.paper.strategy import PaperStrategy
from vspsh.plant import Plant

STRATEGIES: dict[str, type[Strategy]] = {"market": MarketStrategy, "paper": PaperStrategy}


def strategy_for(plant: Plant, forecaster: Forecaster | None = None) -> Strategy:
    return STRATEGIES[plant.strategy.name](plant, forecaster)
