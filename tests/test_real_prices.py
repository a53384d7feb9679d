"""On real PJM prices, which may not be passed on, and so are not in the project."""

import os
from datetime import date
from pathlib import Path

import pytest

from tests.support.plants import hill
from vspsh.market.calendar import DAY, days_between, hours_of
from vspsh.market.clearing import MarketHour
from vspsh.market.settlement import settle
from vspsh.pipeline import ingest, steps
from vspsh.plant.description import Market
from vspsh.series.feeds import series_of
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.prices import load_prices

FOLDER = os.environ.get("VSPSH_TEST_PRICES")
WESTERN_HUB = 51288

pytestmark = pytest.mark.skipif(not FOLDER, reason="set VSPSH_TEST_PRICES to a folder of Western Hub exports")


@pytest.mark.parametrize(
    "first", [date(2022, 12, 23), date(2024, 3, 9), date(2024, 11, 2)], ids=["storm", "spring", "autumn"]
)
def test_three_days_bids_are_delivered_in_full_at_the_actual_prices(warehouse, first):
    ingest.import_file(warehouse, Path(FOLDER) / f"western_hub_da_{first.year}.csv")
    plant, days = (
        hill().model_copy(update={"market": Market(pnode_id=WESTERN_HUB)}),
        days_between(first, first + 2 * DAY),
    )
    runs = [steps.bid(warehouse, plant, day, None) for day in days]
    with warehouse.read() as connection:
        offers = [offer for run in runs for offer in load_offers(connection, run.run_id)]
        prices = load_prices(connection, series_of(plant)[0], days[0], days[-1])
    hours = [MarketHour(hour, prices[hour]) for day in days for hour in hours_of(day)]
    settled = settle(plant, offers, hours, runs[0].initial.state)
    assert settled.dispatch.undelivered_mwh == pytest.approx(0, abs=1e-3)
    assert any(delivery.delivered_mw for delivery in settled.dispatch.deliveries)
