"""The arrangement of docker/compose.yaml without Docker: its commands and settings, on this machine's servers.

Each service has a folder of its own, with its own copy of the DAGs and the plant files.
"""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import sqlalchemy as sa
import yaml

CHECKOUT = Path(__file__).parents[1]
SERVING_LOGS = ("scheduler", "triggerer", "worker")  # on every interface, which only a container may do


class Usage(NamedTuple):
    memory_mb: float
    cpu_s: float


class Cluster:
    def __init__(self, folder: Path, plants: dict[str, str], settings: dict[str, str]) -> None:
        """`plants` has each file's text, by name. `settings` are for every service, and must name the servers."""
        self.folder, self._plants = folder, plants
        with socket.create_server(("127.0.0.1", 0)) as spare:
            port = spare.getsockname()[1]
        self.url, self.processes = f"http://127.0.0.1:{port}", dict[str, psutil.Popen]()
        subprocess.run([shutil.copy(CHECKOUT / "docker" / "make-env", folder)], check=True)
        self.variables = dict(re.findall(r"^(\w+)=(.*)$", (folder / ".env").read_text(), re.MULTILINE))
        compose = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", self._value, (CHECKOUT / "docker/compose.yaml").read_text())
        self.services: dict[str, Any] = yaml.safe_load(compose)["services"]
        self._addresses = settings | {
            "AIRFLOW__OPERATORS__DEFAULT_QUEUE": f"vspsh-{secrets.token_hex(4)}",
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "API_SERVER": self.url,
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}",
        }

    def start(self, service: str, copy: int = 0) -> psutil.Popen:
        home = self.folder / f"{service}-{copy}"
        shutil.copytree(CHECKOUT / "dags", home / "dags")
        for file in (home / "dags").iterdir():
            os.utime(file, (0, 0))  # Airflow keeps parsing a file that is newer than its clock
        (home / "plants").mkdir()
        for name, text in self._plants.items():
            (home / "plants" / f"{name}.toml").write_text(text)
        given = {name: str(value or "") for name, value in self.services[service]["environment"].items()}
        environment = (
            given | self._addresses | dict.fromkeys(["HOME", "TMPDIR", "AIRFLOW_HOME", "VSPSH_HOME"], str(home))
        )
        flags = ["--skip-serve-logs"] * (service in SERVING_LOGS) + [f"--celery-hostname={home.name}"] * (
            service == "worker"
        )
        with (home / "output.log").open("w") as log:
            command = [*self.services[service]["command"], *flags]
            process = psutil.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
        self.processes[home.name] = process
        return process

    def start_all(self) -> None:
        if self.start("init").wait():
            sys.exit((self.folder / "init-0" / "output.log").read_text())
        self.processes.clear()
        for service in ("api-server", "dag-processor", "triggerer", "scheduler", "worker"):
            for copy in range(self.services[service].get("deploy", {}).get("replicas", 1)):
                self.start(service, copy)

    def stop(self) -> None:
        for process in self.processes.values():
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    member.send_signal(signal.SIGKILL)
            process.wait()

    def usage(self) -> dict[str, Usage]:
        """Return each service's memory now, with shared pages counted once, and its CPU time so far."""
        usage = dict[str, Usage]()
        for name, process in self.processes.items():
            memory_mb, cpu_s = usage.get(service := name.rpartition("-")[0], (0.0, 0.0))
            for member in (process, *process.children(recursive=True)):
                with suppress(psutil.Error):
                    memory_mb += member.memory_full_info().pss / 1e6
                    cpu_s += sum(member.cpu_times()[:4])  # with that of its finished children
            usage[service] = Usage(memory_mb, cpu_s)
        return usage

    def _value(self, found: re.Match[str]) -> str:
        return "$" if found[0] == "$$" else self.variables.get(found[1]) or (found[3] if found[2] == "-" else "unset")


@contextmanager
def scratch_database(server: str) -> Iterator[str]:
    url, name = sa.make_url(server).set(drivername="postgresql+psycopg"), f"vspsh_benchmark_{secrets.token_hex(6)}"
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
