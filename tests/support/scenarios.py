"""Scenarios and water values written out by hand."""

import numpy as np

from vspsh.bidding.water_value import WaterValue
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.plant import Direction


def scenarios_of(energy, *, probability=None, reserve=0.0, ratio=0.0, lookahead_prices=0.0):
    energy = np.array(energy, dtype=float)
    weights = np.full(len(energy), 1 / len(energy)) if probability is None else np.array(probability)
    zeros = np.zeros_like(energy)
    return Scenarios(weights, energy, np.zeros((len(energy), 24)) + lookahead_prices).with_service(
        "reserve", zeros + reserve, zeros + ratio
    )


def flat_water(plant, count, usd_per_mwh):
    """One worth at every level, for all scenarios or for each. Running at midnight saves nothing."""
    zeros = np.zeros(count)
    levels = np.array([0.0, plant.reservoir.max_mwh])
    return WaterValue(levels, (zeros + usd_per_mwh)[:, None], dict.fromkeys(Direction, zeros), np.arange(count), zeros)
