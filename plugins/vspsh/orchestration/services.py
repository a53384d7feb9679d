"""Run Airflow's four services on loopback, and stop them all together.

`airflow standalone` would do this, but it opens its log servers on every interface.
"""

import fcntl
import logging
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import requests

from vspsh.errors import AirflowError
from vspsh.orchestration.local_airflow import HOST, LocalAirflow

# Each stage, and the part of the health report that shows it is up. The API server starts first and stops last,
# because a task that can't report to it fails.
STAGES: dict[str, dict[str, list[str]]] = {
    "metadatabase": {"api-server": [], "dag-processor": []},
    "scheduler": {"scheduler": ["--skip-serve-logs"], "triggerer": ["--skip-serve-logs"]},
}
POLL_S = 0.5
START_WAIT_S = 300
STOP_WAIT_S = 15
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)


def run_services(airflow: LocalAirflow, port: int, *, when_ready: Callable[[str], None]) -> None:
    """Return after Ctrl-C or a signal to stop. Raise if a service dies."""
    with suppress(KeyboardInterrupt), running_services(airflow, port) as (url, wait):
        when_ready(url)
        while True:
            wait()


@contextmanager
def running_services(
    airflow: LocalAirflow,
    port: int,
    *,
    before_scheduling: Callable[[], None] = lambda: None,
    left_out: Collection[str] = (),
) -> Iterator[tuple[str, Callable[[], None]]]:
    """Yield the UI's address, and a function that waits a moment and raises if a service has died."""
    url = f"http://{HOST}:{port}"
    environment = airflow.environment() | {
        "AIRFLOW__API__HOST": HOST,
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__BASE_URL": url,
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{url}/execution/",
    }
    for stop_signal in _STOP_SIGNALS:
        signal.signal(stop_signal, signal.default_int_handler)
    processes: dict[str, subprocess.Popen[bytes]] = {}
    with _only_instance(airflow), ExitStack() as stack:
        stack.callback(_stop, processes)
        _require_free(port)
        airflow.prepare()
        log.info("Airflow's logs are in %s", airflow.home / "logs")
        for part, stage in STAGES.items():
            services = {name: flags for name, flags in stage.items() if name not in left_out}
            if "scheduler" in services:
                before_scheduling()
            log.info("starting Airflow's %s", " and ".join(services))
            deadline_s = time.monotonic() + START_WAIT_S
            for name, flags in services.items():
                processes[name] = _start(airflow, name, flags, environment)
            while not _is_healthy(url, part):
                if time.monotonic() > deadline_s:
                    raise AirflowError(f"Airflow did not start in {START_WAIT_S} s. See {airflow.home / 'logs'}.")
                _watch(airflow, processes)
        yield url, partial(_watch, airflow, processes)


@contextmanager
def _only_instance(airflow: LocalAirflow) -> Iterator[None]:
    with (airflow.home / "up.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AirflowError(f"`vspsh up` is already running in {airflow.home}.") from None
        yield


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as cause:
        reason = os.strerror(cause.errno or 0).lower()
        raise AirflowError(f"can't listen on {HOST}:{port}: {reason}. Choose another with --port.") from None


def _start(airflow: LocalAirflow, name: str, flags: list[str], environment: dict[str, str]) -> subprocess.Popen[bytes]:
    with airflow.log_file(name).open("w") as output:
        return subprocess.Popen(
            airflow.command(name, *flags),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )


def _is_healthy(url: str, part: str) -> bool:
    with suppress(requests.RequestException), requests.Session() as session:
        session.trust_env = False  # no proxy for loopback
        health = session.get(f"{url}/api/v2/monitor/health", timeout=5).json()
        return bool(health[part]["status"] == "healthy")
    return False


def _watch(airflow: LocalAirflow, processes: dict[str, subprocess.Popen[bytes]]) -> None:
    time.sleep(POLL_S)
    for name, process in processes.items():
        if process.poll() is not None:
            raise AirflowError(
                f"Airflow's {name} stopped with code {process.returncode}. See {airflow.log_file(name)}."
            )


def _stop(processes: dict[str, subprocess.Popen[bytes]]) -> None:
    for stop_signal in _STOP_SIGNALS:
        signal.signal(stop_signal, signal.SIG_IGN)  # a second Ctrl-C must not leave services behind
    if processes:
        log.info("stopping Airflow")
    for services in reversed(STAGES.values()):
        started = [processes[name] for name in services if name in processes]
        for process in started:
            # The triggerer would take ten seconds, and holds nothing that its next start does not take up again.
            process.send_signal(signal.SIGKILL if process is processes.get("triggerer") else signal.SIGTERM)
        deadline_s = time.monotonic() + STOP_WAIT_S
        for process in started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline_s - time.monotonic()))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # each service leads a group that holds its workers
            process.wait()
