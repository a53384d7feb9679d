import pytest

import vspsh
from tests.support.plants import NODE, hill
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, reserve, reserve_items, write_csv

LMPS, RESERVE_MCPS = energy(DAY_OF_BIDS, DAY_OF_BIDS), reserve(DAY_OF_BIDS, DAY_OF_BIDS)
FIRST, SECOND, *_ = LMPS


def test_each_hour_has_its_newest_version_whatever_the_order_of_the_files(tmp_path):
    corrections = lmp_items({FIRST: 77}, version_nbr=2) + lmp_items({SECOND: 1}, version_nbr=2, row_is_current=False)
    paths = write_csv(tmp_path / "b.csv", corrections), write_csv(tmp_path / "a.csv", lmp_items(LMPS)[::-1] * 2)
    prices = vspsh.read_prices(*paths)
    assert prices.to_dict() == {hour: price for hour, price in (LMPS | {FIRST: 77}).items() if hour != SECOND}
    assert (str(prices.index.tz), prices.index.is_monotonic_increasing) == ("UTC", True)


def test_one_of_several_nodes_or_zones_must_be_named(tmp_path):
    lmps = write_csv(tmp_path / "a.csv", lmp_items(LMPS) + lmp_items(LMPS | {FIRST: "n/a"}, pnode_id=7))
    reserves = write_csv(tmp_path / "b.csv", reserve_items(RESERVE_MCPS))
    assert vspsh.read_prices(lmps, reserves, node=NODE).to_dict() == LMPS
    assert vspsh.read_prices(lmps, reserves, zone="RTO").to_dict() == RESERVE_MCPS
    with pytest.raises(vspsh.Error, match="They hold energy prices at node 4242; energy prices at node 7"):
        vspsh.read_prices(lmps, node=8)
    with pytest.raises(vspsh.Error, match="line 26: the price is missing or not a plain number"):
        vspsh.read_prices(lmps, node=7)


def test_two_files_that_disagree_on_a_price_are_refused(tmp_path):
    paths = write_csv(tmp_path / "a.csv", lmp_items(LMPS)), write_csv(tmp_path / "b.csv", lmp_items({FIRST: 1}))
    with pytest.raises(vspsh.Error, match="two different prices for one hour and version"):
        vspsh.read_prices(*paths)


def test_reserve_prices_do_not_pass_for_lmps(tmp_path):
    prices = vspsh.read_prices(write_csv(tmp_path / "a.csv", reserve_items(RESERVE_MCPS)))
    with pytest.raises(vspsh.Error, match="prices must be energy prices, but was read from a file of reserve prices"):
        vspsh.bid(hill(), DAY_OF_BIDS, prices)


def test_a_file_with_no_node_takes_the_options_of_import(tmp_path):
    (tmp_path / "a.csv").write_text("When,Cost\n2025-07-04 18:00,20\n")
    options = {"hours": "ending", "time_zone": "UTC", "price_column": "Cost", "time_column": "When"}
    prices = vspsh.read_prices(tmp_path / "a.csv", node=7, **options)
    assert {hour.isoformat(): price for hour, price in prices.items()} == {"2025-07-04T17:00:00+00:00": 20}


def test_a_file_of_other_nodes_may_be_among_the_files(tmp_path):
    others = write_csv(tmp_path / "a.csv", lmp_items({FIRST: 1}, pnode_id=7))
    assert vspsh.read_prices(others, write_csv(tmp_path / "b.csv", lmp_items(LMPS)), node=NODE).to_dict() == LMPS
