from dataclasses import replace

import pytest

from tests.support.offers import HOURS, market_hour, offer
from tests.support.plants import envelope, toy, unit
from vspsh.market.clearing import MarketHour
from vspsh.market.offers import Segment
from vspsh.market.settlement import settle
from vspsh.market.state import PlantState
from vspsh.plant import Direction

PLANT = toy(unit(efficiency=0.8, generating=envelope(20, 100, 300), pumping=envelope(50, 100, 500)))


def one_hour(bid, *prices, level=500):
    return settle(PLANT, [bid], [market_hour(HOURS[0], *prices)], PlantState(level))


@pytest.mark.parametrize(("lmp", "mw"), [(-99, -100), (19.99, -100), (20, 0), (59.99, 0), (60, 80), (5000, 80)])
def test_the_last_segment_at_or_under_the_lmp_clears_and_the_first_always_does(lmp, mw):
    assert one_hour(offer((-100, 10), (0, 20), (80, 60)), lmp).dispatch.deliveries[0].awarded_mw == mw


def test_level_starts_and_running_state_follow_the_deliveries():
    offers = [offer(mw, hour=hour) for hour, mw in enumerate([-100, 80, 80, 0, 40])]
    hours = [MarketHour(hour, 10) for hour in HOURS[:5]]
    result = settle(PLANT, offers, hours, PlantState(500, {"U1": Direction.PUMPING}))
    assert result.dispatch.final == PlantState(500 + 80 - 100 - 100 - 50, {"U1": Direction.GENERATING})
    assert result.profit_usd == 10 * 100 - 2 * 300


def test_reserve_is_cut_to_the_headroom_and_partly_deployed():
    result = one_hour(offer(60, reserve=70), 30, 8, 0.5)
    assert (result.dispatch.deliveries[0].held_mw.get("reserve", 0), result.dispatch.deliveries[0].delivered_mw) == (
        40,
        80,
    )
    assert result.profit_usd == 80 * 30 + 40 * 8 - 300


def test_deployment_while_pumping_is_less_pumping():
    assert one_hour(offer(-100, reserve=70), 30, 8, 0.5).dispatch.final.level_mwh == 500 + 0.8 * 75


@pytest.mark.parametrize(("mw", "reserve_price"), [(60, None), (60, 0.0), (0, 8)])
def test_no_reserve_is_awarded_without_a_price_below_the_offer_or_at_rest(mw, reserve_price):
    assert one_hour(offer(mw, reserve=10), 30, reserve_price, 1).dispatch.deliveries[0].held_mw.get("reserve", 0) == 0


def test_a_shortfall_costs_a_quarter_of_the_lmp():
    result = one_hour(offer(100), 200, level=50)
    assert (result.dispatch.undelivered_mwh, result.profit_usd) == (60, 40 * 200 - 60 * 50 - 300)


def test_with_less_than_an_hour_of_water_the_unit_runs_until_it_is_gone():
    result = one_hour(offer(100), 20, level=2.5)  # a tenth of an hour at its minimum of 20 MW
    assert (result.profit_usd, result.dispatch.final.level_mwh) == (2 * 20 - 98 * 10 - 300, 0)


def test_with_less_than_a_tenth_of_an_hour_of_water_the_unit_rests_and_pays_at_least_10():
    result = one_hour(offer(100), 20, level=2.4)
    assert (result.profit_usd, result.dispatch.final) == (-1000, PlantState(2.4))


def test_the_profit_is_the_sum_of_its_parts_with_costs_negative():
    offers = [offer(-100), offer(60, hour=1, reserve=20), offer(60, hour=2)]
    hours = [MarketHour(HOURS[0], 10), market_hour(HOURS[1], 50, 8, 0.5), MarketHour(HOURS[2], 80)]
    day = settle(PLANT, offers, hours, PlantState(45))  # 125 MWh after pumping, which generates 70 and then 30
    assert [delivery.started for delivery in day.dispatch.deliveries] == [True, True, False]
    assert (day.dispatch.awarded_mwh, day.dispatch.undelivered_mwh, day.dispatch.starts) == (220, 30, 2)
    assert (day.total["energy_usd"], day.total["reserve_usd"], day.total["start_usd"], day.total["penalty_usd"]) == (
        4900,
        160,
        -800,
        -30 * 20,
    )
    assert day.profit_usd == 3660


def test_reserve_is_cut_to_the_room_inside_the_curve():
    cramped = replace(offer(60, reserve=30), energy=(Segment(60, 0), Segment(70, 1000)))
    assert one_hour(cramped, 30, 8, 0).total["reserve_usd"] == 10 * 8
    assert one_hour(cramped, 1000, 8, 0).total["reserve_usd"] == 0


def test_reserve_that_was_sold_and_not_held_is_bought_back_at_its_real_time_price():
    hour = replace(market_hour(HOURS[0], 30, 8), real_time_services_usd_per_mwh={"reserve": 50})
    # Of the 70 MW that were awarded, the unit's maximum leaves room for 40.
    assert settle(PLANT, [offer(60, reserve=70)], [hour], PlantState(500)).total["reserve_usd"] == 70 * 8 - 30 * 50
