"""What was sold day-ahead is offered again in real time, and a spike that is under way is seen."""

from datetime import timedelta

import numpy as np
import pytest

from tests.real_time.test_offers import ALL, live_a_day
from tests.support.commands import vspsh
from tests.support.plants import toy, unit, write_plant
from tests.support.prices import DAY_OF_BIDS, query
from vspsh.bidding.real_time.outlook import RecentPrice, outlook_of, recent_price
from vspsh.market.calendar import HOUR, hours_of
from vspsh.market.clearing import Award
from vspsh.market.exposure import real_time_exposure
from vspsh.market.offers import Offer, Segment
from vspsh.market.sold_energy_check import find_sold_energy_misses

SOLD = {(ALL[at], "U1"): Award(90) for at in (17, 18)}


def at_mw(at, *steps):
    return Offer.of("U1", ALL[at], [Segment(*step) for step in steps])


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_each_sale_is_offered_again_and_has_its_water_whatever_came_before(continuous, seed):
    plant = toy(unit(continuous=continuous), reservoir={"initial_mwh": 300})
    prices = np.random.default_rng(seed).choice([5, 40, 999.99], 24)
    prices[17:19] = 999.99
    offers, dispatch, _ = live_a_day(plant, prices.tolist(), sold=SOLD)
    assert min(offers[key].inner.economic_max_mw for key in SOLD) >= 90
    assert min(dispatch.deliveries[at].delivered_mw for at in (17, 18)) >= 90 - 1e-6


@pytest.mark.parametrize("can_raise_prices", [True, False])
def test_a_sale_is_bought_back_at_a_low_price_unless_prices_can_not_be_raised(can_raise_prices):
    plant = toy(reservoir={"initial_mwh": 500})
    options = plant.strategy.real_time.changed(can_raise_prices=can_raise_prices)
    _, dispatch, _ = live_a_day(
        plant.changed(strategy=plant.strategy.changed(real_time=options)), [-50] * 24, sold=SOLD
    )
    assert (dispatch.deliveries[17].delivered_mw < 90) == can_raise_prices


def test_the_check_finds_a_sale_that_is_not_offered_and_water_that_is_not_kept():
    def misses(level_mwh, *offers):
        found = find_sold_energy_misses(
            toy(), level_mwh, [[each] for each in offers], SOLD, offers[0].hour_beginning_utc
        )
        return " ".join(words for _, words in found)

    assert "offers 0 MW under the cap, but sold 90.0" in misses(500, at_mw(17, (0, 0), (90, 1000)))
    assert misses(500, at_mw(17, (0, 0), (90, 999.99))) == misses(0, at_mw(17, (0, 0))) == ""
    assert "the water for 40.0 MWh" in misses(150, at_mw(16, (0, 0), (100, 70)), at_mw(17, (90, 0)))


def test_exposure_counts_what_a_spike_would_have_to_buy():
    assert real_time_exposure([at_mw(17, (20, 0)), at_mw(18, (-50, 0))], SOLD) == (70 + 90, 140 * 3700)


def test_only_an_hour_that_has_ended_tells_of_a_spike():
    prices = dict.fromkeys(ALL, 40.0)
    recent = recent_price(ALL[10] + timedelta(minutes=45), prices, dict.fromkeys(ALL, 400.0))
    assert recent == RecentPrice(ALL[9], 40, 400)
    outlook = outlook_of(toy(), prices, {}, None)
    calm, spiking = (outlook.chances_at(ALL[12], each) @ outlook.prices[:, 12] for each in (None, recent))
    assert spiking > 1.4 * calm


def test_a_revision_pulls_the_unverified_prices_by_the_nodes_name(pjm, warehouse, clock, tmp_path, capsys):
    hour = hours_of(DAY_OF_BIDS)[0] - 11 * HOUR - HOUR
    rows = [
        {"datetime_beginning_utc": hour, "pnode_name": name, "total_lmp_rt": usd}
        for name, usd in (("HILL", 900), ("B", 1))
    ]
    pjm.feeds["rt_unverified_hrl_lmps"] = rows
    code, out, _ = vspsh(capsys, "revise", "--plant", write_plant(tmp_path, real_time=""))
    assert (code, "leave 0 MWh of the day-ahead sales unoffered" in out) == (0, True)
    assert query(warehouse, "SELECT price_usd_per_mwh FROM prices WHERE product = 'real_time_unverified'") == [(900,)]
    assert query(warehouse, "SELECT count(*) FROM failed_checks") == [(0,)]
    pjm.scripted = [(400, "no", {})]
    assert "could not be pulled" in vspsh(capsys, "revise", "--plant", tmp_path / "hill.toml")[2]
