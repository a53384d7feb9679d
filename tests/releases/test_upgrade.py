"""What each release stored opens whole. `make_warehouse.py` says what is in these warehouses."""

import csv
import gzip
import io
import json
import re
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
import time_machine
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.commands import vspsh
from tests.support.prices import query
from vspsh.market.calendar import HOUR, bidding_time, offers_close
from vspsh.pipeline.ingest import validate_pulls
from vspsh.warehouse import tables
from vspsh.warehouse.database import Warehouse, open_warehouse
from vspsh.warehouse.runs import load_run
from vspsh.warehouse.schema import VERSION_TABLE
from vspsh.warehouse.tables import metadata

HERE = Path(__file__).parent
RELEASES = "0005", "0011"
UNUSED = "price_batch_count", "last_run_id"  # no manual named them, and nothing reads them
SETTLED = "SELECT run_id, realized_profit_usd, opening_level_mwh, closing_level_mwh FROM current_settlements ORDER BY 1"
from_0011 = pytest.mark.parametrize("kept", RELEASES[1:], indirect=True)


@pytest.fixture(params=RELEASES)
def kept(request):
    return HERE / request.param


@pytest.fixture
def command(kept, released, capsys):
    """Run a command for the release's plant, on its warehouse."""
    return lambda *words: vspsh(capsys, *words, "--plant", kept / "hill.toml")


@pytest.fixture
def released(kept, warehouse_url, monkeypatch):
    """An engine for the release's warehouse, which today's code has not opened yet."""
    url = sa.make_url(warehouse_url)
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    script = gzip.decompress((kept / f"{url.get_backend_name()}.sql.gz").read_bytes()).decode()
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


def begins_with_the_columns_of(file, text):
    old = list(csv.reader(io.StringIO(file.read_text())))
    return [row[: len(old[0])] for row in csv.reader(io.StringIO(text))] == old


def test_every_row_and_column_of_every_table_and_view_is_still_there(kept, released, warehouse_url):
    inspector = sa.inspect(released)
    names = {*inspector.get_table_names(), *inspector.get_view_names()} - {VERSION_TABLE}
    columns = {
        name: [each["name"] for each in inspector.get_columns(name) if each["name"] not in UNUSED] for name in names
    }
    before = rows_of(released, columns)
    filled = ("current_bids", "current_settlements", "plant_records", "paper_hours") if kept.name == "0005" else names
    assert [name for name in filled if not before[name]] == []

    with Warehouse(warehouse_url).read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []
    assert rows_of(released, columns) == before


def test_the_bids_file_begins_with_the_same_columns_and_its_energy_can_be_published(kept, command, tmp_path):
    out = command("export", "--from", "2025-06-10", "--to", "2025-06-13")[1]
    assert begins_with_the_columns_of(kept / "bids.csv", out)
    assert "Add a last step of" in command("publish", kept / "bids.csv", "--replace-submitted")[2]
    # Without its reserve the first day ends at another level, which the later days were not bid from.
    first_day = pd.read_csv(kept / "bids.csv").query("product == 'energy' and operating_day == '2025-06-10'")
    first_day.to_csv(tmp_path / "energy.csv", index=False)
    code, out, err = command("publish", tmp_path / "energy.csv", "--replace-submitted")
    assert (code, out.count("published run")) == (0, 1), err


def test_settled_days_keep_their_money_and_their_levels(command, released):
    with released.connect() as connection:
        before = [tuple(row) for row in connection.exec_driver_sql(SETTLED)]
    assert command("settle", "--from", "2025-06-10", "--to", "2025-06-16")[0] == 0
    *again, newly = query(open_warehouse(), SETTLED)
    assert (again, newly[2]) == ([pytest.approx(day, abs=0.01) for day in before], pytest.approx(before[-1][3]))


def test_the_next_morning_bids_and_the_closed_days_are_protected(command, released):
    def status(day):
        return json.loads(command("status", "--day", f"2025-06-{day}", "--json")[1])[0]["status"]

    records = rows_of(released, {"plant_records": ["record_id"]})["plant_records"]
    assert command("bid", "--day", "2025-06-17")[0] == 0
    assert [status(day) for day in (10, 11, 12, 13, 14, 15, 17)] == [
        *["published"] * 4,
        "missing",
        "degraded",
        "published",
    ]
    assert "is only stored" in command("bid", "--day", "2025-06-13")[2]
    assert len(command("record", "list")[1].splitlines()) == len(records)


@from_0011
def test_real_time_offers_stand_and_can_be_revised(kept, command):
    out = command("export", "--from", "2025-06-16", "--to", "2025-06-16", "--real-time")[1]
    assert begins_with_the_columns_of(kept / "real_time_bids.csv", out)
    assert command("record", "level", "--mwh", 0)[0] == 0
    assert re.search(r"Revision 4 changed \d+ offers?, from a level of 0.0 MWh", command("revise")[1])


@from_0011
def test_bids_that_were_marked_as_submitted_are_protected_before_offers_close(command):
    with time_machine.travel(offers_close(date(2025, 6, 15)) - HOUR):
        assert "marked as submitted by trader" in command("bid", "--day", "2025-06-15")[2]


@from_0011
def test_every_level_of_a_reservoir_in_acre_feet_loses_its_dead_storage(released, warehouse_url):
    """The release is made to look as if its reservoir had 500 MWh of dead storage, which it counted."""
    reflected = sa.MetaData()
    reflected.reflect(released)
    levels = [column for table in reflected.tables.values() for column in table.c if column.name.endswith("level_mwh")]
    runs, by_table = reflected.tables["runs"], {}
    for column in levels:
        by_table.setdefault(column.table.name, []).append(f"round(CAST({column.name} AS numeric), 6)")
    before = rows_of(released, by_table)
    with released.begin() as connection:
        for column in levels:
            connection.execute(column.table.update().values({column: column + 500}))
        for run_id, settings in connection.execute(sa.select(runs.c.run_id, runs.c.settings)).all():
            reservoir = settings["reservoir"]
            reservoir |= {key: reservoir[key] + 500 for key in ("min_mwh", "max_mwh", "initial_mwh")}
            reservoir["pond"]["acre_ft"] = [530, 2900]
            connection.execute(runs.update().where(runs.c.run_id == run_id).values(settings=settings))

    with Warehouse(warehouse_url).read() as connection:
        reservoir = load_run(connection, run_id).plant.reservoir
    assert (rows_of(released, by_table), reservoir.min_mwh, reservoir.max_mwh) == (before, 0, 2400)


@from_0011
def test_a_level_of_a_plant_that_never_bid_loses_its_dead_storage_once(released, capsys):
    plant = "--plant", HERE.parents[1] / "examples" / "large_fixed_speed.toml"
    with released.begin() as connection:
        connection.exec_driver_sql(
            "UPDATE plant_records SET plant = 'large-fixed-speed', level_mwh = 3000 WHERE level_mwh IS NOT NULL"
        )
    for _ in range(2):
        vspsh(capsys, "record", "outage", "--unit", "U-1", "--begins", "2025-06-17", *plant)
    levels = query(open_warehouse(), "SELECT DISTINCT level_mwh FROM plant_records WHERE level_mwh IS NOT NULL")
    assert levels == [(pytest.approx(3000 - 1.024e-3 * 2000 * 980, abs=1),)]


def test_every_stored_plant_is_read_as_it_was_stored(released, warehouse_url):
    with Warehouse(warehouse_url).read() as connection:
        for run_id, settings in connection.execute(sa.select(tables.runs.c["run_id", "settings"])).all():
            assert load_run(connection, run_id).plant.model_dump(mode="json", exclude_unset=True) == settings


@from_0011
def test_a_pull_that_was_not_validated_before_the_upgrade_is_stored_after_it(released, warehouse_url):
    row = {"time": "2025-01-01T05:00:00", "price": "12.5", "location": "4242", "version": "1", "current": "True"}
    with released.begin() as connection:
        pull = {"source": "pjm", "origin": "da_hrl_lmps", "product": "energy", "location": "4242"}
        pull |= {
            "first_day": date(2025, 1, 1),
            "last_day": date(2025, 1, 1),
            "received_at": bidding_time(date(2025, 1, 1)),
        }
        columns = [sa.column(name, tables.price_batches.c[name].type) for name in ("batch_id", *pull, "pending_rows")]
        connection.execute(
            sa.table("price_batches", *columns).insert(), pull | {"batch_id": 999, "pending_rows": [row]}
        )
    validate_pulls(warehouse := Warehouse(warehouse_url), [999])
    assert query(warehouse, "SELECT price_usd_per_mwh FROM prices WHERE batch_id = 999") == [(12.5,)]
