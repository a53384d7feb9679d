import csv
import json
from datetime import datetime

import pytest

from tests.support.commands import vspsh
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, market_data, real_time, store, store_history
from vspsh.market.calendar import DAY, HOUR, days_between, hours_of
from vspsh.series.feeds import REAL_TIME_PRICES
from vspsh.studies.backtest.contenders import in_both_markets, plant_contender
from vspsh.studies.backtest.run import run_backtest

FIRST, LAST = DAY_OF_BIDS, DAY_OF_BIDS + 2 * DAY
DAY_AHEAD, REAL = energy(FIRST - 20 * DAY, LAST), real_time(FIRST, LAST)


def replayed(day_ahead, real):
    """Return the day-ahead bids and the real-time offers, each by hour."""
    contender, _ = in_both_markets(plant_contender(hill()))
    (result,) = run_backtest(
        [contender], market_data(day_ahead, {REAL_TIME_PRICES: real}), days_between(FIRST, LAST), real_time=True
    ).results
    offers = [day.bids.offers for day in result.days], [day.real_time_offers for day in result.days]
    return [{offer.hour_beginning_utc: offer for day in days for offer in day} for days in offers]


@pytest.fixture(scope="module")
def unchanged():
    return replayed(DAY_AHEAD, REAL)


def first_difference(before, after):
    return min(hour for hour in before if before[hour] != after[hour])


@pytest.mark.parametrize(("at", "price"), [(3, 900), (18, -100)])
def test_an_offer_knows_no_real_time_price_of_its_hour_or_of_the_two_before(unchanged, at, price):
    """Hour t's offer is due at t − 65 minutes, when t − 2 has not ended."""
    changed_from = hours_of(FIRST + DAY)[at]
    bids, offers = replayed(DAY_AHEAD, REAL | {hour: price for hour in REAL if hour >= changed_from})
    assert changed_from + 3 * HOUR <= first_difference(unchanged[1], offers) < changed_from + DAY
    # The bids for the last day are made at 08:00 of the changed one, and start from where dispatch has led.
    assert (bids == unchanged[0]) is (at >= 8)


def test_an_offer_knows_no_day_ahead_price_before_it_is_posted(unchanged):
    _, offers = replayed(DAY_AHEAD | dict.fromkeys(hours_of(LAST), 500), REAL)
    assert hours_of(LAST - DAY)[15] <= first_difference(unchanged[1], offers) <= hours_of(LAST - DAY)[23]


def cleared_mw(path, prices):
    by_hour = {}
    for row in csv.DictReader(path.read_text().splitlines()):
        hour = datetime.fromisoformat(row["hour_beginning_utc"])
        if row["segment"] == "1" or float(row["price_usd_per_mwh"]) <= prices[hour]:
            by_hour[hour] = float(row["mw"])
    return by_hour


@pytest.fixture
def backtest(capsys, warehouse, tmp_path):
    store_history(warehouse, days_after=3)
    arguments = "backtest", "--plant", write_plant(tmp_path), "--from", FIRST, "--to", LAST
    return lambda *more: vspsh(capsys, *arguments, *more)


def test_the_command_settles_both_markets_and_shows_the_gain(backtest, warehouse, tmp_path):
    before = backtest("--json")
    store(warehouse, REAL, REAL_TIME_PRICES)
    assert backtest("--json") == before

    files = "--bids-out", tmp_path / "bids.csv", "--real-time-bids-out", tmp_path / "offers.csv"
    result = json.loads(backtest("--json", "--real-time", *files, "--html", tmp_path / "page.html")[1])
    sold_mw, dispatched_mw = cleared_mw(files[1], DAY_AHEAD), cleared_mw(files[3], REAL)
    assert list(dispatched_mw) == list(REAL)
    assert result["awarded_mwh"] == pytest.approx(sum(map(abs, dispatched_mw.values())), abs=0.01)
    day_ahead_usd = sum(mw * DAY_AHEAD[hour] for hour, mw in sold_mw.items())
    assert result["energy_usd"] - result["balancing_usd"] == pytest.approx(day_ahead_usd, abs=0.02)
    assert result["penalty_usd"] == pytest.approx(-10 * result["undelivered_mwh"], abs=0.1)

    (alone,), (month,) = result["rivals"], result["real_time_gain"]
    assert alone["profit_usd"] == json.loads(before[1])["profit_usd"]
    assert month["gain_usd"] == pytest.approx(result["profit_usd"] - alone["profit_usd"], abs=0.02)
    assert result["profit_usd"] + result["water_gained_usd"] > alone["profit_usd"] + alone["water_gained_usd"]
    assert result["share_of_perfect_foresight_percent"] is None
    assert "The gain from real-time offers" in (tmp_path / "page.html").read_text()


def test_a_day_without_real_time_prices_is_left_out_and_named(backtest, warehouse):
    store(warehouse, real_time(FIRST, FIRST) | real_time(LAST, LAST), REAL_TIME_PRICES)
    result = json.loads(backtest("--json", "--real-time")[1])
    assert (result["settled_days"], result["unpriced_days"]) == (2, [str(FIRST + DAY)])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--real-time"], "real-time prices at node 4242"),
        (["--real-time-bids-out", "offers.csv"], "needs --real-time"),
        (["--real-time", "--strategy", "paper"], "need the market strategy"),
    ],
)
def test_a_backtest_that_cannot_run_says_why(backtest, arguments, words):
    code, _, told = backtest(*arguments)
    assert (code, words in " ".join(told.split())) == (1, True)
