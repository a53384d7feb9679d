"""The hourly revision, as the command and the DAG run it."""

import csv
from datetime import timedelta
from io import BytesIO

import openpyxl
import pytest

from tests.support.commands import vspsh
from tests.support.desk import Desk
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, market_data, query, real_time, store
from vspsh.errors import HistoryError, RunError
from vspsh.market.calendar import DAY, HOUR, bidding_time, hours_of, rebidding_time
from vspsh.market.state import Measurement
from vspsh.pipeline import recording, revising, steps
from vspsh.pipeline.revising import revise_offers
from vspsh.pipeline.settlement import day_results
from vspsh.pipeline.status import plant_day
from vspsh.series.feeds import REAL_TIME_PRICES, RECENT_PRICES
from vspsh.studies.backtest.contenders import in_both_markets, plant_contender
from vspsh.studies.backtest.run import run_backtest
from vspsh.warehouse.revisions import load_real_time_offers

PLANT, HOURS, NEXT = hill(real_time=""), hours_of(DAY_OF_BIDS), DAY_OF_BIDS + DAY
AT_45 = timedelta(minutes=45)


def standing(warehouse):
    with warehouse.read() as connection:
        return list(load_real_time_offers(connection, PLANT.name, DAY_OF_BIDS, NEXT).values())


def test_with_an_hourly_meter_production_makes_the_backtests_offers_and_its_profit(warehouse, clock):
    real = real_time(DAY_OF_BIDS, NEXT)
    data = market_data(energy(DAY_OF_BIDS - 20 * DAY, NEXT), {REAL_TIME_PRICES: real})
    days = (
        run_backtest(in_both_markets(plant_contender(PLANT))[:1], data, [DAY_OF_BIDS, NEXT], real_time=True)
        .results[0]
        .days
    )
    delivered = dict(zip(real, (each for day in days for each in day.settlement.dispatch.deliveries), strict=True))

    for hour in [*hours_of(DAY_OF_BIDS - DAY)[13:], *real]:
        clock.move_to(hour)
        if hour - HOUR in delivered:
            metered_mw = {(hour - HOUR, "U1"): delivered[hour - HOUR].delivered_mw}
            recording.record_metered_output(warehouse, PLANT, metered_mw, "meter")
            store(warehouse, {hour - HOUR: real[hour - HOUR]}, RECENT_PRICES)
        if hour == bidding_time(NEXT):
            steps.bid(warehouse, PLANT, NEXT, None)
        clock.move_to(hour + AT_45)
        if hour == HOURS[13]:
            store(warehouse, energy(NEXT, NEXT))
        revise_offers(warehouse, PLANT)
    assert standing(warehouse) == [offer for day in days for offer in day.real_time_offers]
    assert plant_day(warehouse, PLANT, NEXT).status == "published"

    store(warehouse, real, REAL_TIME_PRICES)
    profits_usd = [entry.settled.profit_usd for entry in day_results(warehouse, PLANT, days[0].day, days[-1].day)]
    assert profits_usd == pytest.approx([day.settlement.profit_usd for day in days])


def test_with_no_word_of_the_dispatch_the_last_offers_stand_until_a_level_comes(warehouse, clock):
    revise_offers(warehouse, PLANT)
    before = standing(warehouse)
    clock.move_to(HOURS[10] + AT_45)
    with pytest.raises(HistoryError, match="the level is not known"):
        revise_offers(warehouse, PLANT)
    assert standing(warehouse) == before
    assert query(warehouse, "SELECT count(*), count(error) FROM revisions") == [(2, 1)]

    recording.record(warehouse, PLANT, [Measurement(HOURS[10], 0)], "gauge")
    revision, changed = revise_offers(warehouse, PLANT)
    assert (revision.level_mwh, changed[0].hour_beginning_utc) == (0, HOURS[12])


def test_late_results_are_warned_of_once_tomorrows_offers_could_be_entered(warehouse, clock):
    clock.move_to(bidding_time(NEXT))
    steps.bid(warehouse, PLANT, NEXT, None)
    clock.move_to(rebidding_time(NEXT))
    revision, changed = revise_offers(warehouse, PLANT)
    assert revision.warnings == [f"{NEXT} has no real-time offers, because its day-ahead prices are late"]
    assert [offer.hour_beginning_utc for offer in changed] == HOURS[20:]


@pytest.mark.parametrize("mishap", ["fell due", "another revision"])
def test_offers_that_are_overtaken_while_they_are_made_are_not_stored(warehouse, clock, monkeypatch, mishap):
    def slowly(*arguments):
        monkeypatch.undo()
        revise_offers(warehouse, PLANT) if mishap == "another revision" else clock.shift(HOUR)
        return revising.revise(*arguments)

    monkeypatch.setattr(revising, "revise", slowly)
    with pytest.raises(RunError, match=mishap):
        revise_offers(warehouse, PLANT)
    assert query(
        warehouse, "SELECT count(*) FROM real_time_bids JOIN revisions USING (revision_id) WHERE error > ''"
    ) == [(0,)]
    assert len(standing(warehouse)) == 24 * (mishap == "another revision")


def test_the_commands_make_and_export_offers_only_if_the_plant_file_turns_them_on(capsys, warehouse, clock, tmp_path):
    days = "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS
    code, _, told = vspsh(capsys, "revise", "--plant", plant := write_plant(tmp_path))
    assert (code, "[strategy.real_time]" in told) == (1, True)
    bids = vspsh(capsys, "export", "--plant", plant, *days)[1]

    write_plant(tmp_path, real_time="")
    assert "has no real-time offers" in vspsh(capsys, "export", "--plant", plant, *days, "--real-time")[2]
    assert "changed 24 offers" in vspsh(capsys, "revise", "--plant", plant)[1]
    assert "changed 0 offers" in vspsh(capsys, "revise", "--plant", plant)[1]
    offers = vspsh(capsys, "export", "--plant", plant, *days, "--real-time")[1]
    assert offers.splitlines()[0] == bids.splitlines()[0]
    viewed = query(warehouse, "SELECT mw FROM current_real_time_bids ORDER BY hour_beginning_utc, segment")
    assert [(float(row["mw"]),) for row in csv.DictReader(offers.splitlines())] == viewed
    assert vspsh(capsys, "export", "--plant", plant, *days)[1] == bids != offers


def test_the_desk_shows_the_offers_and_a_failure_and_takes_the_meter(warehouse, clock, tmp_path, monkeypatch):
    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path, real_time="").parent))
    desk, place = Desk(), {"plant": "hill", "day": DAY_OF_BIDS}
    assert "No offer stands" in desk.page("real-time", plant="hill").text
    revise_offers(warehouse, PLANT)
    assert "To enter at PJM 24 curves" in desk.page("real-time", plant="hill").text
    sheet = openpyxl.load_workbook(BytesIO(desk.client.get("real-time.xlsx", params=place).content)).active
    assert "these are real-time offers" in sheet["A26"].value

    clock.move_to(HOURS[10] + AT_45)
    with pytest.raises(HistoryError):
        revise_offers(warehouse, PLANT)
    assert "failed, so the last offers stand: the level is not known" in desk.page("real-time", plant="hill").text
    assert "last run failed" in desk.page("").text
    meter = "unit,hour_beginning_utc,mw\n" + "\n".join(f"U1,{hour},0" for hour in HOURS[:10])
    assert "metered output from" in desk.do("metered", plant="hill", file=("meter.csv", meter))["done"]
    assert revise_offers(warehouse, PLANT)[0].level_mwh == 1200

    store(warehouse, real_time(DAY_OF_BIDS, DAY_OF_BIDS), REAL_TIME_PRICES)
    assert "Balancing energy" in desk.page("day", **place).text
