"""What set each stored offer's prices."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.desk import Desk
from tests.support.plants import envelope, hill, toy, unit, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, store, store_history
from vspsh.bidding.expectation import expect
from vspsh.bidding.explanation import explain_offers
from vspsh.day.strategies import strategy_for
from vspsh.forecast.scenarios.scenario_set import Scenarios
from vspsh.market.calendar import DAY, bidding_time, hours_of, results_time
from vspsh.market.offers import Offer, Segment, resting_offers
from vspsh.market.price_basis import PriceBasis
from vspsh.market.state import PlantState
from vspsh.pipeline import steps
from vspsh.pipeline.revising import revise_offers
from vspsh.plant.hourly_limits import Outage
from vspsh.warehouse.price_bases import add_real_time_bases, load_real_time_bases
from vspsh.warehouse.revisions import add_revision

HOURS = hours_of(DAY_OF_BIDS)


def explained(plant, curve, level_mwh=5000):
    """The basis of one curve in the first hour, when every price is $50."""
    offers = [Offer.of("U1", HOURS[0], [Segment(*step) for step in curve]), *resting_offers(plant, DAY_OF_BIDS)[1:]]
    flat, initial = Scenarios.energy_only(np.full((1, 24), 50.0), np.full((1, 24), 50.0)), PlantState(level_mwh)
    return explain_offers(expect(strategy_for(plant), DAY_OF_BIDS, offers, flat, initial), DAY_OF_BIDS, offers, initial)


def test_a_steps_terms_are_the_plants_own_and_add_up_to_its_price():
    plant = toy(unit(efficiency=0.8, generating=envelope(20, 100, variable_cost_usd_per_mwh=2)), max_mwh=100_000)
    basis = explained(plant, [(0, 0), (100, 53)], 50_000)[HOURS[0], "U1"]
    assert list(basis.sentences()) == [  # water that outlasts the prices is sold at 80% of $50
        "The step from 0.0 to 100.0 MW is at $53.00 = water at $40.00 ÷ 80.0% efficiency + $2.00 variable cost "
        "+ $1.00 margin.",
        "What limits it: its greatest generating power at this head.",
    ]


def test_the_limits_that_bind_are_named():
    plant = toy().with_outages({"U1": [Outage(begins=HOURS[0], ends=HOURS[1], max_mw=60, direction="generating")]})
    assert explained(plant, [(0, 0), (60, 53)], 60)[HOURS[0], "U1"].limits == (
        "the level's floor of 0 MWh, which high prices reach in HE 1",
        "a derating to 60 MW",
    )


@pytest.fixture
def revised(warehouse, tmp_path, monkeypatch):
    store_history(warehouse)
    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path, real_time="")))
    with time_machine.travel(bidding_time(DAY_OF_BIDS), tick=False) as clock:
        steps.bid(warehouse, hill(real_time=""), DAY_OF_BIDS, None)
        clock.move_to(results_time(DAY_OF_BIDS) + timedelta(minutes=15))
        store(warehouse, energy(DAY_OF_BIDS, DAY_OF_BIDS))
        yield clock, *revise_offers(warehouse, hill(real_time=""))


def test_real_time_steps_lie_at_their_break_even(warehouse, revised):
    with warehouse.read() as connection:
        bases = load_real_time_bases(connection, "hill", DAY_OF_BIDS, DAY_OF_BIDS)
    misses = []
    for offer in revised[2]:
        priced = [step for step in bases[offer.hour_beginning_utc, "U1"].steps if step.is_priced]
        in_curve = {(low.mw, high.mw, high.price_usd_per_mwh) for low, high in pairwise(offer.energy)}
        assert {step[:3] for step in priced} <= in_curve
        misses += [abs(step.break_even_usd_per_mwh / step.price_usd_per_mwh - 1) for step in priced]
    assert len(misses) > 24
    assert np.median(misses) < 0.03


def test_each_offer_in_force_has_the_basis_of_the_revision_that_gave_it(any_warehouse):
    eve, first, second = hours_of(DAY_OF_BIDS - DAY)[-1], *hours_of(DAY_OF_BIDS)[:2]
    earlier, later = PriceBasis(20.0, (), ()), PriceBasis(30.0, (), ())
    with any_warehouse.write() as connection:
        for plant, hours, basis in (
            ("hill", [eve, first, second], earlier),
            ("hill", [second], later),
            ("dale", [first], later),
        ):
            offers = [Offer.of("U1", hour, [Segment(80.0, basis.water_usd_per_mwh)]) for hour in hours]
            revision = add_revision(connection, plant, offers, made_at=eve)
            add_real_time_bases(connection, revision.revision_id, {(hour, "U1"): basis for hour in hours})
        bases = load_real_time_bases(connection, "hill", DAY_OF_BIDS, DAY_OF_BIDS)
    assert bases == {(first, "U1"): earlier, (second, "U1"): later}


def test_the_desk_shows_the_value_of_water_now_and_each_basis_months_later(revised):
    clock, revision, _ = revised
    worth = f"${revision.water_usd_per_mwh:.2f}"
    assert f"Water is worth {worth} a MWh" in Desk().page("").text
    assert f"Value of water {worth}" in Desk().page("real-time", plant="hill").text
    clock.shift(90 * DAY)
    for path in ("day", "real-time"):
        assert "= water at $" in Desk().page(path, plant="hill", day=DAY_OF_BIDS).text


def test_the_sheet_can_say_why_and_still_be_published(capsys, revised, tmp_path):
    plant, sheet = tmp_path / "hill.toml", tmp_path / "bids.xlsx"
    command = "export", "--plant", plant, "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS, "--why"
    assert "--why needs a workbook" in vspsh(capsys, *command)[2]
    for more in (["--real-time"], []):
        assert vspsh(capsys, *command, "--out", sheet, *more)[0] == 0
        heading, *cells = (row[-1] for row in list(openpyxl.load_workbook(sheet).active.values)[:25])
        assert (heading, all("water" in cell for cell in cells)) == ("Why this price", True)
    assert vspsh(capsys, "publish", "--plant", plant, sheet, "--replace-submitted")[0] == 0
