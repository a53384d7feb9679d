"""`vspsh up`, as a user runs it, and the few calls to its API that tests need."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import pytest
import requests

from tests.support.commands import run_vspsh
from tests.support.inboxes import spare_port
from tests.support.pjm_server import KEY
from tests.support.prices import query
from vspsh.market.calendar import DAY, EASTERN
from vspsh.warehouse.database import Warehouse

GIVE_UP_S = 400
BIDS = "vspsh_bids"


def eventually(find, give_up_s=GIVE_UP_S):
    for _ in range(give_up_s):
        if found := find():
            return found
        time.sleep(1)
    pytest.fail("gave up waiting")


def clock_at_latest(eastern_time):
    """Return the last day on which that time has passed, and the settings that put Airflow's clocks back to it."""
    now = datetime.now(EASTERN)
    day = now.date() - (now.time() < eastern_time) * DAY
    return day, {
        "PYTHONPATH": str(Path(__file__).with_name("shifted_clock")),
        "SHIFTED_CLOCK_S": str(datetime.combine(day, eastern_time, EASTERN).timestamp() - now.timestamp()),
        "AIRFLOW__API_AUTH__JWT_EXPIRATION_TIME": str(3 * 86_400),  # a browser keeps the true time
    }


def old_copies(folder, *dag_files):
    """Return the setting for a folder of these DAGs. Airflow keeps parsing a file that is newer than its clock."""
    folder.mkdir()
    for file in dag_files:
        os.utime(shutil.copy(file, folder), (0, 0))
    return {"AIRFLOW__CORE__DAGS_FOLDER": str(folder)}


@dataclass
class Up:
    process: subprocess.Popen
    environment: dict
    url: str
    password: str
    home: Path

    @cached_property
    def session(self):
        login, session = {"username": "admin", "password": self.password}, requests.Session()
        token = requests.post(f"{self.url}/auth/token", json=login, timeout=60).json()["access_token"]
        session.headers["Authorization"], session.trust_env = f"Bearer {token}", False
        session.headers["Connection"] = "close"
        return session

    def vspsh(self, *arguments, **changes):
        return run_vspsh(*arguments, env=self.environment | changes)

    def api(self, path, method="GET", body=None, **query):
        reply = self.session.request(method, f"{self.url}/api/v2/{quote(path)}", json=body, params=query, timeout=60)
        assert reply.ok, reply.text
        return reply.json()

    def runs(self, dag_id, run_type):
        return self.api(f"dags/{dag_id}/dagRuns", run_type=run_type, order_by="logical_date")["dag_runs"]

    def finished_runs(self, dag_id, run_type, count):
        def states():
            found = [run["state"] for run in self.runs(dag_id, run_type) if run["state"] in ("success", "failed")]
            return len(found) >= count and set(found)  # more, if the next slot comes round during the test

        return eventually(states, GIVE_UP_S + 60 * count)

    @cached_property
    def warehouse(self):
        return Warehouse(self.environment.get("VSPSH_WAREHOUSE_URL") or f"sqlite:///{self.home / 'warehouse.db'}")

    def query(self, sql):
        return query(self.warehouse, sql)

    def files_holding(self, *secrets):
        files = [file for file in self.home.rglob("*") if file.is_file()]
        return [file for file in files if any(secret.encode() in file.read_bytes() for secret in secrets)]


@contextmanager
def running_airflow(folder, pjm, **settings):
    """`folder` holds the plant files, and gets the home."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("VSPSH", "AIRFLOW"))}
    environment |= settings | {
        "VSPSH_HOME": str(folder / "home"),
        "VSPSH_PLANTS": str(folder),
        "VSPSH_PJM_URL": pjm.url,
        "VSPSH_PJM_REQUESTS_PER_MINUTE": "600",
        "PJM_API_KEY": KEY,
    }
    command = [sys.executable, "-m", "vspsh", "up", "--port", str(spare_port())]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            told = "".join(process.stdout.readline() for _ in range(3))
            url, password = re.fullmatch(r"Airflow is up at (.*)\n  user: admin\n  password: (.*)\n", told).groups()
            yield Up(process, environment, url, password, folder / "home")
        finally:
            process.terminate()
