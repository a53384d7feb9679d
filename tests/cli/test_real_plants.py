"""Plants of the kinds that PJM has, through the commands: checked, bid, measured and backtested."""

import json
import re
from pathlib import Path

import pytest

from tests.support.commands import vspsh
from tests.support.plants import NODE, QUICK
from tests.support.prices import DAY_OF_BIDS, query, store_history
from tests.support.runs import initial_state
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY

ROOT = Path(__file__).parents[2]
FILES = {path.stem: path for folder in ("examples", "tests/plant/cases") for path in (ROOT / folder).glob("*.toml")}


@pytest.fixture
def do(capsys, tmp_path, warehouse):
    """Run a command for a copy of a plant file, with any keys added to its reservoir."""
    store_history(warehouse, days_after=3)

    def do(name, *words, reservoir=""):
        text = re.sub(r"pnode_id = \d+", f"pnode_id = {NODE}", FILES[name].read_text())
        (tmp_path / "plant.toml").write_text(text.replace("[reservoir]", f"[reservoir]\n{reservoir}") + QUICK)
        code, out, err = vspsh(capsys, *words, "--plant", tmp_path / "plant.toml")
        return code, out, " ".join((out + err).split())

    return do


@pytest.mark.parametrize(
    "name",
    [
        "level_ceiling",
        "monthly_inflow",
        "no_head",
        "one_head",
        "pump_power_by_head",
        "starts_per_day",
        "turbine_table_dips",
        "unit_without_pump",
        "us_units",
        "large_fixed_speed",
        "mixed_with_inflow",
    ],
)
def test_it_bids_settles_and_backtests_alike_and_never_beats_perfect_foresight(do, warehouse, name):
    days = "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS + DAY
    result = json.loads(do(name, "backtest", *days, "--json")[1])
    assert 30 < result["share_of_perfect_foresight_percent"] <= 100
    assert result["undelivered_mwh"] <= result["undelivered_bound_mwh"]
    assert bool(result["undelivered_bound_mwh"]) == (name in ("pump_power_by_head", "large_fixed_speed"))

    code, _, said = do(name, "backfill", *days)
    assert (code, "DEGRADED" in said) == (0, False)
    assert ("may differ from the awards by up to" in said) == bool(result["undelivered_bound_mwh"])
    do(name, "settle", *days)
    ((profit_usd,),) = query(warehouse, "SELECT sum(realized_profit_usd) FROM current_settlements")
    assert profit_usd == pytest.approx(result["profit_usd"], abs=0.01)


@pytest.mark.parametrize("name", ["large_fixed_speed", "mixed_with_inflow"])
def test_an_example_has_a_report_and_a_sheet_that_can_be_published_again(do, tmp_path, name):
    day, sheet = DAY_OF_BIDS, tmp_path / "bids.xlsx"
    assert do(name, "bid", "--day", day)[0] == 0
    assert do(name, "report", "--day", day, "--out", tmp_path / "day.html")[0] == 0
    assert do(name, "export", "--from", day, "--to", day, "--out", sheet)[0] == 0
    assert do(name, "publish", sheet, "--replace-submitted")[0] == 0
    assert "the paper's" in do(name, "bid", "--day", day, "--strategy", "paper")[2]


@pytest.mark.parametrize(
    ("name", "reservoir", "code", "words"),
    [
        ("no_head", "", 0, "265 MW and about 8.1 hours of storage"),
        ("no_head", "", 0, "The round trip is 79%, so a cycle pays when it sells at over 1.26 times"),
        ("us_units", "", 0, "it holds 2,366 MWh"),
        ("turbine_table_dips", "", 0, "largest convex envelope inside it. That loses up to 0."),
        ("unit_without_pump", "", 0, "G2: generates 90 to 185 MW at an efficiency of 92%, and has no pump"),
        ("round_trip_as_efficiency", "", 0, "warn unit: U1: a round trip of 62% is unusual"),
        ("storage_in_gwh", "", 1, "no unit can run for an hour"),
        ("no_head", "required_levels = [{hour_ending = 1, min_mwh = 2000}]", 0, "warn requirements: from 1,200.0 MWh"),
        (
            "no_head",
            "required_levels = [{hour_ending = 1, min_mwh = 2000}, {hour_ending = 2, max_mwh = 1000}]",
            1,
            "fault requirements: whatever the level is now",
        ),
        ("no_head", "min_release_mwh_per_hour = 400", 1, "fault requirements: whatever the level is now"),
    ],
)
def test_check_says_what_it_understood_and_what_it_doubts(do, name, reservoir, code, words):
    found, _, said = do(name, "check", "--day", DAY_OF_BIDS, reservoir=reservoir)
    assert words in said
    assert found == code


@pytest.mark.parametrize("name", ["reference", "two_units", "large_fixed_speed", "mixed_with_inflow"])
def test_check_has_no_doubt_about_an_example(do, name):
    assert "warn" not in do(name, "check", "--day", DAY_OF_BIDS)[2]


def test_a_plant_that_could_only_rest_is_not_bid(do, warehouse):
    code, _, said = do("storage_in_gwh", "bid", "--day", DAY_OF_BIDS)
    assert (code, "no unit can run for an hour" in said) == (1, True)
    assert query(warehouse, "SELECT * FROM current_bids") == []


@pytest.mark.parametrize("reading", [("--elevation-ft", 2830), ("--elevation-m", 862.584), ("--acre-ft", 6400)])
def test_a_level_is_recorded_as_the_gauge_shows_it(do, warehouse, tmp_path, reading):
    assert do("large_fixed_speed", "record", "level", *reading, "--at", DAY_OF_BIDS)[0] == 0
    plant = load_plant(tmp_path / "plant.toml")
    above_min_mwh = initial_state(warehouse, plant, DAY_OF_BIDS).initial.state.level_mwh - plant.reservoir.min_mwh
    assert above_min_mwh == pytest.approx(4400 * 997.1 * 1.024e-3, rel=1e-3)  # acre-feet × their mean head in feet


@pytest.mark.parametrize(
    ("name", "words", "cause"),
    [
        ("large_fixed_speed", ("level", "--elevation-ft", 283), "the gauge table covers 2790 to 2905 ft"),
        ("large_fixed_speed", ("level", "--mwh", 5000, "--acre-ft", 5000), "exactly one measure"),
        ("no_head", ("level", "--elevation-ft", 2830), "Add [reservoir.gauge]"),
        ("no_head", ("inflow", "--begins", "2025-06-10", "--ends", "2025-06-11", "--cfs", 9), "needs the head"),
        ("no_head", ("inflow", "--begins", "2025-06-10", "--ends", "2025-06-09", "--mwh-per-hour", 9), "must be after"),
        ("no_head", ("inflow", "--begins", "2025-06-10", "--ends", "2025-06-11", "--mwh-per-hour", "nan"), "finite"),
    ],
)
def test_a_bad_reading_is_refused(do, warehouse, name, words, cause):
    code, _, said = do(name, "record", *words)
    assert (code, cause in said) == (1, True)
    assert query(warehouse, "SELECT * FROM plant_records") == []


def test_the_newest_inflow_forecast_moves_the_level_until_it_is_cancelled(do, warehouse, tmp_path):
    def record(*words):
        assert do("monthly_inflow", "record", *words)[0] == 0
        return initial_state(warehouse, load_plant(tmp_path / "plant.toml"), DAY_OF_BIDS).initial.state.level_mwh

    assert record("level", "--mwh", 500, "--at", "2025-06-09") == 500 + 24 * 10
    assert record("inflow", "--begins", "2025-06-09", "--ends", "2025-06-11", "--mwh-per-hour", 30) == 500 + 24 * 30
    assert record("inflow", "--begins", "2025-06-09T12:00", "--ends", "2025-06-10", "--mwh-per-hour", 0) == 500 + 360
    assert record("cancel", 3) == 500 + 24 * 30


def test_a_forecast_that_bids_cannot_survive_makes_them_stale(do):
    do("monthly_inflow", "bid", "--day", DAY_OF_BIDS)
    drought = "record", "inflow", "--begins", DAY_OF_BIDS, "--ends", DAY_OF_BIDS + DAY, "--mwh-per-hour", -150
    assert f"the bids for {DAY_OF_BIDS} are stale" in do("monthly_inflow", *drought)[2]
    assert do("monthly_inflow", "bid", "--day", DAY_OF_BIDS)[0] == 0
    assert do("monthly_inflow", "status", "--day", DAY_OF_BIDS)[0] == 0
