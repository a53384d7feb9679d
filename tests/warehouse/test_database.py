from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.commands import run_together
from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, energy, query, store, store_history
from vspsh.common.resources import shipped_folder
from vspsh.errors import WarehouseError
from vspsh.market.calendar import DAY, bidding_time, hours_of
from vspsh.market.offers import Offer, Segment
from vspsh.market.price_basis import PriceBasis, StepBasis
from vspsh.pipeline import steps
from vspsh.pipeline.settlement import settle_plant
from vspsh.pipeline.status import plant_days
from vspsh.warehouse import tables
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.column_types import Moment
from vspsh.warehouse.database import Warehouse, _create_engine
from vspsh.warehouse.price_bases import load_bases, load_real_time_bases
from vspsh.warehouse.rate_limit import book_request
from vspsh.warehouse.revisions import add_revision
from vspsh.warehouse.runs import add_run
from vspsh.warehouse.schema import VERSION_TABLE, _config


def test_the_migrations_make_exactly_the_tables_that_the_code_uses(any_warehouse):
    with any_warehouse.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []


def test_every_view_can_be_read(any_warehouse):
    views = [file.stem for file in (shipped_folder("sql") / "views").glob("*.sql")]
    assert "current_bids" in views
    assert [query(any_warehouse, f"SELECT * FROM {view}") for view in views] == [[]] * len(views)


def test_processes_that_find_it_empty_at_once_all_open_it(warehouse_url):
    program = "import sys; from vspsh.warehouse.database import Warehouse; Warehouse(sys.argv[1])"
    assert run_together(3, "-c", program, warehouse_url) == [0, 0, 0]


def test_a_schema_from_a_newer_version_is_left_alone(any_warehouse, warehouse_url):
    with any_warehouse.write() as connection:
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(WarehouseError, match="schema 9999, from a newer vspsh"):
        Warehouse(warehouse_url)


@pytest.mark.parametrize("schema", ["0001", "0002", "0003"])
def test_a_warehouse_of_an_older_schema_opens_whole(warehouse, warehouse_url, schema):
    store_history(warehouse)
    run = steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    with _create_engine(warehouse_url).begin() as old, warehouse.read() as new:
        config = _config()
        config.attributes["connection"] = old
        command.upgrade(config, schema)
        for table in (tables.runs, tables.price_batches, tables.prices, tables.bids):
            columns = [table.c[column["name"]] for column in sa.inspect(old).get_columns(table.name)]
            rows = [dict(row) for row in new.execute(sa.select(*columns)).mappings()]
            old.execute(sa.insert(table), rows)
            if old.dialect.name == "postgresql" and (key := table.autoincrement_column) is not None:
                old.exec_driver_sql(f"SELECT setval('{table.name}_{key.name}_seq', {len(rows)})")
        settings = run.plant.model_dump(mode="json", exclude={"strategy": {"paper"}})
        old.execute(sa.update(tables.runs).values(settings=settings))

    reopened = Warehouse(warehouse_url)
    with reopened.read() as old, warehouse.read() as new:
        assert load_offers(old, run.run_id) == load_offers(new, run.run_id)
    assert query(reopened, "SELECT count(*) FROM current_bids") == query(warehouse, "SELECT count(*) FROM bids")
    store(reopened, energy(DAY_OF_BIDS, DAY_OF_BIDS))
    assert steps.bid(reopened, hill(paper=""), DAY_OF_BIDS + DAY, None).initial.previous_run_id == run.run_id
    assert [one.status for one in plant_days(reopened, hill(), DAY_OF_BIDS, DAY_OF_BIDS + DAY)] == ["published"] * 2
    settle_plant(reopened, hill())
    assert query(reopened, "SELECT run_id FROM current_settlements") == [(run.run_id,)]


def test_bases_that_were_stored_by_the_row_are_packed_whole(warehouse_url):
    made_at, hours = bidding_time(DAY_OF_BIDS), hours_of(DAY_OF_BIDS)
    step = StepBasis(0.0, 80.0, 31.25, True, 27.1, 1 / 0.9, 0.5, 0.0, -1.75)
    bases = {(hours[0], "U1"): PriceBasis(27.1, (step,), ("a derating",)), (hours[1], "U2"): PriceBasis(26.0, (), ())}
    offers = [Offer.of(unit, hour, [Segment(80.0, 31.25)]) for hour, unit in bases]
    with _create_engine(warehouse_url).begin() as old:
        config = _config()
        config.attributes["connection"] = old
        command.upgrade(config, "0018")
        for table, owner in (
            ("price_bases", {"run_id": add_run(old, hill(), DAY_OF_BIDS)}),
            ("real_time_price_bases", {"revision_id": add_revision(old, "hill", offers, made_at=made_at).revision_id}),
        ):
            moment = sa.Column("hour_beginning_utc", Moment, primary_key=True)
            insert = sa.insert(sa.Table(table, sa.MetaData(), moment, autoload_with=old)).values(owner)
            for (hour, unit), basis in bases.items():
                row = basis._asdict() | {"steps": [step._asdict() for step in basis.steps]}
                old.execute(insert.values(hour_beginning_utc=hour, unit=unit, **row))

    with Warehouse(warehouse_url).read() as new:
        assert load_bases(new, 1) == load_real_time_bases(new, "hill", DAY_OF_BIDS, DAY_OF_BIDS) == bases


def test_a_transaction_that_fails_writes_nothing(any_warehouse):
    def write_then_fail():
        with any_warehouse.write() as connection:
            connection.execute(sa.insert(tables.pjm_requests).values(sent_at_epoch_s=1))
            connection.execute(sa.insert(tables.runs).values(plant="lacks the other columns"))

    with pytest.raises(WarehouseError, match=r"the warehouse at .* failed"):
        write_then_fail()
    assert query(any_warehouse, "SELECT * FROM pjm_requests") == []


def test_writers_share_the_rate_limit(any_warehouse):
    def book(now_s):
        with any_warehouse.write() as connection:
            return book_request(connection, now_s, 3)

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(book, [1000] * 8)) == [0, 0, 0, 62, 62, 62, 124, 124]
    assert book(2000) == 0


@pytest.mark.parametrize("warehouse_url", ["postgresql"], indirect=True)
def test_a_lock_works_through_a_pooler_and_leaves_nothing_in_its_connections(any_warehouse):
    """As in a pooler, two connections serve all clients in turn, and are never closed."""
    engine, inside = any_warehouse._engine, []
    with any_warehouse.write() as connection:  # so that a fault fails the test, and does not hang it
        connection.exec_driver_sql(f"ALTER DATABASE {engine.url.database} SET lock_timeout = '10s'")
    engine.pool = sa.QueuePool(engine.pool._creator, pool_size=2, max_overflow=0, timeout=10)

    def count_holders(_):
        with any_warehouse.lock("pull"):
            inside.append(1)
            with any_warehouse.write() as connection:
                connection.execute(sa.insert(tables.pjm_requests), [{"sent_at_epoch_s": 1}] * 9)
                prepared = connection.exec_driver_sql("SELECT count(*) FROM pg_prepared_statements").scalar()
            holders = len(inside)
            inside.pop()
        return holders, prepared

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count_holders, range(4))) == [(1, 0)] * 4
    locks = "pg_locks JOIN pg_database ON database = oid WHERE locktype = 'advisory' AND datname = current_database()"
    assert query(any_warehouse, f"SELECT count(*) FROM {locks}") == [(0,)]
    engine.dispose()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cret@/absent?host={folder}",
        "postgresql://me:s3cret@x@127.0.0.1/db",
        "postgresql://me:s3cret@127.0.0.1:s3cret/db",
        "postgresql://me:x@127.0.0.1/s3cret@127.0.0.1/db",
        "mysql://me:s3cret@127.0.0.1/db",
        "me:s3cret",
        "sqlite://s3cret/one-slash-short.db",
        "sqlite:///{folder}/a.db?timeout=s3cret",
    ],
)
def test_a_failure_to_open_never_shows_the_password(url, tmp_path):
    with pytest.raises(WarehouseError) as refusal:
        Warehouse(url.format(folder=tmp_path))
    assert "s3cret" not in str(refusal.value)


def test_a_file_that_is_no_database_is_named_and_kept(tmp_path):
    path = tmp_path / "notes.db"
    path.write_text("These are somebody's notes. " * 9)
    with pytest.raises(WarehouseError, match=r"notes\.db failed: file is not a database"):
        Warehouse(f"sqlite:///{path}")
    assert path.read_text().startswith("These")
