"""PJM's real-time feeds of ancillary services are stored apart from the day-ahead ones."""

from datetime import timedelta

from tests.support.commands import vspsh
from tests.support.plants import write_plant
from tests.support.prices import DAY_OF_BIDS, query, write_csv
from vspsh.market.calendar import hours_of

HOURS = hours_of(DAY_OF_BIDS)
STORED = "SELECT product, location, price_usd_per_mwh, count(*) FROM prices GROUP BY 1, 2, 3 ORDER BY 1, 2, 3"


def hourly(prices):
    usual = {"unit": "Price", "row_is_current": True, "version_nbr": 1}
    return [
        {"datetime_beginning_utc": hour, "ancillary_service": name, "value": usd} | usual
        for hour in HOURS
        for name, usd in prices.items()
    ]


def five_minute(service, **prices):
    return [
        {"datetime_beginning_utc": hour + timedelta(minutes=5 * at), "locale": "PJM_RTO", "service": service}
        | {column: usd + at for column, usd in prices.items()}
        for hour in HOURS
        for at in range(12)
    ]


def test_the_hourly_feed_is_imported_and_pulled(pjm, warehouse, tmp_path, capsys):
    items = hourly({"RTO Synchronized Reserve": 3, "MAD Synchronized Reserve": 4, "RTO Non-Synchronized Reserve": 9})
    assert "24 of other services skipped" in vspsh(capsys, "import", write_csv(tmp_path / "a.csv", items))[1]
    assert query(warehouse, STORED) == [("real_time_reserve", "MAD", 4, 24), ("real_time_reserve", "RTO", 3, 24)]
    assert query(warehouse, "SELECT count(*) FROM current_prices") == [(0,)]

    pjm.feeds["ancillary_services"] = [item | {"value": 5, "version_nbr": 2} for item in items]
    vspsh(capsys, "pull", "--plant", write_plant(tmp_path, reserve=True), "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)
    assert query(warehouse, STORED)[-1] == ("real_time_reserve", "RTO", 5, 24)


def test_five_minute_prices_are_averaged_and_an_hour_that_lacks_one_is_set_aside(warehouse, tmp_path, capsys):
    items = five_minute("SR", mcp_capped=10)[:-1] + five_minute("PR", mcp_capped=1)
    _, _, told = vspsh(capsys, "import", write_csv(tmp_path / "a.csv", items))
    assert query(warehouse, STORED) == [("real_time_reserve", "RTO", 15.5, 23)]
    assert "11 prices for the hour's 12 intervals" in told
