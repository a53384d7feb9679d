"""No file's prices land as something that they are not."""

from datetime import UTC, date, datetime

import pytest

from tests.inputs.conftest import CASES, JULY_15, REFERENCE
from tests.support.prices import energy, lmp_items, query, store, write_csv
from vspsh.market.calendar import DAY, hours_of

PJM_PRICES = energy(JULY_15, JULY_15)
CURRENT = "SELECT price_usd_per_mwh FROM current_prices WHERE hour_beginning_utc > '2024-07-15T04'"
AWARDS = "SELECT mw FROM inferred_awards WHERE product = 'energy' ORDER BY hour_beginning_utc"


def own_file(path, prices):
    path.write_text("Time,Price\n" + "".join(f"{hour},{price}\n" for hour, price in prices.items()))
    return path, "--node", 51288


def pjm_file(path, prices, **cells):
    return write_csv(path, lmp_items(prices, pnode_id=51288, **cells))


def current(warehouse):
    return [price for (price,) in query(warehouse, f"{CURRENT} ORDER BY hour_beginning_utc")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["zeros_for_tomorrow.csv"], "zeros in a row (interval_start '2024-07-15 00:00:00-04:00', da_lmp '0.0')"),
        (
            ["per_kwh_prices.csv", "--node", 8, "--price-column", "DA Price ($/kWh)"],
            "'DA Price ($/kWh)' is not in $/MWh",
        ),
        (["pjm_lmp_unverified_hourly.csv", "--node", 51288], "holds real-time prices"),
    ],
)
def test_a_file_that_holds_no_day_ahead_lmps_is_refused(run, warehouse, arguments, words):
    code, _, err = run("import", *arguments)
    assert (code, words in err) == (1, True), err
    assert query(warehouse, "SELECT count(*) FROM prices") == [(0,)]


@pytest.mark.parametrize(
    ("arguments", "product", "first_value"),
    [
        (["forecast_issued_at.csv"], "price_forecast", 28),
        (["forecast_epoch.json"], "price_forecast", 28),
        (["forecast_no_node.csv", "--node", 51288], "price_forecast", 28),
        (["gridstatus_load_forecast.csv"], "load", 90_000),
    ],
)
def test_a_forecast_is_stored_as_one(run, warehouse, arguments, product, first_value):
    assert run("import", *arguments)[0] == 0
    rows = query(warehouse, "SELECT product, hour_beginning_utc, value FROM forecasts ORDER BY 2")
    assert (len(rows), rows[0]) == (24, (product, "2024-07-15T04:00:00+00:00", first_value))
    assert query(warehouse, "SELECT count(*) FROM prices") == [(0,)]


def test_both_markets_of_one_file_are_stored(run, warehouse):
    assert run("import", "both_markets.csv")[0] == 0
    stored = query(warehouse, "SELECT product, min(price_usd_per_mwh), count(*) FROM prices GROUP BY 1 ORDER BY 1")
    assert stored == [("energy", 30, 24), ("real_time", 100, 24)]


def test_hour_0_ends_the_day_before(run, warehouse):
    assert run("import", "midnight_as_hour_0.csv", "--node", 8, "--hours", "ending")[0] == 0
    hours = [datetime.fromisoformat(hour) for (hour,) in query(warehouse, "SELECT hour_beginning_utc FROM prices")]
    assert sorted(hours) == hours_of(date(2025, 7, 14)) + hours_of(date(2025, 7, 15))


def test_columns_that_are_not_read_are_named(run):
    assert "columns not read: AEP, DAY, DOM, MIDATL, RTO" in run("import", "gridstatus_load_forecast.csv")[1].replace(
        "Interval End, ", ""
    )


def test_real_time_prices_are_refused_under_any_file_name(run, tmp_path):
    (tmp_path / "a.csv").write_text((CASES / "pjm_lmp_unverified_hourly.csv").read_text())
    assert "has gridstatus's columns but no Market" in run("import", tmp_path / "a.csv", "--node", 51288)[2]


def test_a_guessed_file_replaces_nothing_unless_it_is_told_to(run, warehouse, tmp_path):
    store(warehouse, PJM_PRICES, location="51288")
    guess = own_file(tmp_path / "a.csv", dict.fromkeys(PJM_PRICES, 99))
    code, _, err = run("import", *guess)
    assert (code, "use --replace" in err, current(warehouse)) == (1, True, [*PJM_PRICES.values()])
    assert (run("import", *guess, "--replace")[0], current(warehouse)) == (0, [99] * 24)


def test_a_guessed_file_for_a_day_that_has_not_cleared_is_refused(run, tmp_path):
    day = datetime.now(UTC).date() + 3 * DAY
    assert "PJM has not cleared yet" in run("import", *own_file(tmp_path / "a.csv", energy(day, day)))[2]


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_prices_on_another_scale_are_refused_unless_they_are_trusted(run, warehouse, tmp_path, factor):
    path = pjm_file(tmp_path / "a.csv", dict.fromkeys(PJM_PRICES, 8 * factor))
    code, _, err = run("import", path)
    assert (code, "not in $/MWh" in err, current(warehouse)) == (1, True, [])
    assert (run("import", path, "--trust")[0], current(warehouse)) == (0, [8 * factor] * 24)


@pytest.mark.parametrize("wrong_file", ["guessed", "as PJM's"])
def test_awards_are_inferred_again_when_a_wrong_file_is_replaced(run, warehouse, history, tmp_path, wrong_file):
    assert run("bid", "--plant", REFERENCE, "--day", JULY_15)[0] == 0
    wrong = dict.fromkeys(PJM_PRICES, -200)
    if wrong_file == "guessed":
        wrong_import, options = own_file(tmp_path / "a.csv", wrong), []
    else:
        wrong_import, options = [pjm_file(tmp_path / "a.csv", wrong)], ["--replace"]
    assert run("import", *wrong_import)[0] == 0
    before = query(warehouse, AWARDS)
    assert run("import", pjm_file(tmp_path / "b.csv", dict.fromkeys(PJM_PRICES, 900)), *options)[0] == 0
    tops = "SELECT max(mw) FROM current_bids WHERE price_usd_per_mwh < 1000 "
    tops += "GROUP BY hour_beginning_utc ORDER BY hour_beginning_utc"
    assert query(warehouse, AWARDS) == query(warehouse, tops) != before


def test_a_correction_leaves_the_awards_alone_also_after_a_guess_that_was_right(run, warehouse, history, tmp_path):
    assert run("bid", "--plant", REFERENCE, "--day", JULY_15)[0] == 0
    low = dict.fromkeys(PJM_PRICES, -200)
    assert run("import", *own_file(tmp_path / "a.csv", low))[0] == 0
    before = query(warehouse, AWARDS)
    correction = pjm_file(tmp_path / "c.csv", dict.fromkeys(low, 900), version_nbr=2)
    assert run("import", pjm_file(tmp_path / "b.csv", low), correction, "--replace")[0] == 0
    assert (query(warehouse, AWARDS), current(warehouse)) == (before, [900] * 24)
