import numpy as np
import pytest

from tests.support.offers import HOURS, offer
from tests.support.plants import envelope, toy, unit
from tests.support.scenarios import scenarios_of
from vspsh.forecast.scenarios.outcomes import Paths, paths_in, settle_scenarios
from vspsh.market.state import PlantState
from vspsh.paper.path_check import find_path_faults, head_violation_rate

PLANT = toy(unit(efficiency=0.8, generating=envelope(40, (50, 100)), pumping=envelope((50, 90), 100)))


def one_scenario(*hours, final_level_mwh=500):
    """Each hour is (level, energy MW, reserve MW)."""
    level_mwh, energy_mw, reserve_mw = np.array(hours, dtype=float).T
    return Paths(energy_mw[None, :, None], reserve_mw[None, :, None], np.append(level_mwh, final_level_mwh)[None])


@pytest.mark.parametrize(
    ("hour", "dispatched", "holding"),
    [
        ((500, 75, 0), False, False),
        ((400, 75, 0), True, True),
        ((500, 50, 30), False, True),
        ((500, 50, 60), True, True),
        ((500, 30, 20), False, False),
        ((500, 30, 10), True, True),
        ((500, -70, 99), False, False),
        ((600, -70, 0), True, True),
    ],
)
def test_power_is_judged_at_the_hours_own_head(hour, dispatched, holding):
    paths, half = one_scenario(hour), np.full((1, 1), 0.5)
    assert head_violation_rate(PLANT, paths, half) == dispatched
    assert head_violation_rate(PLANT, paths, half, holding=True) == holding


def test_only_active_hours_count_toward_the_rate():
    paths = one_scenario((500, 0, 0), (500, 75, 0), (400, 75, 0), (300, 0, 0))
    assert head_violation_rate(PLANT, paths, np.zeros((1, 4))) == 0.5
    assert head_violation_rate(PLANT, one_scenario((500, 0, 0)), np.zeros((1, 1))) == 0


def test_a_path_that_leaves_the_reservoir_is_a_fault():
    faults = find_path_faults(PLANT, HOURS, one_scenario((20, 40, 0), final_level_mwh=-30), np.zeros((1, 1)))
    assert list(faults) == ["2025-06-01 04:00 UTC, kept scenario 1: the level ends outside the reservoir"]


def test_curves_are_followed_at_each_scenarios_prices():
    curve = offer((-80, 0), (60, 30))
    paths = paths_in(PLANT, settle_scenarios(PLANT, [curve], HOURS[:1], scenarios_of([[10], [50]]), PlantState(500)))
    assert (paths.energy_mw.flatten().tolist(), paths.level_mwh.tolist()) == ([-80, 60], [[500, 564], [500, 425]])
