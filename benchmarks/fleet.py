"""A fleet's first morning on Celery, PostgreSQL and Redis, against a stand-in for PJM that takes six requests a minute.

Airflow starts at 08:00 Eastern by its own clock, with an empty warehouse, so each node's year of synthetic prices is
pulled too. Five plants share a node. All offer regulation, and reserve in two zones.
"""

import logging
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import date
from datetime import time as clock_time
from pathlib import Path
from typing import Annotated

import requests
import sqlalchemy as sa
import typer
from celery_cluster import CHECKOUT, Cluster, Usage, scratch_database

sys.path.append(str(CHECKOUT))

from tests.support import forecasts, prices
from tests.support.airflow import clock_at_latest
from tests.support.pjm_server import KEY, PjmServer

from vspsh.dag_ids import BID_DAG_ID, REAL_TIME_DAG_ID
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, EASTERN, HOUR, bidding_time, publish_by
from vspsh.orchestration.demo import DEMO_PLANT
from vspsh.series.feeds import RESERVE_PRICES
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.tables import runs

PLANTS_AT_A_NODE = 5
POLL_S = 10
GIVE_UP_S = 3 * 3600


def main(
    postgresql: Annotated[str, typer.Option(help="A server on which it may create databases.")],
    redis: Annotated[str, typer.Option(help="For example redis://127.0.0.1/9. It uses a queue of its own.")],
    plants: Annotated[list[int] | None, typer.Option(help="Unset, 6 and 200.")] = None,
) -> None:
    logging.disable(logging.WARNING)
    for count in plants or [6, 200]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            airflow_url, warehouse_url = (stack.enter_context(scratch_database(postgresql)) for _ in range(2))
            pjm = stack.enter_context(PjmServer(requests_per_minute=6))
            today, clock = clock_at_latest(clock_time(8))
            stock(pjm, today, nodes=node_of(count - 1))
            settings = {
                "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": airflow_url,
                "AIRFLOW__CELERY__BROKER_URL": redis,
                "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "True",  # or yesterday afternoon's price DAG would run
                "VSPSH_WAREHOUSE_URL": warehouse_url,
                "VSPSH_PJM_URL": pjm.url,
                "PJM_API_KEY": KEY,
            }
            cluster = Cluster(folder, {f"plant-{at:03}": plant_text(at) for at in range(count)}, clock | settings)
            stack.callback(cluster.stop)
            cluster.start_all()
            samples = list(watch_morning(cluster))
            report(Warehouse(warehouse_url), pjm, samples, count, today + DAY)


def node_of(at: int) -> int:
    return 1 + at // PLANTS_AT_A_NODE


def plant_text(at: int) -> str:
    demo = load_plant(DEMO_PLANT)
    text = DEMO_PLANT.read_text().replace(demo.name, f"plant-{at:03}").replace('"RTO"', '"MAD"' if at % 2 else '"RTO"')
    return f"{text.replace(str(demo.market.pnode_id), str(node_of(at)))}\n[strategy]\nseed = {at}\n"


def stock(pjm: PjmServer, today: date, *, nodes: int) -> None:
    energy, reserve = prices.energy(today - 365 * DAY, today), prices.reserve(today - 365 * DAY, today)
    for node in range(1, nodes + 1):
        at_node = {hour: round(price * (1 + node / 200), 2) for hour, price in energy.items()}
        pjm.feeds["da_hrl_lmps"] += prices.lmp_items(at_node, pnode_id=node)
    for (locale,) in RESERVE_PRICES.zones.values():
        pjm.feeds["da_reserve_market_results"] += prices.reserve_items(reserve, locale=locale)
    pjm.feeds["reg_zone_prelim_bill"] = prices.regulation_items(prices.regulation(today - 365 * DAY, today - DAY))
    past, ahead = forecasts.load(today - 90 * DAY, today), forecasts.load(today, today + 6 * DAY)
    pjm.feeds["load_frcstd_hist"] = forecasts.history_items(forecasts.issued_daily(past))
    pjm.feeds["load_frcstd_7_day"] = forecasts.live_items(bidding_time(today + DAY) - HOUR / 4, ahead)


def watch_morning(cluster: Cluster) -> Iterator[dict[str, Usage]]:
    """Let the scheduled bid run begin, and yield the services' usage until it ends."""
    session, dags = requests.Session(), f"{cluster.url}/api/v2/dags"
    session.trust_env, login = False, {"username": "admin", "password": cluster.variables["ADMIN_PASSWORD"]}
    for _ in range(GIVE_UP_S // POLL_S):
        time.sleep(POLL_S)
        with suppress(requests.RequestException):
            token = session.post(f"{cluster.url}/auth/token", json=login).json()["access_token"]
            session.headers["Authorization"] = f"Bearer {token}"
            if not (dag_runs := session.get(f"{dags}/{BID_DAG_ID}/dagRuns").json().get("dag_runs")):
                for dag_id in (BID_DAG_ID, REAL_TIME_DAG_ID):
                    session.patch(f"{dags}/{dag_id}", json={"is_paused": False})
                continue
            yield cluster.usage()
            if dag_runs[0]["state"] in ("success", "failed"):
                return
    sys.exit("gave up waiting")


def report(warehouse: Warehouse, pjm: PjmServer, samples: list[dict[str, Usage]], count: int, day: date) -> None:
    with warehouse.read() as connection:
        made = connection.execute(sa.select(runs).where(runs.c.operating_day == day)).all()
    times = sorted(run.published_at for run in made if run.published_at and not any(run.degraded_by.values()))
    if len(times) != count or times[-1] >= publish_by(day):
        errors = Counter(run.error or str(run.degraded_by) for run in made)
        sys.exit(f"{len(times)} of {count} plants have sound bids, the last from {times[-1:]}. Errors: {errors}")
    first, last = (f"{moment.astimezone(EASTERN):%H:%M:%S}" for moment in (times[0], times[-1]))
    print(f"{count} plants at {node_of(count - 1)} nodes: published from {first} to {last}")
    print(f"  requests: {dict(Counter(feed for feed, _ in pjm.requests))}; over the limit: {pjm.over_limit}")
    for service, (_, cpu_s) in samples[-1].items():
        peak_mb, used_s = max(sample[service].memory_mb for sample in samples), cpu_s - samples[0][service].cpu_s
        print(f"  {service:14} peak {peak_mb:5.0f} MB, {used_s:5.0f} s of CPU")
    peak_mb = max(sum(usage.memory_mb for usage in sample.values()) for sample in samples)
    print(f"  {'together':14} peak {peak_mb:5.0f} MB", flush=True)


if __name__ == "__main__":
    typer.run(main)
