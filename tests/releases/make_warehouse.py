"""Make a release's warehouse on synthetic prices, with that release's own code, and keep it for the upgrade test.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE/plugins python -m tests.releases.make_warehouse tests/releases/0011

It needs `pg_dump`, and VSPSH_TEST_POSTGRESQL_URL. What it has written for a release is never made again.
Every release lives the same week, with what it can do: 0005 has only day-ahead prices and bids, levels and an outage.
"""

import gzip
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from datetime import date
from pathlib import Path

import time_machine
from vspsh.plant.file import load_plant

from tests.support import forecasts, prices
from tests.support.databases import new_postgresql
from tests.support.pjm_server import KEY, PjmServer
from tests.support.plants import NODE, plant_text
from tests.support.prices import energy, lmp_items, reserve, reserve_items, write_csv
from vspsh.cli.app import main
from vspsh.market.calendar import DAY, EASTERN, HOUR, beginning_of, bidding_time, hours_of, offers_close
from vspsh.pipeline import sign_off, steps
from vspsh.pipeline.puller import connect_to_pjm
from vspsh.warehouse.database import open_warehouse
from vspsh.warehouse.runs import Origin, load_run
from vspsh.warehouse.sent_alerts import claim_alert

FIRST = date(2025, 6, 10)
PLANT = "--plant", "hill.toml"


def vspsh(*words, fails=False):
    try:
        main([str(word) for word in words])
    except SystemExit as stop:
        assert bool(stop.code) == fails, words  # noqa: PT017


def import_prices(first, last):
    lmps = write_csv(Path("lmps.csv"), lmp_items(energy(first, last)))
    vspsh("import", lmps, write_csv(Path("reserve.csv"), reserve_items(reserve(first, last))))


def import_guessed_layout(day):
    rows = [{"Timestamp": f"{hour.astimezone(EASTERN):%F %R}", "Price": usd} for hour, usd in energy(day, day).items()]
    vspsh("import", "--node", NODE, forecasts.write_items(Path("guessed.csv"), rows))
    vspsh("import", write_csv(Path("reserve.csv"), reserve_items(reserve(day, day))))


def import_forecasts(first, last):
    load = forecasts.history_items(forecasts.issued_daily(forecasts.load(first, last)))
    vendor = forecasts.price_items(forecasts.issued_daily(energy(last, last)))
    vspsh("import", forecasts.write_items(Path("load.csv"), load), forecasts.write_items(Path("vendor.csv"), vendor))


def record_mw(kind, mw_by_hour):
    rows = [{"unit": "U1", "hour_beginning_utc": hour, "mw": mw} for hour, mw in mw_by_hour.items()]
    vspsh("record", kind, *PLANT, forecasts.write_items(Path(f"{kind}.csv"), rows))


def publish_edited(day):
    """The edit takes out the reserve offers."""
    vspsh("export", *PLANT, "--from", day, "--to", day, "--out", file := Path("edited.csv"))
    file.write_text("".join(line for line in file.read_text().splitlines(True) if ",reserve," not in line))
    vspsh("publish", *PLANT, file)


def bid_as_the_dag_does(day):
    """It pulls the day before, and its bids are approved and then marked as submitted."""
    warehouse, origin = open_warehouse(), Origin(None, "vspsh_bids", f"scheduled__{day - DAY}", 0)
    with PjmServer() as pjm:
        pjm.feeds["da_hrl_lmps"] = lmp_items(energy(day - DAY, day - DAY))
        pjm.feeds["da_reserve_market_results"] = reserve_items(reserve(day - DAY, day - DAY))
        os.environ.update(VSPSH_PJM_URL=pjm.url, VSPSH_PJM_REQUESTS_PER_MINUTE="600")
        puller = connect_to_pjm(warehouse, KEY, group=origin.dag_run_id)
        run_id = steps.pull(warehouse, load_plant(Path("hill.toml")), day, puller, origin=origin)
    for step in (steps.validate, steps.utilization_ratios, steps.scenarios, steps.reduction, steps.solve, steps.check):
        step(warehouse, run_id)
    with warehouse.write() as connection:
        run = load_run(connection, run_id)
        claim_alert(connection, "a made-up fault")
    sign_off.ask_approval(warehouse, run, offers_close(day))
    sign_off.record_answer(warehouse, run, approved=True, by="chief", reason="They look sound.")
    steps.publish(warehouse, run_id)
    sign_off.mark_submitted(warehouse, run, submitted=True, by="trader")


def live_a_week():
    """10 to 13 June are bid in time, 14 June is missed, and 15 and 16 June are bid. The 16th is not settled."""
    june = {number: FIRST.replace(day=number) for number in range(10, 18)}
    with time_machine.travel(bidding_time(FIRST) - HOUR, tick=False) as clock:

        def before(number, *, hour=8):
            """Move to that hour of the day before."""
            clock.move_to(bidding_time(june[number]) + (hour - 8) * HOUR)

        def bid(number):
            before(number)
            vspsh("bid", *PLANT, "--day", june[number])

        def import_results(number):
            before(number, hour=14)
            import_prices(june[number], june[number])

        vspsh("bid", *PLANT, "--day", FIRST, fails=True)
        import_prices(FIRST - 15 * DAY, FIRST - DAY)
        import_forecasts(FIRST - 15 * DAY, FIRST)
        vspsh("bid", *PLANT, "--day", FIRST, "--strategy", "paper")
        bid(10)
        import_results(10)

        bid(11)
        publish_edited(june[11])
        before(11, hour=14)
        import_guessed_layout(june[11])

        before(12)
        vspsh("record", "level", *PLANT, "--mwh", 111, "--at", june[12])
        vspsh("record", "cancel", *PLANT, 1)
        vspsh("record", "outage", *PLANT, "--unit", "U1", "--begins", "2025-06-12T02:00", "--ends", "2025-06-12T05:00")
        bid(12)
        import_results(12)

        before(13)
        vspsh("record", "level", *PLANT, "--mwh", 700, "--at", june[13])
        vspsh("record", "inflow", *PLANT, "--begins", june[13], "--ends", june[17], "--mwh-per-hour", 2)
        bid(13)
        import_results(13)
        record_mw("awards", {hours_of(june[13])[12]: 0})
        vspsh("revise", *PLANT)
        vspsh("bid", *PLANT, "--day", june[13])  # too late, so its bids stay a draft

        before(14, hour=12)
        vspsh("revise", *PLANT, fails=True)  # there is no word of the dispatch

        before(15)
        record_mw("metered", dict.fromkeys(hours_of(june[13])[3:5], -200))
        vspsh("import", write_csv(Path("rt.csv"), prices.real_time_items(prices.real_time(june[12], june[13]))))
        bid_as_the_dag_does(june[15])
        import_results(15)

        bid(16)
        before(16, hour=14)
        correction = lmp_items({beginning_of(FIRST): energy(FIRST, FIRST)[beginning_of(FIRST)] + 0.01}, version_nbr=2)
        damaged = lmp_items({beginning_of(FIRST) + HOUR: "n/a"}, version_nbr=2)
        vspsh("import", write_csv(Path("correction.csv"), correction + damaged))
        vspsh("settle", *PLANT, "--from", FIRST, "--to", june[16])
        import_results(16)
        before(16, hour=22)  # no hour of the 15th is still open, so its settlement stands
        vspsh("revise", *PLANT)
    vspsh("export", *PLANT, "--from", FIRST, "--to", june[13], "--out", "bids.csv")
    vspsh("export", *PLANT, "--from", june[16], "--to", june[16], "--real-time", "--out", "real_time_bids.csv")


def make(kept):
    kept.mkdir()
    # Files are named from their own folder, and the user is made up, so that the warehouse says nothing of its maker.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), new_postgresql() as url:
        os.environ.update(VSPSH_HOME=scratch, LOGNAME="trader", PJM_API_KEY="", VSPSH_WAREHOUSE_URL="")
        Path("hill.toml").write_text("# A made-up plant.\n" + plant_text(reserve=True, real_time="").strip() + "\n")
        live_a_week()
        with closing(sqlite3.connect("warehouse.db")) as connection:
            (kept / "sqlite.sql.gz").write_bytes(gzip.compress("\n".join(connection.iterdump()).encode(), mtime=0))

        os.environ["VSPSH_WAREHOUSE_URL"] = address = url.set(drivername="postgresql").render_as_string(False)
        live_a_week()
        dump = subprocess.check_output(["pg_dump", "--no-owner", "--no-acl", "--rows-per-insert=500", address])
        plain_sql = b"\n".join(line for line in dump.splitlines() if not line.startswith((b"\\", b"--")))
        (kept / "postgresql.sql.gz").write_bytes(gzip.compress(plain_sql, mtime=0))
        for name in ("hill.toml", "bids.csv", "real_time_bids.csv"):
            shutil.copy(name, kept)


if __name__ == "__main__":
    make(Path(sys.argv[1]).resolve())
