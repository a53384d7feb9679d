"""What can be checked of docker/ without building it."""

import os
import re
import shutil
import stat
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from tests.support.commands import run
from vspsh.plant.options import SolverOptions
from vspsh.settings import Settings

DOCKER = Path(__file__).parents[1] / "docker"
COMPOSE = (DOCKER / "compose.yaml").read_text()


def test_the_image_has_the_airflow_that_is_pinned():
    assert f"FROM apache/airflow:slim-{version('apache-airflow')}-python3.11\n" in (DOCKER / "Dockerfile").read_text()


def test_every_secret_is_required_and_is_made_new_once(tmp_path):
    required = set(re.findall(r"\$\{(\w+):\?", COMPOSE))
    assert set(re.findall(r"\$\{(\w*(?:PASSWORD|SECRET|FERNET)\w*)", COMPOSE)) == required - {"PLANTS"}

    script, file, values = shutil.copy(DOCKER / "make-env", tmp_path), tmp_path / ".env", set()
    for _ in range(2):
        file.unlink(missing_ok=True)
        assert [subprocess.run([script], capture_output=True, check=False).returncode for _ in range(2)] == [0, 1]
        made = dict(re.findall(r"^(\w+)=([\w=-]{24,})$", file.read_text(), re.MULTILINE))
        assert (set(made), stat.S_IMODE(file.stat().st_mode)) == (required - {"PLANTS"}, 0o600)
        values |= set(made.values())
    assert len(values) == 2 * len(made)


def test_only_the_ui_has_a_port_and_workers_share_nothing_that_they_can_write():
    services = yaml.safe_load(COMPOSE)["services"]
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:8080:8080"]
    assert all(volume.endswith(":ro") for volume in services["worker"]["volumes"])


def started(service, folder, **variables):
    """The arguments and the environment with which the service starts `airflow`, given these lines of .env."""
    text = re.sub(r"\$\$|\$\{(\w+):.([^}]*)\}", lambda m: variables.get(m[1], m[2]) if m[1] else "$", COMPOSE)
    spec = yaml.safe_load(text)["services"][service]
    (folder / "airflow").write_text('#!/bin/sh\necho "$@"; env')
    (folder / "airflow").chmod(0o700)
    environment = {name: str(value) for name, value in spec["environment"].items()}
    environment |= {"PATH": f"{folder}:{os.defpath}", "AIRFLOW_HOME": str(folder)}
    arguments, *lines = run(*spec["command"], env=environment).splitlines()
    return arguments, dict(line.split("=", 1) for line in lines)


@pytest.mark.parametrize(("ending", "path"), [("", ""), (":8443/", ""), ("/airflow", "/airflow"), ("/a/b/", "/a/b")])
def test_a_worker_reaches_the_execution_api_directly_under_the_base_urls_path(tmp_path, ending, path):
    arguments, environment = started("worker", tmp_path, BASE_URL=f"https://example.com{ending}")
    assert arguments == "celery worker"
    assert environment["AIRFLOW__CORE__EXECUTION_API_SERVER_URL"] == f"http://api-server:8080{path}/execution/"


@pytest.mark.parametrize(("variables", "trusted"), [({}, "127.0.0.1"), ({"TRUSTED_PROXIES": "192.0.2.1"}, "192.0.2.1")])
def test_the_api_server_believes_the_headers_of_only_the_proxies_that_are_named(tmp_path, variables, trusted):
    arguments, environment = started("api-server", tmp_path, **variables)
    assert (arguments, environment["FORWARDED_ALLOW_IPS"]) == ("api-server --proxy-headers", trusted)


def test_every_setting_of_ours_is_one_that_exists():
    assert {name.lower() for name in re.findall(r"VSPSH_(\w+)", COMPOSE)} <= set(Settings.model_fields)


def test_every_airflow_service_has_a_health_check_and_a_stopping_worker_outlasts_a_solve():
    services = yaml.safe_load(COMPOSE)["services"]
    lasting = [name for name, service in services.items() if service.get("restart") == "unless-stopped"]
    assert {"api-server", "scheduler", "dag-processor", "triggerer", "worker"} <= set(lasting)
    assert [name for name in lasting if "healthcheck" not in services[name]] == []
    assert 60 * int(services["worker"]["stop_grace_period"].removesuffix("m")) > SolverOptions().time_limit_s
