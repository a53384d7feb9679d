"""What the first release stored opens whole. `make_warehouse.py` says what is in these warehouses."""

import csv
import gzip
import io
import json
import sqlite3
import sys
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
import sqlalchemy as sa
import time_machine

from tests.support.commands import run, vspsh
from tests.support.prices import query
from vspsh.market.calendar import bidding_time
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.schema import VERSION_TABLE

KEPT = Path(__file__).parent / "0005"
PLANT = "--plant", KEPT / "hill.toml"
SETTLED = "SELECT run_id, realized_profit_usd, opening_level_mwh, closing_level_mwh FROM current_settlements ORDER BY 1"


@pytest.fixture
def released(warehouse_url, monkeypatch):
    """An engine for the release's warehouse, which today's code has not opened yet."""
    url = sa.make_url(warehouse_url)
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    script = gzip.decompress((KEPT / f"{url.get_backend_name()}.sql.gz").read_bytes()).decode()
    with closing(engine.raw_connection()) as connection:
        driver = connection.driver_connection
        (driver.executescript if isinstance(driver, sqlite3.Connection) else driver.execute)(script)
        driver.commit()
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", warehouse_url)
    with time_machine.travel(bidding_time(date(2025, 6, 17))):
        yield engine


def rows_of(engine, columns_by_table):
    with engine.connect() as connection:
        return {
            table: sorted(map(repr, connection.exec_driver_sql(f"SELECT {', '.join(columns)} FROM {table}")))
            for table, columns in columns_by_table.items()
        }


def test_every_row_and_column_of_every_table_and_view_is_still_there(released, warehouse_url):
    inspector = sa.inspect(released)
    names = {*inspector.get_table_names(), *inspector.get_view_names()} - {VERSION_TABLE}
    columns = {name: [column["name"] for column in inspector.get_columns(name)] for name in names}
    before = rows_of(released, columns)
    assert all(before[name] for name in ("current_bids", "current_settlements", "plant_records", "paper_hours"))
    Warehouse(warehouse_url)
    assert rows_of(released, columns) == before


def test_the_bids_file_begins_with_the_same_columns(released, capsys):
    out = vspsh(capsys, "export", *PLANT, "--from", "2025-06-10", "--to", "2025-06-13")[1]
    old = list(csv.reader(io.StringIO((KEPT / "bids.csv").read_text())))
    assert [row[: len(old[0])] for row in csv.reader(io.StringIO(out))] == old


def test_settled_days_keep_their_money_and_their_levels(released, warehouse_url, capsys):
    warehouse = Warehouse(warehouse_url)
    before = query(warehouse, SETTLED)
    assert vspsh(capsys, "settle", *PLANT, "--from", "2025-06-10", "--to", "2025-06-16")[0] == 0
    after = query(warehouse, SETTLED)
    *again, newly = after
    assert (again, newly[2]) == ([pytest.approx(day, abs=0.01) for day in before], pytest.approx(before[-1][3]))


def test_the_next_morning_bids_and_the_submitted_days_are_protected(released, warehouse_url, capsys):
    def status(day):
        return json.loads(vspsh(capsys, "status", *PLANT, "--day", f"2025-06-{day}", "--json")[1])[0]["status"]

    assert vspsh(capsys, "bid", *PLANT, "--day", "2025-06-17")[0] == 0
    assert [status(day) for day in (10, 11, 12, 13, 14, 15, 17)] == [
        *["published"] * 4,
        "missing",
        "degraded",
        "published",
    ]
    assert "is only stored" in vspsh(capsys, "bid", *PLANT, "--day", "2025-06-13")[2]
    assert len(vspsh(capsys, "record", "list", *PLANT)[1].splitlines()) == 3


def test_a_released_bids_file_can_be_published(released, capsys):
    code, out, _ = vspsh(capsys, "publish", *PLANT, KEPT / "bids.csv", "--replace-submitted")
    assert (code, out.count("published run")) == (0, 4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vspsh_bids", "vspsh_prices"])
def test_a_copy_of_a_released_dag_file_still_loads(name, tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path))
    monkeypatch.setenv("VSPSH_REQUIRE_APPROVAL", "true")
    run(sys.executable, KEPT / "dags" / f"{name}.py")
