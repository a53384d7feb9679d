"""Exposure to a spike, the limit on pumping, and results with a wide gap."""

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
    assert exposure_of([*offers, offer(-70, hour=3)]) == (60 + 30 + 70, 40, (60 + 30) * 3700)


@pytest.mark.parametrize("limit", ["", "pump_price_limit_usd_per_mwh = 150"])
def test_every_run_states_its_exposure(warehouse, tmp_path, capsys, limit):
    store_history(warehouse)
    (path := tmp_path / "p.toml").write_text(plant_text().replace("[strategy.market]", f"[strategy.market]\n{limit}"))
    _, out, err = commands.vspsh(capsys, "bid", "--plant", path, "--day", DAY_OF_BIDS)
    ((pumped_mw,),) = query(warehouse, "SELECT -min(economic_max_mw) FROM current_bids")
    loss_usd = round(3700 * pumped_mw)
    assert (loss_usd == 0) == bool(limit)
    assert f"One hour at $3,700 could cost ${loss_usd:,}." in out
    assert query(warehouse, "SELECT spike_loss_usd FROM runs") == [(loss_usd,)]
    assert ("delivery is guaranteed only at prices up to the limit" in err) == bool(limit)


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
    verdict = check_offers(toy(unit(continuous=False), pump_price_limit_usd_per_mwh=90), day, offers, PlantState(0))
    assert verdict == ([], ["the limit on pumping does not hold for U1, for lack of continuous mode"], [])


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
