from datetime import date

import pytest

from tests.support.plants import NODE
from tests.support.prices import energy, lmp_items, query, store, write_csv
from vspsh.errors import WarehouseError
from vspsh.market.calendar import DAY, HOUR, beginning_of
from vspsh.pipeline.ingest import import_file, import_synthetic
from vspsh.series.feeds import ENERGY_PRICES, Series
from vspsh.warehouse.prices import StoredCounts, load_vintages

SERIES, AUTUMN = Series(ENERGY_PRICES, str(NODE)), date(2025, 11, 2)
PRICES = energy(AUTUMN, AUTUMN)
FIRST = beginning_of(AUTUMN)


@pytest.fixture
def load_file(any_warehouse, tmp_path):
    def load(items):
        ((_, imported),) = import_file(any_warehouse, write_csv(tmp_path / "lmps.csv", items))
        return imported

    return load


def held(warehouse, as_of=None):
    with warehouse.read() as connection:
        vintages = load_vintages(connection, SERIES, AUTUMN, AUTUMN)
    return vintages.as_of(as_of, AUTUMN) if as_of else vintages.latest(AUTUMN, AUTUMN)


def test_prices_come_back_as_they_went_in_and_a_second_import_adds_none(any_warehouse, load_file):
    assert load_file(lmp_items(PRICES)).counts == StoredCounts(new=25, changed=0, unchanged=0)
    assert load_file(lmp_items(PRICES)).counts == StoredCounts(new=0, changed=0, unchanged=25)
    assert held(any_warehouse) == PRICES
    assert query(any_warehouse, "SELECT count(*) FROM prices") == [(25,)]


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_the_highest_version_wins_in_either_order_and_both_are_kept(any_warehouse, load_file, order):
    for version in order:
        load_file(lmp_items({FIRST: 10 * version}, version_nbr=version))
    assert held(any_warehouse) == {FIRST: 20}
    assert query(any_warehouse, "SELECT price_usd_per_mwh FROM current_prices") == [(20,)]
    assert query(any_warehouse, "SELECT price_usd_per_mwh FROM prices ORDER BY version") == [(10,), (20,)]


def test_an_overlapping_file_counts_each_row_once(any_warehouse, load_file):
    load_file(lmp_items({FIRST: 10, FIRST + HOUR: 11}))
    overlap = [
        *lmp_items({FIRST: 12}, version_nbr=2),
        *lmp_items({FIRST: 10}, row_is_current=False),
        *lmp_items({FIRST + HOUR: 11, FIRST + 2 * HOUR: 13}),
    ]
    assert load_file(overlap).counts == StoredCounts(new=1, changed=1, unchanged=1, superseded=1)
    assert held(any_warehouse) == {FIRST: 12, FIRST + HOUR: 11, FIRST + 2 * HOUR: 13}


def test_a_second_import_adds_none_in_a_session_on_eastern_time(monkeypatch, load_file):
    monkeypatch.setenv("PGTZ", "America/New_York")
    load_file(lmp_items(PRICES))
    assert load_file(lmp_items(PRICES)).counts == StoredCounts(new=0, changed=0, unchanged=25)


def test_a_superseded_price_is_never_used(any_warehouse, load_file):
    load_file(lmp_items({FIRST: 10}, row_is_current=False))
    assert held(any_warehouse) == {}
    assert query(any_warehouse, "SELECT * FROM current_prices") == []


def test_a_correction_that_came_later_does_not_change_what_was_known(any_warehouse):
    store(any_warehouse, {FIRST: 10}, received_at=FIRST)
    store(any_warehouse, {FIRST: 20}, version=2, received_at=FIRST + 5 * DAY)
    assert held(any_warehouse, as_of=FIRST + DAY) == {FIRST: 10}
    assert held(any_warehouse, as_of=FIRST + 6 * DAY) == {FIRST: 20}


def test_nor_does_one_that_follows_the_mornings_own_pull(any_warehouse):
    store(any_warehouse, {FIRST: 10}, received_at=FIRST + HOUR)
    store(any_warehouse, {FIRST: 20}, version=2, received_at=FIRST + 2 * HOUR)
    assert held(any_warehouse, as_of=FIRST) == {FIRST: 10}
    assert held(any_warehouse, as_of=FIRST - 5 * HOUR) == {FIRST: 20}  # history that was loaded afterwards


def test_a_days_prices_are_unknown_until_pjm_issues_them_the_afternoon_before(any_warehouse):
    store(any_warehouse, {FIRST: 10}, received_at=FIRST - 9 * DAY)
    assert held(any_warehouse, as_of=FIRST - 11 * HOUR) == {}  # 13:00
    assert held(any_warehouse, as_of=FIRST - 10 * HOUR) == {FIRST: 10}


def test_results_and_bad_rows_are_stored_as_text(any_warehouse, load_file):
    odd = "'); DROP TABLE prices; --"
    load_file(lmp_items(PRICES | {FIRST: odd}))
    assert FIRST not in held(any_warehouse)
    assert query(any_warehouse, "SELECT row_number, price_text, reason FROM rejected_prices") == [
        (2, odd, "the price is missing or not a plain number")
    ]
    assert query(any_warehouse, "SELECT origin, check_name FROM failed_checks ORDER BY check_name") == [
        ("lmps.csv", "hour_count"),
        ("lmps.csv", "price_present"),
    ]


def test_synthetic_prices_never_join_real_ones(any_warehouse, load_file):
    load_file(lmp_items(PRICES))
    with pytest.raises(WarehouseError, match="holds real prices, so it takes no synthetic"):
        import_synthetic(any_warehouse, SERIES, AUTUMN, AUTUMN)


def test_nor_real_prices_synthetic_ones(any_warehouse, load_file):
    import_synthetic(any_warehouse, SERIES, AUTUMN, AUTUMN)
    with pytest.raises(WarehouseError, match="holds synthetic prices, so it takes no real"):
        load_file(lmp_items(PRICES))
