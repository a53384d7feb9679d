"""A service that the source knows nothing of is forecast, bid, checked, stored, settled and shown, once declared."""

import json
import re

import pytest

from tests.support.commands import vspsh
from tests.support.pages import Page
from tests.support.plants import write_plant
from tests.support.prices import DAY_OF_BIDS, energy, query, store, store_history
from vspsh.market.calendar import DAY
from vspsh.market.products import SERVICES, Service
from vspsh.series.feeds import FEEDS, Feed

BAND = Service(
    name="band",
    market_key="reserve_zone",
    zone_of=lambda plant: plant.market.reserve_zone,
    takes_room_up=True,
    takes_room_down=True,
    is_promised=True,
    cover_of=lambda plant: 0.05,
    response_minutes=5,
)
BAND_PRICES = Feed(
    product="band",
    name="band_prices",
    description="band prices",
    location_of=BAND.zone_of,
    columns={"location": ("area",), "value": ("band_price",)},
    bounds=(0, 1000),
    zones={"RTO": ("RTO",)},
)
USD_PER_MWH, DAYS = 40, ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)


@pytest.fixture
def do(warehouse, monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(SERVICES, "band", BAND)
    monkeypatch.setitem(FEEDS, "band", BAND_PRICES)
    store_history(warehouse, days_after=1)
    store(warehouse, dict.fromkeys(energy(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS), USD_PER_MWH), BAND_PRICES)
    plant = write_plant(tmp_path, reserve=True)
    plant.write_text(plant.read_text().replace("continuous_mode", "ramp_mw_per_minute = 6\ncontinuous_mode"))
    return lambda *words: vspsh(capsys, *words, "--plant", plant)


def test_it_is_sold_within_its_ramp_and_paid_alike_by_the_ledger_and_the_backtest(do, warehouse, tmp_path):
    assert re.search(r" Reserve +Band *\n.*which it clears +MW +MW *\n", do("bid", "--day", DAY_OF_BIDS)[1])
    ((most_mw, total_mw),) = query(warehouse, "SELECT max(mw), sum(mw) FROM current_bids WHERE product = 'band'")
    assert most_mw == 5 * 6

    ((others, profit_usd, missed_mwh),) = query(
        warehouse, "SELECT other_services, profit_usd, undelivered_mwh FROM settlements"
    )
    band_usd = json.loads(others)["band_usd"]
    assert (0.5 * total_mw * USD_PER_MWH < band_usd <= total_mw * USD_PER_MWH + 0.01, missed_mwh) == (True, 0)
    replayed = json.loads(do("backtest", *DAYS, "--json")[1])
    assert (replayed["band_usd"], replayed["profit_usd"]) == pytest.approx((band_usd, profit_usd), abs=0.01)
    assert "Band" in do("settle", *DAYS)[1]
    do("report", "--day", DAY_OF_BIDS, "--out", tmp_path / "page.html")
    assert "Band prices" in Page((tmp_path / "page.html").read_text()).charts


def test_its_sheet_is_read_back_and_the_check_holds_it_to_room_both_ways(do, tmp_path):
    do("bid", "--day", DAY_OF_BIDS)
    do("export", *DAYS, "--out", tmp_path / "bids.xlsx")
    assert do("publish", tmp_path / "bids.xlsx")[0] == 0

    rows = ["unit,hour_beginning_utc,mode,product,segment,mw,price_usd_per_mwh"]
    first, *others = energy(DAY_OF_BIDS, DAY_OF_BIDS)
    rows += [f"U1,{first},discharge,energy,1,100,0", f"U1,{first},discharge,band,1,30,0"]  # the minimum is 80 MW
    (tmp_path / "low.csv").write_text("\n".join(rows + [f"U1,{hour},off,energy,1,0,0" for hour in others]))
    assert "100 MW leaves no room for 30 MW of band" in " ".join(do("publish", tmp_path / "low.csv")[2].split())
