"""Rule 7, and metered output. Day-ahead prices are $30, and the plant sold 100 MW in the day's first hour."""

import pytest

from tests.support.commands import vspsh
from tests.support.plants import NODE, toy, write_plant
from tests.support.prices import DAY_OF_BIDS, query, real_time_items, store, write_csv
from tests.support.runs import initial_state, publish_curves
from vspsh.market.calendar import DAY, hours_of
from vspsh.market.clearing import AwardKey
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.pipeline import recording
from vspsh.pipeline.settlement import settle_plant
from vspsh.series.feeds import REAL_TIME_PRICES
from vspsh.warehouse.revisions import add_revision

HOURS, PLANT = hours_of(DAY_OF_BIDS), toy()


@pytest.fixture
def sold(any_warehouse):
    store(any_warehouse, dict.fromkeys(HOURS, 30))
    publish_curves(any_warehouse, PLANT, DAY_OF_BIDS, {0: [(100, 0)]}, level_mwh=500)
    return any_warehouse


def settled(warehouse, columns="day_ahead_usd, balancing_usd, penalty_usd, closing_level_mwh"):
    settle_plant(warehouse, PLANT)
    return query(warehouse, f"SELECT {columns} FROM current_settlements")[0]


def offer_in_real_time(warehouse, *steps):
    with warehouse.write() as connection:
        offer = Offer("U1", HOURS[0], Mode.CONTINUOUS, tuple(Segment(*step) for step in steps))
        add_revision(connection, PLANT.name, [offer], made_at=HOURS[0] - DAY)


def test_a_shortfall_is_bought_back_at_the_real_time_price_once_that_is_posted(sold):
    recording.record_awards(
        sold, PLANT, {AwardKey(hour, "U1", "energy"): 100.0 * (hour == HOURS[0]) for hour in HOURS}, "a"
    )
    assert settled(sold, "estimated_from") == ("day-ahead prices in place of real-time ones",)
    store(sold, dict.fromkeys(HOURS[:-1], 80), REAL_TIME_PRICES)
    assert settled(sold) == (3000, None, 0, 400)
    store(sold, {HOURS[-1]: 80}, REAL_TIME_PRICES)
    assert settled(sold, "realized_profit_usd, estimated_from") == (3000, None)

    (record,) = recording.record_metered_output(sold, PLANT, {(HOURS[0], "U1"): 60}, "meter")
    assert settled(sold) == (3000, -40 * 80, -40 * 10, 440)
    assert initial_state(sold, PLANT, DAY_OF_BIDS + DAY).initial.state.level_mwh == 440
    recording.cancel(sold, PLANT, record.record_id, "desk")
    assert settled(sold) == (3000, 0, 0, 400)


def test_the_unit_follows_its_last_offer_and_a_correction_changes_the_money_but_not_the_water(sold):
    offer_in_real_time(sold, (50, 0))
    offer_in_real_time(sold, (-100, 0), (0, 10), (100, 25))
    assert query(sold, "SELECT mw, economic_min_mw, economic_max_mw FROM current_real_time_bids ORDER BY segment") == [
        (mw, -100, 100) for mw in (-100, 0, 100)
    ]
    before = initial_state(sold, PLANT, DAY_OF_BIDS + DAY)
    assert before.initial.state.level_mwh == 400
    assert "real-time offers are cleared at day-ahead prices" in before.warnings[0]

    store(sold, dict.fromkeys(HOURS, 5), REAL_TIME_PRICES)
    assert settled(sold) == (3000, -200 * 5, 0, 600)
    assert initial_state(sold, PLANT, DAY_OF_BIDS + DAY).warnings == []
    store(sold, {HOURS[0]: 70}, REAL_TIME_PRICES, version=2)
    assert settled(sold) == (3000, -200 * 70, 0, 600)
    hour = "SELECT awarded_mw, dispatched_mw, real_time_usd_per_mwh FROM settled_hours WHERE awarded_mw > 0"
    assert query(sold, hour) == [(100, -100, 70)]


def test_before_the_price_is_posted_the_meter_shows_which_step_cleared(sold):
    offer_in_real_time(sold, (-100, 0), (0, 10), (100, 25))
    recording.record_metered_output(sold, PLANT, {(HOURS[0], "U1"): -98}, "meter")
    assert settled(sold, "undelivered_mwh, closing_level_mwh") == (2, 598)


def test_real_time_prices_are_imported_as_such_and_never_pass_as_day_ahead_ones(capsys, warehouse, tmp_path):
    prices = {hour: 50 for back in range(20) for hour in hours_of(DAY_OF_BIDS - back * DAY)}
    code, printed, _ = vspsh(capsys, "import", write_csv(tmp_path / "rt.csv", real_time_items(prices)))
    assert (code, f"real-time prices at node {NODE}" in printed) == (0, True)
    counts = [query(warehouse, f"SELECT count(*) FROM current_{name}") for name in ("prices", "real_time_prices")]
    assert counts == [[(0,)], [(480,)]]
    code, _, told = vspsh(capsys, "bid", "--plant", write_plant(tmp_path), "--day", DAY_OF_BIDS)
    assert (code, "energy prices" in told) == (1, True)


def test_pull_fetches_real_time_prices_and_only_warns_if_it_cannot(capsys, pjm, warehouse, tmp_path):
    pjm.feeds["rt_hrl_lmps"] = real_time_items(dict.fromkeys(HOURS, 50))
    pull = "pull", "--plant", write_plant(tmp_path), "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS
    assert vspsh(capsys, *pull)[0] == 0
    assert query(warehouse, "SELECT count(*), max(price_usd_per_mwh) FROM current_real_time_prices") == [(24, 50)]
    del pjm.feeds["rt_hrl_lmps"]
    code, _, told = vspsh(capsys, *pull)
    assert (code, "real-time prices at node 4242 could not be pulled" in told) == (0, True)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("U1,2025-06-10T04:00Z,60", None),
        ("U1,2025-06-10T04:00Z,60000", "Is it in kW?"),
        ("U1,2025-06-10T04:00Z,60\nU1,2025-06-10T04:00Z,61", "has two readings"),
        ("U9,2025-06-10T04:00Z,60", "unit 'U9' is no unit of hill"),
        ("U1,2095-06-10T04:00Z,60", "has not ended"),
    ],
)
def test_metered_output_is_recorded_once_or_refused_whole(capsys, warehouse, tmp_path, rows, words):
    (file := tmp_path / "meter.csv").write_text(f"unit,hour_beginning_utc,mw\nU1,2025-06-10T03:00Z,-200\n{rows}")
    for _ in range(2):
        code, _, told = vspsh(capsys, "record", "metered", "--plant", write_plant(tmp_path), file)
        assert (code, (words or "") in told) == (bool(words), True)
    assert query(warehouse, "SELECT mw FROM metered_output ORDER BY mw") == ([] if words else [(-200,), (60,)])
