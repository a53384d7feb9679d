import os
import uuid

import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, settings

from tests.support.pjm_server import KEY, PjmServer
from vspsh.settings import load_settings
from vspsh.warehouse.database import Warehouse, open_warehouse

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    """No test sees the developer's warehouse or key, and none can reach PJM."""
    for name in list(os.environ):
        if name.startswith(("VSPSH_", "PJM_", "AIRFLOW")) and not name.startswith("VSPSH_TEST_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("VSPSH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("VSPSH_PJM_URL", "http://127.0.0.1:0/unset")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def pjm(monkeypatch):
    """A strict stand-in for Data Miner on loopback, with the environment pointed at it."""
    with PjmServer() as server:
        monkeypatch.setenv("VSPSH_PJM_URL", server.url)
        monkeypatch.setenv("PJM_API_KEY", KEY)
        monkeypatch.setenv("VSPSH_PJM_REQUESTS_PER_MINUTE", "600")
        yield server


@pytest.fixture
def warehouse():
    return open_warehouse(load_settings())


@pytest.fixture(params=["sqlite", "postgresql"])
def warehouse_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'other.db'}"
        return
    server = os.environ.get("VSPSH_TEST_POSTGRESQL_URL")
    if not server:
        pytest.skip("set VSPSH_TEST_POSTGRESQL_URL to test the warehouse on PostgreSQL")
    url, name = sa.make_url(server), f"vspsh_test_{uuid.uuid4().hex}"
    admin = sa.create_engine(
        url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT", poolclass=sa.NullPool
    )
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    yield url.set(database=name).render_as_string(hide_password=False)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def any_warehouse(warehouse_url):
    return Warehouse(warehouse_url)
