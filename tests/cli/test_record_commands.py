import json
import re
from pathlib import Path

import pytest

from tests.support.commands import vspsh
from tests.support.plants import hill, plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from tests.support.runs import initial_state, publish_curves, publish_offers
from vspsh.market.calendar import DAY, bidding_time
from vspsh.market.offers import resting_offers
from vspsh.market.state import PlantState
from vspsh.pipeline.settlement import settle_plant
from vspsh.pipeline.status import plant_day
from vspsh.warehouse import tables
from vspsh.warehouse.runs import InitialState, InitialStateSource, current_run

YESTERDAY, TOMORROW = DAY_OF_BIDS - DAY, DAY_OF_BIDS + DAY


@pytest.fixture
def do(capsys, tmp_path, any_warehouse, warehouse_url, monkeypatch):
    """Yesterday's bids take 200 of 1,000 MWh in each of the hours from 07:00 and from 20:00."""
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", warehouse_url)
    store_history(any_warehouse, days_after=2)
    plant = hill().changed(reservoir=hill().reservoir.changed(initial_mwh=1000))
    publish_curves(any_warehouse, plant, YESTERDAY, {7: [(178, 0)], 20: [(178, 0)]}, level_mwh=1000)
    return lambda *words: vspsh(capsys, *words, "--plant", write_plant(tmp_path))


@pytest.mark.parametrize(
    ("at", "midnight_mwh"),
    [("2025-06-09T06:00", 500), ("2025-06-09 07:15", 550), ("2025-06-09T12:00Z", 700), ("2025-06-10", 900)],
)
def test_a_measurement_is_carried_through_the_rest_of_the_days_bids(do, any_warehouse, at, midnight_mwh):
    assert do("record", "level", "--mwh", 900, "--at", at)[0] == 0
    start = initial_state(any_warehouse, hill(), DAY_OF_BIDS).initial
    assert (start.source, start.state.level_mwh) == (InitialStateSource.MEASURED, pytest.approx(midnight_mwh))


def test_a_measurement_makes_bids_stale_and_the_next_run_says_that_it_used_it(do, any_warehouse):
    assert "Starts at 600.0 MWh, from the previous day's bids" in do("bid", "--day", DAY_OF_BIDS)[1]
    assert "the bids for 2025-06-10 are stale" in do("record", "level", "--mwh", 950, "--at", "2025-06-09T09:00")[2]
    _, out, err = do("bid", "--day", DAY_OF_BIDS)
    assert "Starts at 750.0 MWh, from a measurement" in out
    assert "record 1: the level was measured as 950 MWh at 2025-06-09 09:00 EDT" in err
    assert "from the previous day's bids" in do("bid", "--day", TOMORROW)[1]
    assert [plant_day(any_warehouse, hill(), day).status for day in (DAY_OF_BIDS, TOMORROW)] == ["published"] * 2

    settle_plant(any_warehouse, hill())
    columns = "opening_source, opening_level_mwh, undelivered_mwh"
    _, today, tomorrow = query(any_warehouse, f"SELECT {columns} FROM current_settlements ORDER BY operating_day")
    assert today == ("measured_level", pytest.approx(750), pytest.approx(0, abs=1e-4))
    assert tomorrow[2] < 1e-4


@pytest.mark.parametrize(
    "words",
    [
        ("level", "--mwh", 800, "--at", "2025-06-09T22:00"),
        ("outage", "--unit", "U1", "--begins", "2025-06-09T15:00", "--ends", "2025-06-09T23:00"),
    ],
)
def test_what_is_recorded_after_offers_close_reaches_the_next_bids_until_it_is_cancelled(do, any_warehouse, words):
    def level_mwh():
        return initial_state(any_warehouse, hill(), TOMORROW).initial.state.level_mwh

    publish_curves(any_warehouse, hill(), DAY_OF_BIDS, {}, level_mwh=600)
    do("record", *words)
    assert level_mwh() == pytest.approx(800)
    assert do("record", "cancel", 1)[0] == 0
    assert level_mwh() == pytest.approx(600)
    assert do("record", "list")[1].startswith("record 1, cancelled: ")


def test_an_outage_is_kept_out_of_new_bids_and_settles_old_ones_again(do, any_warehouse):
    settle_plant(any_warehouse, hill())
    assert query(any_warehouse, "SELECT undelivered_mwh FROM current_settlements")[0] == (0,)
    outage = "record", "outage", "--unit", "U1", "--begins", "2025-06-09T12:00", "--ends", "2025-06-10T18:00"
    outage += "--known", "2025-06-09T09:00"
    assert do(*outage)[1] == (printed := do(*outage)[1])
    assert printed.startswith("record 1: U1 is out from 2025-06-09 12:00 EDT until 2025-06-10 18:00 EDT, known since")
    assert query(any_warehouse, "SELECT undelivered_mwh FROM current_settlements")[0] == (178,)
    assert "Starts at 800.0 MWh" in do("bid", "--day", DAY_OF_BIDS)[1]
    active = f"SELECT min(hour_ending) FROM current_bids WHERE operating_day = '{DAY_OF_BIDS}' AND mode <> 'off'"
    assert query(any_warehouse, active) == [(19,)]
    assert "the paper's model has no place for" in do("bid", "--day", DAY_OF_BIDS, "--strategy", "paper")[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("level", "--mwh", 2600), "2600 MWh is too far outside hill's reservoir (0 to 2400 MWh)"),
        (("level", "--mwh", "nan"), "nan MWh is too far outside"),
        (("level", "--mwh", 1, "--at", "6/9/2025"), "is 6/9/2025, but must be a time"),
        (("level", "--mwh", 1, "--at", "2025-11-02T01:30"), "which a clock change skips or repeats"),
        (("level", "--mwh", 1, "--at", "2099-01-01"), "more than two days in the future"),
        (("outage", "--unit", "U9", "--begins", "2025-06-09", "--ends", "2025-06-10"), "has no unit 'U9'. It has U1"),
        (("outage", "--unit", "U1", "--begins", "2025-06-09", "--ends", "2025-06-09"), "but must be after"),
        (("cancel", 7), "has no record 7"),
    ],
)
def test_a_bad_record_is_refused_with_its_cause(capsys, tmp_path, warehouse, words, cause):
    code, _, err = vspsh(capsys, "record", *words, "--plant", write_plant(tmp_path))
    assert (code, cause in err) == (1, True)
    assert query(warehouse, "SELECT * FROM plant_records") == []


def test_a_plant_with_every_option_backtests_as_it_is_bid_and_settled(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=3)
    reservoir = "inflow_mwh_per_hour = 7.5\nrequired_levels = [{hour_ending = 1, min_mwh = 1800}]\nmin_mwh = 0"
    unit = (
        "min_run_hours = 6\nmin_rest_hours = 2\noutages = [{begins = 2025-06-11T09:00:00, ends = 2025-06-11T12:00:00}]"
    )
    text = plant_text().replace("min_mwh = 0", reservoir).replace("continuous_mode", f"{unit}\ncontinuous_mode")
    plant = tmp_path / "plant.toml"
    plant.write_text(text.replace("start_cost_usd", "variable_cost_usd_per_mwh = 0.5\nstart_cost_usd"))
    days = "--plant", plant, "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS + 2 * DAY

    result = json.loads(vspsh(capsys, "backtest", *days, "--json")[1])
    _, out, err = vspsh(capsys, "backfill", *days)
    assert ["DEGRADED" in line for line in out.splitlines()] == [True, False, False]
    assert "the required level of 1,800 MWh at the end of hour 1 can't be met" in err
    vspsh(capsys, "settle", *days)
    parts = "sum(realized_profit_usd), sum(variable_usd), sum(undelivered_mwh)"
    (totals,) = query(warehouse, f"SELECT {parts} FROM current_settlements")
    assert totals == pytest.approx((result["profit_usd"], result["variable_usd"], 0), abs=0.01)
    assert result["variable_usd"] == pytest.approx(-0.5 * result["awarded_mwh"], abs=0.01)
    assert vspsh(capsys, "report", "--plant", plant, "--day", TOMORROW, "--out", tmp_path / "page.html")[0] == 0
    assert "U1 is out from 2025-06-11 09:00 EDT" in (tmp_path / "page.html").read_text()


def rest_from(warehouse, first_day, days, level_mwh=600):
    """Each follows from the day before, as a bid would."""
    for day in (first_day + ahead * DAY for ahead in range(days)):
        with warehouse.read() as connection:
            previous = current_run(connection, "hill", day - DAY).run_id
        start = InitialState(PlantState(level_mwh), InitialStateSource.PREVIOUS_BIDS, previous)
        publish_offers(warehouse, hill(), day, resting_offers(hill(), day), start, expected_profit_usd=0)


def openings_mwh(warehouse):
    settle_plant(warehouse, hill())
    rows = query(warehouse, "SELECT opening_level_mwh FROM current_settlements ORDER BY operating_day")
    return [round(level_mwh) for (level_mwh,) in rows]


EVENING_OUTAGE = "outage", "--unit", "U1", "--begins", "2025-06-09T15:00", "--ends", "2025-06-09T23:00"


@pytest.mark.parametrize("words", [EVENING_OUTAGE, ("level", "--mwh", 800, "--at", "2025-06-09T22:00")])
@pytest.mark.parametrize("days_late", [2, 10])
def test_a_late_record_is_carried_through_every_day_since(do, any_warehouse, words, days_late):
    rest_from(any_warehouse, DAY_OF_BIDS, days_late)
    day = DAY_OF_BIDS + days_late * DAY
    store_history(any_warehouse, days_after=days_late)
    do("record", *words)
    assert initial_state(any_warehouse, hill(), day).initial.state.level_mwh == pytest.approx(800)
    assert plant_day(any_warehouse, hill(), day - DAY).status == "stale"
    assert openings_mwh(any_warehouse) == [1000] + [800] * days_late
    do("record", "cancel", 1)
    assert initial_state(any_warehouse, hill(), day).initial.state.level_mwh == pytest.approx(600)
    assert openings_mwh(any_warehouse) == [1000] + [600] * days_late


def test_a_record_reaches_no_further_than_a_later_measurement(do, any_warehouse):
    do("record", "level", "--mwh", 600, "--at", TOMORROW)
    rest_from(any_warehouse, DAY_OF_BIDS, 2)
    do("record", *EVENING_OUTAGE)
    assert [plant_day(any_warehouse, hill(), day).status for day in (DAY_OF_BIDS, TOMORROW)] == ["stale", "published"]


def test_nobody_is_told_to_replace_bids_that_pjm_holds(do, any_warehouse):
    with any_warehouse.write() as connection:
        connection.execute(tables.runs.update().values(published_at=bidding_time(YESTERDAY)))
    rest_from(any_warehouse, DAY_OF_BIDS, 1)
    do("record", *EVENING_OUTAGE, "--known", "2025-06-09T09:00")
    assert f"Bid again from {DAY_OF_BIDS} on" in plant_day(any_warehouse, hill(), DAY_OF_BIDS).summary
    assert "Offers have closed, so these bids stand" in plant_day(any_warehouse, hill(), YESTERDAY).summary


def test_a_measured_day_is_settled_with_an_outage_that_is_recorded_afterwards(do, any_warehouse):
    do("record", "level", "--mwh", 950, "--at", "2025-06-09T09:00")
    do("bid", "--day", DAY_OF_BIDS)
    assert openings_mwh(any_warehouse) == [1000, 750]
    do("record", *EVENING_OUTAGE)
    assert openings_mwh(any_warehouse) == [1000, 950]


def test_a_cancelled_measurement_no_longer_starts_a_plants_first_day(capsys, tmp_path, warehouse):
    store_history(warehouse, days_after=1)
    plant = "--plant", write_plant(tmp_path)
    vspsh(capsys, "record", "level", "--mwh", 310, "--at", DAY_OF_BIDS, *plant)
    start = initial_state(warehouse, hill(), DAY_OF_BIDS).initial
    publish_offers(warehouse, hill(), DAY_OF_BIDS, resting_offers(hill(), DAY_OF_BIDS), start, expected_profit_usd=0)
    vspsh(capsys, "record", "cancel", 1, *plant)
    start = initial_state(warehouse, hill(), TOMORROW).initial
    assert [start.state.level_mwh] == openings_mwh(warehouse) == [hill().reservoir.initial_mwh]


def test_a_measurement_that_is_too_late_for_a_day_is_named(do, any_warehouse):
    assert f"from {TOMORROW} on" in do("record", "level", "--mwh", 950, "--at", "2025-06-10T00:05")[2]
    assert "does not follow from, record 1" in initial_state(any_warehouse, hill(), DAY_OF_BIDS).warnings[-1]


def changed_file(tmp_path, old, new):
    (tmp_path / "changed.toml").write_text(plant_text().replace(old, new))
    return "--plant", tmp_path / "changed.toml"


def test_an_outage_put_in_the_file_too_late_counts_and_asks_to_be_recorded(do, capsys, tmp_path):
    outage = "outages = [{begins = 2025-06-09T15:00:00, ends = 2025-06-09T23:00:00}]\ncontinuous_mode"
    plant = changed_file(tmp_path, "continuous_mode", outage)
    code, out, _ = vspsh(capsys, "status", "--day", YESTERDAY, *plant)
    assert (code, "is offered during an outage" in out) == (1, True)
    _, out, err = vspsh(capsys, "bid", "--day", DAY_OF_BIDS, *plant)
    assert "Starts at 800.0 MWh" in out
    assert "Give it to `vspsh record outage`" in out + err
    do("record", *EVENING_OUTAGE)
    vspsh(capsys, "bid", "--day", DAY_OF_BIDS, *plant)
    assert vspsh(capsys, "status", "--day", DAY_OF_BIDS, *plant)[0] == 0


def test_a_renamed_unit_drops_its_run_with_a_warning_but_never_its_outage(do, capsys, tmp_path, any_warehouse):
    slow = hill().changed(units=(hill().units[0].changed(min_run_hours=3),))
    publish_curves(any_warehouse, slow, YESTERDAY, {23: [(178, 0)]})
    plant = changed_file(tmp_path, '"U1"', '"North"')
    code, _, err = vspsh(capsys, "bid", "--day", DAY_OF_BIDS, *plant)
    assert (code, "no longer has U1" in err) == (0, True)
    do("record", "outage", "--unit", "U1", "--begins", DAY_OF_BIDS, "--ends", TOMORROW)
    for command in ("bid", "check"):
        code, out, err = vspsh(capsys, command, "--day", DAY_OF_BIDS, *plant)
        assert (code, "has no unit 'U1', but has record 1" in out + err) == (1, True)


@pytest.mark.parametrize(("mwh", "barred", "sign"), [(280, "generate", 1), (2420, "pump", -1)])
def test_a_reading_a_little_outside_the_limits_is_recorded_and_the_bids_lead_back_inside(
    capsys, tmp_path, warehouse, mwh, barred, sign
):
    store_history(warehouse, days_after=1)
    plant = changed_file(tmp_path, "min_mwh = 0", "min_mwh = 300")
    code, _, err = vspsh(capsys, "record", "level", "--mwh", mwh, "--at", DAY_OF_BIDS, *plant)
    assert (code, f"bids don't {barred} until the level is back inside" in err) == (0, True)
    assert f"Starts at {mwh:,.1f} MWh" in vspsh(capsys, "bid", "--day", DAY_OF_BIDS, *plant)[1]
    (first_mw,), *_ = query(warehouse, "SELECT mw FROM current_bids WHERE mw <> 0 ORDER BY hour_beginning_utc")
    assert sign * first_mw < 0
    vspsh(capsys, "settle", "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS, *plant)
    assert query(warehouse, "SELECT opening_level_mwh, undelivered_mwh FROM current_settlements") == [(mwh, 0)]


def test_what_check_says_that_a_reservoir_in_acre_feet_holds_is_a_full_one(capsys, warehouse):
    plant = "--plant", Path(__file__).parents[2] / "examples" / "large_fixed_speed.toml"
    full_mwh = round(1.024e-3 * (20_000 - 2_000) * (980 + 1120) / 2, -2)
    held = re.search(r"it holds ([\d,]+) MWh", vspsh(capsys, "check", *plant)[1])[1].replace(",", "")
    assert round(int(held), -2) == full_mwh
    for reading, words in (
        (("--mwh", held), "100% full"),
        (("--acre-ft", 20_000), "100% full"),
        (("--elevation-ft", 2800), " 0% full"),
    ):
        assert words in vspsh(capsys, "record", "level", *reading, *plant)[1]
