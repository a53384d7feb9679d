"""What the two DAGs and an operator do to the real pipeline, with Airflow's scheduler left out."""

import os
import signal
from datetime import UTC, datetime
from itertools import count
from types import SimpleNamespace

import sqlalchemy as sa

from tests.support.pjm_server import KEY
from tests.support.runs import run_step
from vspsh.errors import PjmUnavailableError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, bidding_time, days_between
from vspsh.orchestration.alerts import DegradedAlert, LateAlert
from vspsh.pipeline import ingest, pulling, steps
from vspsh.pipeline.progress import STEP_NAMES
from vspsh.pipeline.puller import Puller
from vspsh.pipeline.settlement import settle_plant
from vspsh.pjm.client import PjmClient
from vspsh.pjm.data_miner import DataMiner
from vspsh.series.feeds import required_feeds, series_of
from vspsh.settings import load_settings
from vspsh.warehouse.database import open_warehouse

SCHEDULED_RUN = SimpleNamespace(run_type="scheduled", clear_number=0)


class Desk:
    def __init__(self, pjm_url):
        settings = load_settings()
        self.warehouse, self.plant = open_warehouse(settings), load_plant(settings.plants_path)
        api = DataMiner(pjm_url, KEY, book_request=lambda: 0, sleep=lambda _: None)
        self.puller = Puller(self.warehouse, PjmClient(api, reserve_price_column=settings.reserve_price_column))

    def prepare(self, day):
        """Take a run as far as its check."""
        run_id = steps.pull(self.warehouse, self.plant, day, self.puller, last_try=True)
        for name in STEP_NAMES[1:-1]:
            run_step(self.warehouse, run_id, name)
        return run_id

    def publish(self, run_id):
        steps.publish(self.warehouse, run_id)
        DegradedAlert().notify({"task": SimpleNamespace(run=run_id), "dag_run": SCHEDULED_RUN})

    def bid(self, day):
        self.publish(self.prepare(day))

    def pass_the_deadline(self, day):
        LateAlert().notify({"dag_run": {"logical_date": bidding_time(day).isoformat()}})

    def pull_and_settle(self, day):
        """Return whether PJM answered."""
        week = dict.fromkeys(series_of(self.plant, required_feeds()), days_between(day - 7 * DAY, day - DAY))
        try:
            ingest.validate_pulls(self.warehouse, pulling.pull_days(self.puller, week))
            pulling.pull_late_prices(self.puller, self.plant, day)
            if self.plant.strategy.real_time.enabled:
                days = days_between(day - 7 * DAY, day - DAY)
                pulling.pull_real_time(self.puller, self.plant, days, again=True)
            ingest.validate_pulls(self.warehouse, pulling.pull_if_posted(self.puller, self.plant, day))
        except PjmUnavailableError:
            return False
        finally:
            settle_plant(self.warehouse, self.plant)
        return True

    def query(self, sql):
        with self.warehouse.read() as connection:
            return connection.exec_driver_sql(sql).all()

    def current_offers(self, first_day, last_day):
        """Return the rows of `current_bids` by hour, as anyone with SQL reads them."""
        offers = {}
        for hour, *row in self.query(
            "SELECT hour_beginning_utc, product, mw, price_usd_per_mwh FROM current_bids "
            f"WHERE operating_day BETWEEN '{first_day}' AND '{last_day}' ORDER BY segment, product"
        ):
            offers.setdefault(datetime.fromisoformat(str(hour)).astimezone(UTC), []).append(tuple(row))
        return offers


def start_process(work, *, killed_at_statement=None):
    """Do the work in a child, which dies of SIGKILL just before that SQL statement. Return the child's id."""
    if child := os.fork():
        return child
    statements = count()

    @sa.event.listens_for(sa.Engine, "before_cursor_execute")
    def die(*_):
        if next(statements) == killed_at_statement:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def was_killed(child):
    """Wait for the child. It may be killed, but it may not fail."""
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL), "a process of the pipeline failed"
    return bool(code)
