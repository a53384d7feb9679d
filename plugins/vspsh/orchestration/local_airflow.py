"""An Airflow installation inside VSPSH_HOME: its configuration, its login and its commands."""

import base64
import configparser
import json
import logging
import os
import secrets
import subprocess
import sys
from collections.abc import Mapping, Sequence
from io import StringIO
from pathlib import Path

from vspsh.common.output_files import write_file
from vspsh.common.resources import shipped_folder
from vspsh.errors import AirflowError
from vspsh.settings import Settings

HOST = "127.0.0.1"
USER = "admin"

log = logging.getLogger(__name__)


class LocalAirflow:
    def __init__(
        self, settings: Settings, *, isolated: bool = False, overrides: Mapping[str, str] | None = None
    ) -> None:
        """`isolated` hides the user's own settings for Airflow, the warehouse and PJM, as the demo must."""
        self.home = settings.home / "airflow"
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds secrets
        self._settings, self._isolated, self._overrides = settings, isolated, overrides or {}
        self._write_config()

    def command(self, *arguments: str) -> list[str]:
        return [sys.executable, "-m", "vspsh.orchestration.airflow_main", *arguments]

    def environment(self) -> dict[str, str]:
        settings = self._settings
        hidden = ("AIRFLOW", "VSPSH_", "PJM_") if self._isolated else ()
        inherited = {name: value for name, value in os.environ.items() if not name.upper().startswith(hidden)}
        no_proxy = ",".join(filter(None, [HOST, inherited.get("no_proxy") or inherited.get("NO_PROXY")]))
        return inherited | {
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW_CONFIG": str(self.home / "airflow.cfg"),
            "VSPSH_HOME": str(settings.home),
            "VSPSH_PLANTS": str(settings.plants_path),
            "AIRFLOW__VSPSH__DEMO": str(self._isolated),
            "no_proxy": no_proxy,  # tasks report to the API server over loopback
            **self._overrides,
        }

    def log_file(self, name: str) -> Path:
        (self.home / "logs").mkdir(exist_ok=True)
        return self.home / "logs" / f"{name}.log"

    def call(self, arguments: Sequence[str]) -> int:
        return subprocess.call(self.command(*arguments), env=self.environment())

    def run_quietly(self, name: str, *arguments: str) -> None:
        """Run an Airflow command with its output in the log file `name`."""
        with self.log_file(name).open("w") as output:
            code = subprocess.call(
                self.command(*arguments), env=self.environment(), stdout=output, stderr=output, stdin=subprocess.DEVNULL
            )
        if code:
            raise AirflowError(f"`airflow {' '.join(arguments[:2])}` failed. See {self.log_file(name)}.")

    def prepare(self) -> None:
        log.info("preparing Airflow in %s", self.home)
        self.login()
        self.run_quietly("prepare", "prepare")

    def login(self) -> tuple[str, str]:
        """Return the UI's user and password. It is made here, because Airflow would log one of its own making."""
        file = self.home / "simple_auth_manager_passwords.json.generated"
        passwords = json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
        if USER not in passwords:
            passwords[USER] = secrets.token_hex(12)
            write_file(file, json.dumps(passwords))
        return USER, passwords[USER]

    def _write_config(self) -> None:
        """Write airflow.cfg, so that plain `airflow` commands need only AIRFLOW_HOME. Keep users' edits."""
        file = self.home / "airflow.cfg"
        config = configparser.ConfigParser(interpolation=None)
        config.read_dict(
            {
                "core": {
                    "load_examples": "False",
                    "dags_are_paused_at_creation": "False",
                    "default_timezone": "America/New_York",
                    "parallelism": "4",
                    "simple_auth_manager_users": f"{USER}:admin",
                    "fernet_key": base64.urlsafe_b64encode(secrets.token_bytes(32)).decode(),
                },
                "dag_processor": {"min_file_process_interval": "600"},  # a changed file is still read at once
                # A task that has ended holds its slot for one interval. The patience in seconds stays Airflow's own.
                "workers": {"min_heartbeat_interval": "1", "max_failed_heartbeats": "15"},
                "api": {"secret_key": secrets.token_hex(32)},
                "api_auth": {"jwt_secret": secrets.token_hex(64)},
            }
        )
        config.read(file, encoding="utf-8")
        config["core"]["dags_folder"] = str(shipped_folder("dags")).replace("%", "%%")  # it moves with the package
        config.write(text := StringIO())
        write_file(file, text.getvalue())
