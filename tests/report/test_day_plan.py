import math
from datetime import date

import numpy as np
import pytest

from tests.support.offers import HOURS, offer
from tests.support.plants import toy
from tests.support.scenarios import flat_water, scenarios_of
from vspsh.bidding.expectation import Expectation
from vspsh.forecast.scenarios.outcomes import settle_scenarios
from vspsh.market.calendar import hours_of
from vspsh.market.state import PlantState
from vspsh.report.day_plan import Step, describe_plan, plant_curve


def mw_of(text):
    return [{"p": -1, "g": 1, ".": 0}[letter] for letter in text]


@pytest.mark.parametrize(
    ("day", "sentence"),
    [
        ("ppppp...........gggg....", "Pump HE 1 to 5, generate HE 17 to 20"),
        ("g.pp..g..........gg....p", "Generate HE 1, 7 and 18 to 19, pump HE 3 to 4 and 24"),
        ("." * 24, "Rest all day"),
    ],
)
def test_the_sentence_names_the_hours_in_order(day, sentence):
    assert describe_plan(HOURS, np.array([mw_of(day)])) == sentence


def test_the_sentence_has_what_is_more_likely_than_not_and_tells_the_autumn_hours_apart():
    scenarios = np.array([mw_of("..pp".ljust(25, ".")), mw_of("pppp".ljust(25, "g"))])
    assert describe_plan(hours_of(date(2025, 11, 2)), scenarios, np.array([0.6, 0.4])) == "Pump HE 2* to 3"


def test_the_plants_curve_adds_up_its_units():
    steps = plant_curve([offer(-100, (0, 20), (50, 40)), offer(0, (30, 40), unit="U2")])
    assert steps == [Step(-100, -math.inf, 20), Step(0, 20, 40), Step(80, 40, math.inf)]
    assert [bool(step.holds_at(20.0)) for step in steps] == [False, True, False]


def test_the_total_counts_the_water_that_the_cash_drains():
    scenarios, offers = scenarios_of([[30], [80]], probability=[0.25, 0.75]), [offer(0, (100, 50))]
    settled = settle_scenarios(toy(), offers, HOURS[:1], scenarios, PlantState(500))
    value = Expectation(toy(), scenarios, settled, flat_water(toy(), 2, 50)).value
    assert str(value) == (
        "Expected profit $6,000 in cash, and water gained -$3,750: a total of $2,250 (P10 $0, P90 $3,000). "
        "The worst tenth of the scenarios make $0 in cash."
    )
