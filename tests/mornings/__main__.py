"""Simulate some mornings, and print what happened as JSON. A broken promise ends it with an AssertionError.

    python -m tests.mornings --days 365 [--seed 1] [--postgresql] [--real-time]

It has a process of its own, because the real alerts import Airflow, which takes over logging.
"""

import argparse
import json
import logging
import os
import tempfile
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from time import perf_counter

import time_machine

from tests.support.databases import new_postgresql
from tests.support.inboxes import Webhook
from tests.support.pjm_server import PjmServer
from vspsh.common.garbage import collect_less
from vspsh.market.calendar import DAY, beginning_of

FIRST_DAY = date(2025, 2, 20)  # so that the first month has a clock change


def simulate(day_count, seed, on_postgresql, in_real_time):
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        clock = stack.enter_context(time_machine.travel(beginning_of(FIRST_DAY - DAY), tick=False))
        pjm, webhook = stack.enter_context(PjmServer()), stack.enter_context(Webhook())
        for name in [name for name in os.environ if name.startswith(("VSPSH_", "PJM_", "AIRFLOW"))]:
            del os.environ[name]
        os.environ.update(VSPSH_HOME=str(home), VSPSH_PLANTS=str(home / "hill.toml"), AIRFLOW_HOME=str(home))
        os.environ.update(VSPSH_ALERT_WEBHOOK_URL=webhook.url, no_proxy="127.0.0.1")
        if on_postgresql:
            os.environ["VSPSH_WAREHOUSE_URL"] = stack.enter_context(new_postgresql()).render_as_string(False)

        # Airflow reads its home when it is imported.
        from tests.mornings.desk import Desk
        from tests.mornings.real_time import REAL_TIME_PLANT_TEXT, RealTimeSimulation
        from tests.mornings.simulation import PLANT_TEXT, Simulation

        logging.disable(logging.WARNING)
        (home / "hill.toml").write_text(REAL_TIME_PLANT_TEXT if in_real_time else PLANT_TEXT)
        began_s = perf_counter()
        kind = RealTimeSimulation if in_real_time else Simulation
        simulation = kind(Desk(pjm.url), pjm, webhook, clock, FIRST_DAY, day_count, seed)
        simulation.live()
    figures = {"worst level error, MWh": simulation.worst_level_error_mwh, "seconds": perf_counter() - began_s}
    return dict(sorted(simulation.tally.items())) | {name: round(figure, 1) for name, figure in figures.items()}


if __name__ == "__main__":
    collect_less()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgresql", action="store_true", help="Use the server in VSPSH_TEST_POSTGRESQL_URL.")
    parser.add_argument("--real-time", action="store_true", help="Live every hour, with real-time offers.")
    arguments = parser.parse_args()
    print(json.dumps(simulate(arguments.days, arguments.seed, arguments.postgresql, arguments.real_time)))
