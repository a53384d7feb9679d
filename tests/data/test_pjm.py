"""The stand-in server refuses any request that breaks Data Miner's rules, so a full result shows that none did."""

from datetime import UTC, date, datetime, time

import pytest

from tests.support.pjm_server import KEY, LIVE_NODE
from tests.support.plants import NODE
from tests.support.prices import energy, lmp_items, reserve, reserve_items
from vspsh.errors import PjmError
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.pjm.client import PjmClient
from vspsh.pjm.data_miner import DataMiner
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES, Series

NOW = datetime(2026, 3, 2, 13, 20, tzinfo=UTC)
THEN = NOW - 731 * DAY
LMPS, RESERVES = Series(ENERGY_PRICES, str(NODE)), Series(RESERVE_PRICES, "RTO")
RECENT = date(2026, 2, 10)


@pytest.fixture
def fetch(pjm):
    pjm.archive_line = THEN

    def fetch(series, first, last=None, *, column="mcp_capped"):
        api = DataMiner(pjm.url, KEY, book_request=lambda: 0)
        rows = PjmClient(api, reserve_price_column=column, now=lambda: NOW).fetch(series, first, last or first)
        prices = {datetime.fromisoformat(row["time"]).replace(tzinfo=UTC): float(row["value"]) for row in rows}
        assert len(prices) == len(rows), "an hour came twice"
        return prices

    return fetch


@pytest.mark.parametrize(("day", "hours"), [(RECENT, 24), (date(2025, 3, 9), 23), (date(2025, 11, 2), 25)])
def test_a_day_brings_its_own_hours_and_not_the_next_midnight(pjm, fetch, day, hours):
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(day - DAY, day + DAY))
    assert fetch(LMPS, day) == energy(day, day)
    assert len(energy(day, day)) == hours


@pytest.mark.parametrize(
    "line",
    [THEN, THEN.replace(minute=0), datetime.combine(THEN.date(), time(), UTC), beginning_of(day_of(THEN))],
    ids=["this minute", "this hour", "UTC midnight", "Eastern midnight"],
)
def test_years_of_history_cross_new_year_and_the_archive_line_wherever_it_falls(pjm, fetch, line):
    first, last = date(2023, 12, 20), date(2025, 4, 1)
    prices = energy(first, last)
    pjm.archive_line = line
    pjm.feeds["da_hrl_lmps"] = lmp_items(prices) + lmp_items(dict.fromkeys(prices, 999), pnode_id=NODE * 10)
    assert fetch(LMPS, first, last) == prices


def test_the_archive_is_searched_under_each_type_that_the_node_has_had(pjm, fetch):
    old, new = energy(date(2023, 5, 1), date(2023, 5, 1)), energy(date(2023, 5, 2), date(2023, 5, 2))
    pjm.feeds["pnode"] = [LIVE_NODE | {"pnode_subtype": kind} for kind in ("AGGREGATE", "RESIDUAL_AGGREGATE")]
    pjm.feeds["da_hrl_lmps"] = lmp_items(old, type="AGGREGATE") + lmp_items(new, type="RESIDUAL_AGGREGATE")
    assert fetch(LMPS, date(2023, 5, 1), date(2023, 5, 2)) == old | new


def test_an_unknown_node_is_named(fetch):
    with pytest.raises(PjmError, match="PJM knows no node 7"):
        fetch(Series(ENERGY_PRICES, "7"), date(2023, 5, 1))


def test_a_correction_comes_without_the_row_that_it_supersedes(pjm, fetch):
    prices = energy(RECENT, RECENT)
    superseded = lmp_items(dict.fromkeys(prices, 999), row_is_current=False)
    pjm.feeds["da_hrl_lmps"] = superseded + lmp_items(prices, version_nbr=2)
    assert fetch(LMPS, RECENT) == prices


def test_a_day_that_is_not_posted_yet_has_no_rows(fetch):
    assert fetch(LMPS, RECENT) == fetch(RESERVES, RECENT) == {}


def test_reserve_is_filtered_again_because_pjm_matches_substrings(pjm, fetch):
    prices = reserve(RECENT, RECENT)
    others = dict.fromkeys(prices, 999)
    pjm.feeds["da_reserve_market_results"] = (
        reserve_items(others, service="Non-Synchronized Reserve")
        + reserve_items(others, locale="Mid-Atlantic/Dominion Reserve Subzone")
        + reserve_items(prices)
    )
    assert fetch(RESERVES, RECENT) == prices
    assert fetch(RESERVES, RECENT, column="mcp") == {hour: price + 1 for hour, price in prices.items()}


def test_reserve_has_no_archive_and_is_not_asked_for_before_its_feed_began(pjm, fetch):
    prices = reserve(date(2022, 10, 1), date(2023, 12, 1))
    pjm.feeds["da_reserve_market_results"] = reserve_items(prices)
    assert fetch(RESERVES, date(2020, 1, 1), date(2023, 12, 1)) == prices
    assert len(pjm.requests) == 2
