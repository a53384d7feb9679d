import shutil

import pytest

from vspsh.orchestration.local_airflow import LocalAirflow
from vspsh.settings import Settings, load_settings


@pytest.fixture(scope="session")
def prepared_airflow_database(tmp_path_factory):
    """Preparing takes as long as a DAG's run, so the tests that copy this share one xdist group."""
    airflow = LocalAirflow(Settings.model_construct(home=tmp_path_factory.mktemp("prepared")), isolated=True)
    airflow.prepare()
    return airflow.home


@pytest.fixture
def airflow(prepared_airflow_database):
    local = LocalAirflow(load_settings())
    for file in prepared_airflow_database.glob("airflow.db*"):
        shutil.copy(file, local.home)
    return local
