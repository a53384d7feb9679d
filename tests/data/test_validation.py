from datetime import date
from functools import cache

import pandas as pd
import pytest

from tests.support.prices import energy
from vspsh.files.rows import parse_rows
from vspsh.market.calendar import DAY
from vspsh.series.expectations import great_expectations_finder
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES
from vspsh.series.validation import validate_rows

finder = cache(great_expectations_finder)
USUAL, SPRING, AUTUMN = date(2025, 6, 1), date(2025, 3, 9), date(2025, 11, 2)


def cells_of(first, last=None, location="1"):
    usual = {"location": location, "version": "1", "current": "True"}
    return [{"time": str(hour), "value": str(price)} | usual for hour, price in energy(first, last or first).items()]


def validate(cells, product=ENERGY_PRICES, **choices):
    """Both finders must set the same rows aside, for the same reasons."""
    rows = parse_rows(product, pd.DataFrame(cells))
    of_file = validate_rows(product, rows, **choices)
    of_pull = validate_rows(product, rows, find_unexpected=finder(), **choices)
    assert (of_file.results, of_file.coverage) == (of_pull.results, of_pull.coverage)
    assert of_file.bad.equals(of_pull.bad)
    return of_file


def failed(validation):
    return {result.name: result.failed for result in validation.results if result.failed}


@pytest.mark.parametrize(("day", "hours"), [(USUAL, 24), (SPRING, 23), (AUTUMN, 25)])
def test_a_day_needs_exactly_its_own_hours(day, hours):
    assert failed(validate(cells_of(day))) == {}
    short = validate(cells_of(day)[1:])
    assert failed(short) == {"hour_count": 1}
    assert short.coverage[0].describe_gaps() == f"{day} has {hours - 1} of {hours} hours"
    assert len(short.good) == hours - 1


def test_absent_days_are_listed():
    (cover,) = validate(cells_of(USUAL) + cells_of(USUAL + 3 * DAY)).coverage
    assert cover.describe_gaps() == "no prices for 2025-06-02 to 2025-06-03"


def test_negative_prices_and_spikes_pass():
    cells = cells_of(USUAL)
    cells[0]["value"], cells[1]["value"] = "-850.25", "4037.5"
    assert failed(validate(cells)) == {}


@pytest.mark.parametrize(
    ("change", "check", "words"),
    [
        ({"value": ""}, "price_present", "price is missing"),
        ({"value": "NaN"}, "price_present", "price is missing"),
        ({"value": "inf"}, "price_present", "not a plain number"),
        ({"value": "99999"}, "price_bounds", "outside -5000 to 10000"),
        ({"time": "now"}, "time_present", "time is missing or unreadable"),
        ({"time": "2025-06-01 07:30"}, "on_the_hour", "not on the hour"),
        ({"location": "2"}, "location", "node or zone is not 1"),
        ({"location": ""}, "location", "node or zone is not 1"),
        ({"version": "1.5"}, "version_present", "version_nbr"),
        ({"current": "perhaps"}, "current_present", "row_is_current"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_reason(change, check, words):
    cells = cells_of(USUAL)
    cells[3] |= change
    validation = validate(cells, location="1")
    assert failed(validation) == {check: 1, "hour_count": 1}
    assert list(validation.bad.index) == [3]
    assert words in validation.bad["reason"][3]
    assert sorted(validation.good.index) == [row for row in range(24) if row != 3]


def test_reserve_prices_need_a_known_zone_and_no_minus_sign():
    cells = [row | {"value": "0"} for row in cells_of(USUAL, location="PJM RTO Reserve Zone")]
    cells[0]["location"], cells[1]["value"] = "Atlantis", "-1"
    assert failed(validate(cells, RESERVE_PRICES)) == {"location": 1, "price_bounds": 1, "hour_count": 1}


def test_a_copy_is_set_aside_but_two_prices_for_one_hour_both_are():
    cells = cells_of(USUAL)
    validation = validate([*cells, cells[0], cells[1] | {"value": "999"}])
    assert failed(validation) == {"not_repeated": 1, "unique": 2, "hour_count": 1}
    assert sorted(validation.bad.index) == [1, 24, 25]


def test_a_superseded_row_does_not_count_as_its_hour():
    cells = cells_of(USUAL)
    cells[0]["current"] = "False"
    assert failed(validate(cells)) == {"hour_count": 1}
    assert failed(validate([*cells, cells[0] | {"version": "2", "current": "True"}])) == {}


def test_every_bad_row_is_caught_however_many_there_are():
    # Great Expectations cuts some of its lists of failures short.
    cells = [row | {"value": "99999"} for row in cells_of(USUAL, USUAL + 29 * DAY)]
    validation = validate(cells)
    assert (len(validation.good), len(validation.bad)) == (0, 720)
