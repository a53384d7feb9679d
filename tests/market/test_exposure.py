"""Exposure to a spike, the limit on pumping, and results with a wide gap."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import vspsh
from tests.support import commands
from tests.support.offers import HOURS, market_hour, offer
from tests.support.plants import hill, plant_text, toy, unit
from tests.support.prices import DAY_OF_BIDS, energy, query, store_history
from tests.support.random_plants import random_plant, with_random_options
from tests.support.scenarios import scenarios_of
from vspsh.bidding.day_ahead import market_model
from vspsh.bidding.day_ahead.solvers import SolverResult
from vspsh.bidding.water_value import value_water
from vspsh.files.plant.loading import parse_plant
from vspsh.forecast.scenarios.outcomes import ExpectedValue
from vspsh.market.calendar import DAY, day_of, hours_of
from vspsh.market.clearing import MarketHour, clear
from vspsh.market.exposure import exposure_of
from vspsh.market.offer_check import find_delivery_faults, find_form_faults
from vspsh.market.offers import resting_offers
from vspsh.market.requirement_check import find_timing_faults
from vspsh.market.settlement import settle
from vspsh.market.state import PlantState
from vspsh.market.verdict import check_offers

PRICES = pd.Series(energy(DAY_OF_BIDS - 30 * DAY, DAY_OF_BIDS))


def test_exposure_counts_only_what_clears_whatever_the_price():
    offers = [offer(-100, (-60, 20)), offer(-30, unit="U2"), offer(-100, (0, 20), hour=1), offer(40, (90, 50), hour=2)]
    exposure = exposure_of(toy(unit(), unit("U2")), [*offers, offer(-70, hour=3)], PlantState(0))
    assert exposure[:4] == (60 + 30 + 70, 40, (60 + 30) * 3700, 90 * 3700)


def test_what_the_cap_could_leave_undelivered_is_the_water_that_is_not_pumped():
    offers = [offer(-100, (0, 1000)), offer(100, hour=1)]
    assert exposure_of(toy(), offers, PlantState(30)).short_at_cap_mwh == 70


def test_the_worst_scenarios_mean_is_that_of_the_worst_tenth_in_cash():
    value = ExpectedValue.of(np.array([0.9, 0.04, 0.06]), np.array([500.0, -1000, 100]), np.full(3, 9999.0))
    assert value.worst_profit_usd == pytest.approx(0.4 * -1000 + 0.6 * 100)


@pytest.mark.parametrize("continuous", [True, False])
def test_every_run_states_its_exposure_and_only_a_pump_that_can_not_stop_buys_at_the_cap(
    warehouse, tmp_path, capsys, continuous
):
    store_history(warehouse, days_after=1)
    (path := tmp_path / "p.toml").write_text(plant_text().replace("mode = true", f"mode = {str(continuous).lower()}"))
    _, out, _ = commands.vspsh(capsys, "bid", "--plant", path, "--day", DAY_OF_BIDS)
    ((pumped_mw, sold_mw),) = query(warehouse, "SELECT -min(economic_max_mw), max(economic_max_mw) FROM current_bids")
    loss_usd, trip_usd = round(3700 * pumped_mw), round(3700 * sold_mw)
    assert (loss_usd == 0) == continuous
    assert f"could cost ${loss_usd:,} in pumping, or ${trip_usd:,} if the largest unit trips" in out
    assert "The worst tenth of the scenarios make" in out
    assert query(warehouse, "SELECT spike_loss_usd, trip_loss_usd FROM runs") == [(loss_usd, trip_usd)]
    for words in (["check", "--day", DAY_OF_BIDS], ["backtest", "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS]):
        assert ("pumping protects U1" in "".join(commands.vspsh(capsys, *words, "--plant", path)[1:])) != continuous


def test_an_owner_can_cap_the_energy_that_is_sold_at_any_price():
    capped = hill().with_market_options(max_sold_at_any_price_mwh=300)
    free, limited = (vspsh.bid(each, DAY_OF_BIDS, PRICES) for each in (hill(), capped))
    assert 0 < limited.exposure.sold_at_any_price_mwh <= 300 < free.exposure.sold_at_any_price_mwh
    offers = [offer(100, hour=at) for at in range(4)] + list(resting_offers(toy(), day_of(HOURS[0]))[4:])
    faults, _, _ = check_offers(toy(max_sold_at_any_price_mwh=300), day_of(HOURS[0]), offers, PlantState(900))
    assert faults == ["400.0 MWh are sold at any price, but max_sold_at_any_price_mwh is 300"]


def test_an_owner_can_keep_hours_of_full_output_in_store():
    def keeping(hours):
        return parse_plant(
            tomllib.loads(plant_text().replace("min_mwh = 0", f"min_mwh = 0\nmin_hours_in_store = {hours}"))
        )

    offers = vspsh.bid(keeping(3), DAY_OF_BIDS, PRICES).offers
    assert vspsh.settle(keeping(3), offers, 0 * PRICES + 999).hours["level_mwh"].min() >= 3 * 265 / 0.89 - 0.01
    with pytest.raises(vspsh.Error, match=r"min_hours_in_store is 9, but the reservoir holds only 8\.1 hours"):
        keeping(9)


def test_a_limit_far_above_the_scenarios_costs_nothing_and_stops_the_pump_in_a_spike():
    plant = hill().with_market_options(pump_price_limit_usd_per_mwh=150)
    free, limited = (vspsh.bid(each, DAY_OF_BIDS, PRICES, level_mwh=0) for each in (hill(), plant))
    assert limited.expected_profit_usd == free.expected_profit_usd

    def pumped_mw(price):
        hours = vspsh.settle(
            plant, limited.offers, PRICES.mask(PRICES.index == hours_of(DAY_OF_BIDS)[3], price), level_mwh=0
        ).hours
        return -hours["awarded_mw"][3]

    assert (pumped_mw(150) > 200, pumped_mw(150.01), pumped_mw(3700)) == (True, 0, 0)
    spiking = vspsh.settle(plant, limited.offers, 0 * PRICES + 3700, level_mwh=0)
    assert f"up to {spiking.undelivered_mwh:,.1f} MWh could be short" in limited.warnings[0]


def test_the_check_refuses_pumping_over_the_limit_but_a_unit_without_continuous_mode_is_only_named():
    day = day_of(HOURS[0])
    offers = [offer(-100, mode="charge"), *resting_offers(toy(), day)[1:]]
    faults, _, _ = check_offers(toy(pump_price_limit_usd_per_mwh=90), day, offers, PlantState(0))
    assert faults == ["2025-06-01 hour ending 1 (04:00 UTC), U1: pumps above pump_price_limit_usd_per_mwh"]
    assert "could stop buys at the cap in 1 hour" in check_offers(toy(), day, offers, PlantState(0)).warnings[0]
    verdict = check_offers(toy(unit(continuous=False), pump_price_limit_usd_per_mwh=90), day, offers, PlantState(0))
    assert verdict == ([], ["no limit on the price of pumping protects U1, for lack of continuous mode"], [])


@pytest.mark.parametrize("seed", range(40))
def test_no_unit_pumps_over_the_limit_and_all_is_delivered_under_it(seed):
    rng, hours = np.random.default_rng(seed), HOURS[:7]
    limit, plant = round(rng.uniform(-10, 80), 3), with_random_options(rng, random_plant(rng, "scip"))
    plant = plant.with_market_options(pump_price_limit_usd_per_mwh=limit, segments=int(rng.choice([1, 4, 10])))
    prices = (rng.normal(30, 30, 7) + rng.normal(0, 15, (12, 7))).round(2)
    scenarios = scenarios_of(prices, reserve=5.0, ratio=0.1, lookahead_prices=rng.normal(60, 20, (12, 24)))
    initial = PlantState(plant.reservoir.initial_mwh)
    offers = market_model.solve_day(
        plant, hours, scenarios, value_water(plant, hours, scenarios, initial.level_mwh), initial
    ).offers
    assert [
        *find_form_faults(plant, hours, offers),
        *find_delivery_faults(plant, hours, offers, initial.level_mwh),
    ] == []
    assert list(find_timing_faults(plant, hours, offers, initial)) == []
    continuous = {unit.name for unit in plant.units if unit.continuous_mode}
    for price in (round(limit + 0.01, 3), 3700):
        awards = clear(offers, [MarketHour(hour, price) for hour in hours])
        assert all(award.energy_mw >= 0 for (_, name), award in awards.items() if name in continuous)
    for path in [[limit] * 7, *rng.choice([-9999, limit], (10, 7)), *prices.clip(max=limit)]:
        market = [market_hour(hour, price, 50, rng.choice([0, 1])) for hour, price in zip(hours, path, strict=True)]
        assert settle(plant, offers, market, initial).dispatch.undelivered_mwh < 1e-4


def test_a_full_reservoir_with_inflow_does_no_worse_than_resting_at_negative_prices():
    plant = hill().changed(reservoir=hill().reservoir.changed(initial_mwh=2400, inflow_mwh_per_hour=20))
    result = vspsh.backtest(plant, 0 * PRICES - 20, DAY_OF_BIDS, DAY_OF_BIDS)
    assert min(result.profit_usd, result.profit_usd + result.water_gained_usd) >= 0


def test_a_solution_that_is_worse_than_rest_gives_way_to_it_and_a_wide_gap_degrades_the_run(
    warehouse, tmp_path, capsys, monkeypatch
):
    solve = market_model._solve_with_least_shortfall

    def stopped_early(model, objective_usd, shortfalls, options):
        """With the worst solution in place of the best."""
        matrices, _, best = solve(model, objective_usd, shortfalls, options)
        _, values, _ = solve(model, -objective_usd, shortfalls, options)
        return matrices, values, SolverResult("work_limit", matrices.objective @ values, best.bound_usd, 0, 0, 0)

    monkeypatch.setattr(market_model, "_solve_with_least_shortfall", stopped_early)
    store_history(warehouse)
    (path := tmp_path / "p.toml").write_text(plant_text())
    _, out, err = commands.vspsh(capsys, "bid", "--plant", path, "--day", DAY_OF_BIDS)
    assert query(warehouse, "SELECT DISTINCT mode FROM current_bids") == [("off",)]
    assert ("DEGRADED" in out, "so the bids may be far from the best" in err) == (True, True)
