import io
import sys

import numpy as np
import pandas as pd
import pytest

import vspsh
from tests.support import commands
from tests.support.plants import hill, toy, unit, write_plant
from tests.support.prices import DAY_OF_BIDS, lmp_items, store, write_csv
from vspsh.market.calendar import DAY, beginning_of, hours_of
from vspsh.series.feeds import RESERVE_PRICES

MIDNIGHT = beginning_of(DAY_OF_BIDS)
HOURS = pd.date_range(MIDNIGHT, periods=48, freq="h")


def spike_at_noon(*usd_per_mwh):
    """$20 for two days, but for noon on the first, in one scenario for each price."""
    frame = pd.DataFrame(20.0, HOURS, list("abcdef")[: len(usd_per_mwh)])
    frame.iloc[12] = usd_per_mwh
    return frame


def test_the_api_loads_no_airflow_and_makes_no_warehouse(tmp_path, prices):
    lmps = write_csv(tmp_path / "lmps.csv", lmp_items(prices.to_dict()))
    program = f"""
import sys, vspsh
plant, prices = vspsh.load_plant({str(write_plant(tmp_path))!r}), vspsh.read_prices({str(lmps)!r})
assert vspsh.settle(plant, vspsh.bid(plant, "{DAY_OF_BIDS}", prices).offers, prices).profit_usd
assert not [name for name in sys.modules if name.startswith(("airflow", "vspsh.warehouse"))]
"""
    commands.run(sys.executable, "-c", program)
    assert not (tmp_path / "home").exists()


def test_bid_and_settle_give_what_the_commands_give(warehouse, tmp_path, capsys, prices, reserve_prices):
    store(warehouse, prices.to_dict())
    store(warehouse, reserve_prices.to_dict(), RESERVE_PRICES)
    days = "--plant", write_plant(tmp_path, reserve=True), "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS
    commands.vspsh(capsys, "backfill", *days)
    exported = pd.read_csv(io.StringIO(commands.vspsh(capsys, "export", *days)[1]))

    plan = vspsh.bid(hill(reserve=True), DAY_OF_BIDS, prices, reserve_prices=reserve_prices)
    assert list(plan.offers) == list(exported)
    assert plan.offers[["product", "mw", "price_usd_per_mwh"]].equals(exported[["product", "mw", "price_usd_per_mwh"]])
    assert "reserve" in set(plan.offers["product"])
    for offers in (plan.offers, exported):
        settled = vspsh.settle(hill(reserve=True), offers, prices, reserve_prices=reserve_prices)
        assert f" {settled.profit_usd:,.0f} " in commands.vspsh(capsys, "settle", *days)[1]


@pytest.mark.parametrize("later", [1e9, np.nan, -np.inf])
def test_a_bid_reads_no_price_of_its_day_or_later(prices, later):
    changed = prices.mask(prices.index >= MIDNIGHT, later).tz_convert("America/New_York")
    assert vspsh.bid(hill(), DAY_OF_BIDS, changed).offers.equals(vspsh.bid(hill(), DAY_OF_BIDS, prices).offers)


def test_without_reserve_prices_a_plant_sells_energy_only_and_says_so(prices):
    plan = vspsh.bid(hill(reserve=True), DAY_OF_BIDS, prices)
    assert plan.offers.equals(vspsh.bid(hill(), DAY_OF_BIDS, prices).offers)
    assert "bids without reserve" in plan.warnings[0]


def test_a_plan_shows_its_money_its_water_value_and_its_solver():
    # The toy plant has no losses, so its water is worth $20, and only noon's 100 MW earn more than that.
    plan = vspsh.optimize(toy(), DAY_OF_BIDS, spike_at_noon(120, 10), level_mwh=500, probabilities=[0.25, 0.75])
    gain_usd = 0.25 * 100 * (120 - 20) + 0.75 * 100 * (20 - 10)
    assert plan.expected_profit_usd + plan.expected_water_gained_usd == pytest.approx(gain_usd, abs=1.5)
    assert (plan.solver.status, plan.solver.objective_usd) == ("optimal", pytest.approx(gain_usd, abs=1.5))
    assert plan.water_value["usd_per_mwh"].tolist() == pytest.approx([20] * 12)
    noon = plan.offers[plan.offers["hour_ending"] == 13]
    assert noon[["mw", "price_usd_per_mwh"]].to_numpy().tolist() == [[-100, 10], [100, 65]]
    assert plan.warnings == []


def test_probabilities_go_by_label_and_an_impossible_scenario_counts_for_nothing():
    weights = pd.Series({"c": 0.0, "b": 0.75, "a": 0.25})
    plan = vspsh.optimize(toy(), DAY_OF_BIDS, spike_at_noon(120, 10, 999), level_mwh=500, probabilities=weights)
    assert plan.probabilities.to_dict() == {"a": 0.25, "b": 0.75}
    assert plan.scenarios.iloc[12].to_dict() == {"a": 120, "b": 10}


def test_hours_past_the_day_value_the_water():
    def final_level_mwh(later_usd_per_mwh):
        scenarios = spike_at_noon(20)
        scenarios.iloc[24:] = later_usd_per_mwh
        offers = vspsh.optimize(toy(), DAY_OF_BIDS, scenarios, level_mwh=500).offers
        return vspsh.settle(toy(), offers, scenarios["a"], level_mwh=500).final_level_mwh

    assert (final_level_mwh(5), final_level_mwh(90)) == pytest.approx((0, 1000), abs=0.1)


@pytest.mark.parametrize(("day", "count"), [("2025-03-09", 23), ("2025-06-10", 24), ("2025-11-02", 25)])
def test_scenarios_that_end_with_the_day_are_repeated_with_a_warning(day, count):
    hours = pd.DatetimeIndex(hours_of(pd.Timestamp(day).date()))
    plan = vspsh.optimize(toy(), day, pd.DataFrame({"flat": 30}, hours))
    assert plan.offers["hour_beginning_utc"].nunique() == count
    assert plan.water_value["usd_per_mwh"].tolist() == pytest.approx([30] * 12)
    assert "as if that day came again" in plan.warnings[0]


TOY = toy(unit(efficiency=0.87), kept_scenarios=4).with_paper_options(segments=2, kept_scenarios=1)


@pytest.mark.parametrize(
    "plant",
    [
        TOY,
        TOY.with_market_options(kept_scenarios=1).choosing(solver="cp-sat"),
        TOY.choosing(strategy="paper"),
        TOY.choosing(strategy="paper").with_paper_options(model="literal"),
    ],
    ids=["market", "cp-sat", "compact", "literal"],
)
def test_another_solver_finds_the_plans_optimum_in_the_written_model(tmp_path, prices, plant):
    plan = vspsh.bid(plant, DAY_OF_BIDS, prices, level_mwh=500)
    for path in (tmp_path / "day.lp", tmp_path / "day.mps"):
        plan.write_model(path)
        assert plan.solver.objective_usd - 1.5 <= highs_optimum(path) <= plan.solver.bound_usd + 1.5


def highs_optimum(path):
    """In a process of its own, because OR-Tools holds another build of HiGHS."""
    program = (
        "import highspy, sys; solver = highspy.Highs(); solver.silent(); solver.readModel(sys.argv[1]); "
        "solver.setOptionValue('mip_rel_gap', 1e-5); solver.run(); print(solver.getObjectiveValue())"
    )
    return float(commands.run(sys.executable, "-c", program, path))


def test_a_backtest_is_its_offers_settled(prices):
    result = vspsh.backtest(hill(), prices, DAY_OF_BIDS, DAY_OF_BIDS + 2 * DAY)
    settled = vspsh.settle(hill(), result.offers, prices)
    assert [settled.profit_usd, settled.hours["profit_usd"].sum(), result.days["profit_usd"].sum()] == pytest.approx(
        [result.profit_usd] * 3
    )
    assert (
        settled.final_level_mwh
        == result.days.loc["2025-06-12", "final_level_mwh"]
        == settled.hours["level_mwh"].iloc[-1]
    )
    assert 50 < result.share_of_perfect_foresight_percent < 100


def test_the_plant_rests_on_a_day_between_the_offers_and_needs_no_prices_for_it(prices):
    offers = vspsh.backtest(hill(), prices, DAY_OF_BIDS, DAY_OF_BIDS + 2 * DAY).offers
    gappy = prices.drop(hours_of(DAY_OF_BIDS + DAY))
    hours = vspsh.settle(hill(), offers[offers["operating_day"] != DAY_OF_BIDS + DAY], gappy).hours
    assert hours["level_mwh"][23:48].nunique() == 1
    assert np.isfinite(hours["profit_usd"]).all()


SCENARIOS = spike_at_noon(120, 10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probabilities": [1, 1]}, "probabilities sum to 2, but must sum to 1"),
        ({"probabilities": [1.5, -0.5]}, "probabilities holds -0.5"),
        ({"probabilities": [np.nan, 1]}, "probabilities holds nan"),
        ({"probabilities": [1]}, r"has the shape \(1,\), but there are 2 scenarios"),
        ({"probabilities": ["x", "y"]}, "must be a list of numbers"),
        ({"probabilities": pd.Series([0.5, 0.5])}, "its index must be the scenarios' columns"),
        (
            {"scenarios": SCENARIOS[:20]},
            "4 of the 24 hours needed lack a price. The first is 2025-06-10 hour ending 21",
        ),
        ({"scenarios": SCENARIOS[:0]}, "24 of the 24 hours needed lack a price"),
        ({"scenarios": SCENARIOS.drop(HOURS[30])}, "The first is 2025-06-11 hour ending 7"),
        ({"scenarios": SCENARIOS.replace(10, np.nan)}, "The first is 2025-06-10 hour ending 13"),
        ({"scenarios": SCENARIOS.replace(10, np.inf)}, "2025-06-10 16:00 UTC has a price outside -5000 to 10000"),
        ({"scenarios": SCENARIOS.tz_localize(None)}, "with a time zone"),
        ({"scenarios": SCENARIOS.reset_index(drop=True)}, "with a time zone"),
        ({"scenarios": SCENARIOS.shift(30, "min")}, "is not on the hour"),
        ({"scenarios": pd.concat([SCENARIOS, SCENARIOS[:1]])}, "comes twice"),
        ({"scenarios": SCENARIOS.astype(str)}, "must hold prices as numbers"),
        ({"scenarios": SCENARIOS[[]]}, "must hold prices as numbers"),
        ({"scenarios": SCENARIOS.to_numpy()}, "scenarios is of type ndarray, but must be a DataFrame"),
        ({"day": "10/06/2025"}, "as YYYY-MM-DD"),
        ({"day": "2025-02-30"}, "as YYYY-MM-DD"),
        ({"day": pd.Timestamp("2025-06-10 04:00", tz="UTC")}, "as YYYY-MM-DD"),
        ({"level_mwh": 2000}, "level_mwh is 2000, but toy's reservoir holds 0 to 1000 MWh"),
        ({"level_mwh": np.nan}, "level_mwh is nan"),
        ({"level_mwh": "500"}, "level_mwh is of type str"),
        ({"plant": "plant.toml"}, "plant is of type str, but must be a Plant"),
    ],
)
def test_optimize_refuses_bad_input_and_names_the_cause(changes, message):
    with pytest.raises(vspsh.Error, match=message):
        vspsh.optimize(**{"plant": toy(), "day": DAY_OF_BIDS, "scenarios": SCENARIOS} | changes)


def test_the_other_functions_refuse_bad_input_too(prices, reserve_prices, tmp_path):
    plan = vspsh.bid(hill(), DAY_OF_BIDS, prices)
    offers, huge = plan.offers, plan.offers.assign(price_usd_per_mwh=1001)
    for message, call in {
        "too little history": lambda: vspsh.bid(hill(), DAY_OF_BIDS, prices[prices.index >= MIDNIGHT]),
        "day is of type Series": lambda: vspsh.bid(hill(), prices, DAY_OF_BIDS),
        "prices is of type DataFrame": lambda: vspsh.bid(hill(), DAY_OF_BIDS, prices.to_frame()),
        "has no market.reserve_zone": lambda: vspsh.bid(hill(), DAY_OF_BIDS, prices, reserve_prices=reserve_prices),
        "hour ending 24 .* has 0 offers": lambda: vspsh.settle(hill(), offers[offers["hour_ending"] < 24], prices),
        "over the cap": lambda: vspsh.settle(hill(), huge, prices),
        "offers lacks the column mw": lambda: vspsh.settle(hill(), offers.drop(columns="mw"), prices),
        "lacks some hours of 2025-06-10": lambda: vspsh.settle(hill(), offers, prices.drop(MIDNIGHT)),
        "is after last_day": lambda: vspsh.backtest(hill(), prices, DAY_OF_BIDS + DAY, DAY_OF_BIDS),
        "must end in .lp or .mps": lambda: plan.write_model(tmp_path / "day.txt"),
        "can't be written": lambda: plan.write_model(tmp_path / "absent" / "day.lp"),
        "can't be read": lambda: vspsh.load_plant(str(tmp_path / "absent.toml")),
    }.items():
        with pytest.raises(vspsh.Error, match=message):
            call()


def test_settling_from_the_wrong_level_warns_of_what_is_undelivered(prices):
    offers = vspsh.bid(hill(), DAY_OF_BIDS, prices, level_mwh=2000).offers
    assert vspsh.settle(hill(), offers, prices, level_mwh=2000).warnings == []
    gauge, undelivered = vspsh.settle(hill(), offers, prices, level_mwh=-10).warnings
    assert "taken for a gauge's error" in gauge
    assert "can't be delivered from a level of -10.0 MWh" in undelivered
