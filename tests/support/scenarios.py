"""Scenarios written out by hand."""

import numpy as np

from vspsh.scenarios.records import Scenarios


def scenarios_of(energy, *, probability=None, reserve=0.0, ratio=0.0):
    energy = np.array(energy, dtype=float)
    weights = np.full(len(energy), 1 / len(energy)) if probability is None else np.array(probability)
    zeros = np.zeros_like(energy)
    return Scenarios(weights, energy, zeros + reserve, zeros + ratio, np.zeros((len(energy), 24)))
