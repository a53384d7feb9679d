import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from tests.support.databases import POSTGRESQL_URL, new_postgresql
from tests.support.inboxes import Webhook
from tests.support.pjm_server import KEY, PjmServer
from vspsh.common.garbage import collect_less
from vspsh.settings import load_settings
from vspsh.warehouse.database import Warehouse, open_warehouse

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The tests already fill the cores, so BLAS threads would only spin against each other.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
collect_less()  # with so many modules loaded, each full collection takes a quarter of a second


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
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    """Migrating takes longer than most tests, so they copy a database that has been through it."""
    path = tmp_path_factory.mktemp("migrated") / "warehouse.db"
    Warehouse(f"sqlite:///{path}")
    return path


@pytest.fixture(scope="session")
def migrated_postgresql():
    with new_postgresql() as url:
        Warehouse(url.render_as_string(hide_password=False))
        yield url.database


@pytest.fixture
def warehouse(migrated_sqlite):
    (home := load_settings().home).mkdir(parents=True, exist_ok=True)
    if not (home / migrated_sqlite.name).exists():
        shutil.copy(migrated_sqlite, home)
    return open_warehouse(load_settings())


@pytest.fixture(params=["sqlite", "postgresql"])
def warehouse_url(request, tmp_path, migrated_sqlite):
    """A database of each kind. It is empty, unless the test uses `any_warehouse`."""
    is_migrated = "any_warehouse" in request.fixturenames
    if request.param == "sqlite":
        if is_migrated:
            shutil.copy(migrated_sqlite, tmp_path / "other.db")
        yield f"sqlite:///{tmp_path / 'other.db'}"
        return
    if not POSTGRESQL_URL:
        pytest.skip("set VSPSH_TEST_POSTGRESQL_URL to test the warehouse on PostgreSQL")
    with new_postgresql(template=request.getfixturevalue("migrated_postgresql") if is_migrated else "template1") as url:
        yield url.render_as_string(hide_password=False)


@pytest.fixture
def any_warehouse(warehouse_url):
    return Warehouse(warehouse_url)
