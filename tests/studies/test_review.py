"""A period's review, and the causes that its pages share."""

import json

import openpyxl
import pytest

import vspsh as api
from tests.support.commands import vspsh
from tests.support.desk import Desk
from tests.support.pages import Page
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, query, real_time, store, store_history
from tests.support.runs import publish_curves
from tests.support.scenarios import scenarios_of
from vspsh.market.calendar import DAY, HOUR, hours_of
from vspsh.pipeline import steps
from vspsh.pipeline.period_review import review_period
from vspsh.plant.hourly_limits import Outage
from vspsh.series.feeds import REAL_TIME_PRICES, RESERVE_PRICES
from vspsh.warehouse.scenarios import save_scenarios

HOURS, LAST = hours_of(DAY_OF_BIDS), DAY_OF_BIDS + 2 * DAY
DAYS = ("--from", DAY_OF_BIDS, "--to", LAST)
SELLING = {17: [(200, 0)], 18: [(0, 0), (100, 50)]}  # at $40, the second hour rests
EXPECTED_USD = 200 * 40 - 1000


def one_day(warehouse, day_ahead, balancing=None, *, plant=None, curves=SELLING, reserve_price=None, **bids):
    """The bids expected $40 all day. Each dict gives the hours whose price was another."""
    plant = plant or hill()
    run_id = publish_curves(warehouse, plant, DAY_OF_BIDS, curves, **{"expected_profit_usd": EXPECTED_USD} | bids)
    with warehouse.write() as connection:
        save_scenarios(connection, run_id, scenarios_of([[40] * 24]), all_kept=True)
    prices = {hour: day_ahead.get(at, 40) for at, hour in enumerate(HOURS)}
    store(warehouse, prices)
    if balancing is not None:
        store(warehouse, prices | {HOURS[at]: price for at, price in balancing.items()}, REAL_TIME_PRICES)
    if reserve_price:
        store(warehouse, dict.fromkeys(HOURS, reserve_price), RESERVE_PRICES)


def causes(warehouse, plant=None):
    review = review_period(warehouse, plant or hill(), DAY_OF_BIDS, DAY_OF_BIDS)
    assert sum(review.causes_usd.values()) == pytest.approx(review.realized_usd - review.expected_usd)
    return {cause.value: round(usd) for cause, usd in review.causes_usd.items() if round(usd)}


def test_other_prices_for_the_expected_mw_are_told_from_other_awards(warehouse):
    one_day(warehouse, {17: 45, 18: 60})
    assert causes(warehouse) == {"day_ahead_prices": 200 * 5, "awards": 100 * 60}


def test_an_outage_that_the_bids_did_not_know_bears_all_that_it_costs(warehouse):
    one_day(warehouse, {17: 45}, {17: 300})
    broken = hill().with_outages({"U1": [Outage(begins=HOURS[17], ends=HOURS[17] + HOUR)]})
    assert causes(warehouse, broken) == {"day_ahead_prices": 200 * 5, "outages": -200 * (300 + 10) + 1000}


def test_water_that_an_outage_kept_from_being_pumped_is_its_cost_too(warehouse):
    curves = {2: [(-200, 0)], 17: [(150, 0)]}
    one_day(warehouse, {}, {17: 100}, curves=curves, level_mwh=0, expected_profit_usd=-50 * 40 - 2500)
    broken = hill().with_outages({"U1": [Outage(begins=HOURS[2], ends=HOURS[3])]})
    assert causes(warehouse, broken) == {"outages": 200 * (40 - 10) - 150 * (100 + 10) + 2500}


def test_energy_that_is_missed_without_an_outage_is_delivery(warehouse):
    one_day(warehouse, {18: 60}, {18: 90}, level_mwh=200 / 0.89)
    assert causes(warehouse) == {"awards": 100 * 60, "delivery": -100 * (90 + 10)}


def test_a_real_time_spike_on_deployed_reserve_is_not_blamed_on_the_day_ahead_price(warehouse, tmp_path, monkeypatch):
    plant = hill(reserve=True)
    one_day(warehouse, {}, {17: 454}, plant=plant, curves={17: [(200, 0)]}, reserve_price=5, reserve_mw=30)
    assert causes(warehouse, plant) == {"real_time": 30 * (454 - 40), "services": 30 * (5 + 40)}

    monkeypatch.setenv("VSPSH_PLANTS", str(write_plant(tmp_path, reserve=True)))
    text = Desk().page("review", plant="hill", first_day=DAY_OF_BIDS).text
    assert "$13,770 more than expected, chiefly because of real-time prices and trading ($12,420)" in text


@pytest.fixture
def bid_days(warehouse, tmp_path):
    store_history(warehouse, days_after=3)
    store(warehouse, real_time(DAY_OF_BIDS, LAST), REAL_TIME_PRICES)
    for day in (DAY_OF_BIDS, LAST):
        steps.bid(warehouse, hill(reserve=True, name="=hill"), day, None)
    return write_plant(tmp_path, reserve=True, name="=hill")


def test_the_command_the_api_and_the_workbook_give_the_ledgers_figures(capsys, warehouse, bid_days, tmp_path):
    code, out, err = vspsh(capsys, "review", "--plant", bid_days, *DAYS, "--json", "--out", tmp_path / "june.xlsx")
    data = json.loads(out)
    (stored,) = query(warehouse, "SELECT sum(expected_profit_usd), sum(realized_profit_usd) FROM current_settlements")
    assert (code, data["expected_usd"], data["realized_usd"]) == pytest.approx((0, *stored), abs=0.01)
    assert sum(data["causes"].values()) == pytest.approx(stored[1] - stored[0], abs=0.05)
    for total, parts in (("realized", ""), ("expected", "expected_"), ("perfect_foresight", "perfect_foresight_")):
        assert sum(data[f"{parts}by_product"].values()) == pytest.approx(data[f"{total}_usd"], abs=0.05)
    assert "left out, for lack of published bids: 2025-06-11" in err

    result = api.review(api.load_plant(bid_days), DAY_OF_BIDS, LAST)
    assert (result.data["causes"], len(result.table)) == (data["causes"], 2)

    workbook = openpyxl.load_workbook(tmp_path / "june.xlsx")
    headings, *hours = workbook["By hour"].values
    assert sum(row[headings.index("profit_usd")] for row in hours) == pytest.approx(stored[1])
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row}.isdisjoint("f")


def test_the_page_leads_with_a_sentence_and_a_chart_and_the_desk_links_its_days(
    capsys, bid_days, tmp_path, monkeypatch
):
    vspsh(capsys, "review", "--plant", bid_days, *DAYS, "--out", tmp_path / "june.html")
    saved = Page((tmp_path / "june.html").read_text())
    assert saved.is_one_file
    assert saved.charts == ["From expected to realized profit, by cause"]

    monkeypatch.setenv("VSPSH_PLANTS", str(bid_days))
    page = (desk := Desk(user="viewer")).page("review", plant="=hill", first_day=DAY_OF_BIDS)
    assert "=hill earned $" in page.text
    links = [link for link in page.links if "/day?" in link or "/review." in link]
    assert [desk.client.get(f"http://testserver{link}").status_code for link in links] == [200] * 4


def test_with_energy_alone_perfect_foresight_bounds_the_profit_even_if_water_is_drained(warehouse):
    one_day(warehouse, {17: 45, 18: 60})
    review = review_period(warehouse, hill(), DAY_OF_BIDS, DAY_OF_BIDS)
    assert review.water_gained_usd == pytest.approx(-300 * (22 * 40 + 105) / 24)
    assert review.realized_usd < review.perfect_foresight_usd


def test_a_period_without_bids_or_prices_and_a_wrong_file_are_refused(capsys, warehouse, tmp_path):
    command = "review", "--plant", write_plant(tmp_path), *DAYS
    assert "hill has no published bids for 2025-06-10 to 2025-06-12" in vspsh(capsys, *command)[2]
    assert "must end in .html or .xlsx" in vspsh(capsys, *command, "--out", tmp_path / "june.pdf")[2]
    store(warehouse, energy(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY))
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    assert "can't be reviewed, for lack of energy prices: 2025-06-10" in vspsh(capsys, *command)[2]
