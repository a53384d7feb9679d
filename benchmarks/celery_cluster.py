"""The arrangement of docker/compose.yaml without Docker: its commands and settings, on this machine's servers.

Each service has a folder of its own, with its own copy of the DAGs and the plant files. Prices are synthetic, and
already stored. The time is one run of the bid DAG. The memory is that of all Airflow's processes,
with shared pages counted once.
"""

import logging
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import psutil
import requests
import sqlalchemy as sa
import typer
import yaml

from vspsh.data.feeds import PRICE_FEEDS, series_of
from vspsh.market.calendar import DAY, day_of
from vspsh.orchestration import BID_DAG_ID
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.pipeline.ingest import import_synthetic
from vspsh.pipeline.status import DayStatus, plant_day
from vspsh.plant.file import load_plant
from vspsh.warehouse.database import Warehouse

CHECKOUT = Path(__file__).parents[1]
SERVING_LOGS = ("scheduler", "triggerer", "worker")  # on every interface, which only a container may do
GIVE_UP_S = 1800


def main(
    postgresql: Annotated[str, typer.Option(help="A server on which it may create databases.")],
    redis: Annotated[str, typer.Option(help="For example redis://127.0.0.1/9. It uses a queue of its own.")],
    plants: Annotated[list[int] | None, typer.Option(help="Unset, 2 and 20.")] = None,
) -> None:
    logging.disable(logging.WARNING)
    print(f"CeleryExecutor, {os.cpu_count()} cores")
    for count in plants or [2, 20]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            databases = [stack.enter_context(scratch_database(postgresql)) for _ in range(2)]
            print(f"{count:2} plants: {time_run(stack, Cluster(folder, count, redis, *databases))}", flush=True)


class Cluster:
    def __init__(self, folder: Path, count: int, redis: str, airflow_url: str, warehouse_url: str) -> None:
        self.folder, self.names, self.warehouse = (
            folder,
            [f"plant-{at}" for at in range(count)],
            Warehouse(warehouse_url),
        )
        with socket.create_server(("127.0.0.1", 0)) as spare:
            port = spare.getsockname()[1]
        self.url, self.processes = f"http://127.0.0.1:{port}", list[psutil.Popen]()
        subprocess.run([shutil.copy(CHECKOUT / "docker" / "make-env", folder)], check=True)
        self.variables = dict(re.findall(r"^(\w+)=(.*)$", (folder / ".env").read_text(), re.MULTILINE))
        compose = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", self._value, (CHECKOUT / "docker/compose.yaml").read_text())
        self.services: dict[str, Any] = yaml.safe_load(compose)["services"]
        self._addresses = {
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": airflow_url,
            "VSPSH_WAREHOUSE_URL": warehouse_url,
            "AIRFLOW__CELERY__BROKER_URL": redis,
            "AIRFLOW__OPERATORS__DEFAULT_QUEUE": f"vspsh-{secrets.token_hex(4)}",
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",  # so that only the timed run takes place
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
        }

    def start(self, service: str, copy: int = 0) -> psutil.Popen:
        home = self.folder / f"{service}-{copy}"
        shutil.copytree(CHECKOUT / "dags", home / "dags")
        (home / "plants").mkdir()
        for seed, name in enumerate(self.names):
            text = DEMO_PLANT.read_text().replace(load_plant(DEMO_PLANT).name, name)
            (home / "plants" / f"{name}.toml").write_text(f"{text}\n[strategy]\nseed = {seed}\n")
        given = {name: str(value or "") for name, value in self.services[service]["environment"].items()}
        environment = (
            given | self._addresses | dict.fromkeys(["HOME", "TMPDIR", "AIRFLOW_HOME", "VSPSH_HOME"], str(home))
        )
        flags = ["--skip-serve-logs"] * (service in SERVING_LOGS) + [f"--celery-hostname={home.name}"] * (
            service == "worker"
        )
        with (home / "output.log").open("w") as log:
            command = [*self.services[service]["command"], *flags]
            self.processes.append(
                psutil.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
            )
        return self.processes[-1]

    def stop(self) -> None:
        for process in self.processes:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    member.send_signal(signal.SIGKILL)
            process.wait()

    def memory_mb(self) -> float:
        total = 0
        for member in (one for process in self.processes for one in (process, *process.children(recursive=True))):
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
        return total / 1e6

    def _value(self, found: re.Match[str]) -> str:
        return "$" if found[0] == "$$" else self.variables.get(found[1]) or (found[3] if found[2] == "-" else "unset")


def time_run(stack: ExitStack, cluster: Cluster) -> str:
    day = day_of(datetime.now(UTC)) + DAY
    for series in series_of(load_plant(DEMO_PLANT), PRICE_FEEDS):
        import_synthetic(cluster.warehouse, series, day - series.feed.pull_days * DAY, day - DAY)
    stack.callback(cluster.stop)
    if cluster.start("init").wait():
        sys.exit((cluster.folder / "init-0" / "output.log").read_text())
    cluster.processes.clear()
    for service in ("api-server", "dag-processor", "triggerer", "scheduler", "worker"):
        for copy in range(cluster.services[service].get("deploy", {}).get("replicas", 1)):
            cluster.start(service, copy)

    login, session = {"username": "admin", "password": cluster.variables["ADMIN_PASSWORD"]}, requests.Session()
    session.trust_env, dag = False, f"{cluster.url}/api/v2/dags/{BID_DAG_ID}"
    token = wait_for(lambda: session.post(f"{cluster.url}/auth/token", json=login).json()["access_token"])
    session.headers["Authorization"] = f"Bearer {token}"
    wait_for(lambda: session.get(dag).ok)
    wait_for(lambda: all("ready." in log.read_text() for log in cluster.folder.glob("worker-*/output.log")))

    began_s, sizes_mb = time.perf_counter(), []
    run_id = session.post(f"{dag}/dagRuns", json={"logical_date": None, "conf": {"day": str(day)}}).json()["dag_run_id"]

    def ending() -> set[str]:
        sizes_mb.append(cluster.memory_mb())
        return {session.get(f"{dag}/dagRuns/{run_id}").json()["state"]} & {"success", "failed"}

    state, seconds = wait_for(ending), time.perf_counter() - began_s
    days = [plant_day(cluster.warehouse, load_plant(DEMO_PLANT).changed(name=name), day) for name in cluster.names]
    if state != {"success"} or any(one.status is not DayStatus.PUBLISHED for one in days):
        sys.exit(f"the run ended as {state}: {[one.summary for one in days]}")
    session.get(f"{cluster.url}/vspsh/runs/1/report").raise_for_status()  # from a server that did none of the work
    tasks = [len(list(home.glob("logs/dag_id=*/**/attempt=*.log"))) for home in cluster.folder.glob("worker-*")]
    return f"{seconds:5.0f} s, {max(sizes_mb):5.0f} MB, tasks by worker {tasks}"


def wait_for(find: Callable[[], Any]) -> Any:
    for _ in range(GIVE_UP_S // 2):
        with suppress(requests.RequestException):
            if found := find():
                return found
        time.sleep(2)
    sys.exit("gave up waiting")


@contextmanager
def scratch_database(server: str) -> Iterator[str]:
    url, name = sa.make_url(server).set(drivername="postgresql+psycopg"), f"vspsh_benchmark_{secrets.token_hex(6)}"
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


if __name__ == "__main__":
    typer.run(main)
