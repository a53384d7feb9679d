"""Make a release's warehouse on synthetic prices, with that release's own code, and keep it for the upgrade test.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE/plugins python -m tests.releases.make_warehouse tests/releases/0005

It needs `pg_dump`, and VSPSH_TEST_POSTGRESQL_URL. What it has written for a release is never made again.
"""

import gzip
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import time_machine

from tests.support.databases import new_postgresql
from tests.support.plants import plant_text
from tests.support.prices import energy, lmp_items, reserve, reserve_items, write_csv
from vspsh.cli.app import main
from vspsh.market.calendar import DAY, beginning_of, bidding_time

FIRST = date(2025, 6, 10)


def vspsh(*words, fails=False):
    try:
        main([str(word) for word in words])
    except SystemExit as stop:
        assert bool(stop.code) == fails, words  # noqa: PT017


def live_a_week(scratch, kept):
    """10 to 13 June are bid in time, 14 June is missed, and 15 and 16 June are bid. The 16th is not settled."""
    plant = "--plant", kept / "hill.toml"

    def import_prices(first, last):
        lmps = write_csv(scratch / "lmps.csv", lmp_items(energy(first, last)))
        vspsh("import", lmps, write_csv(scratch / "reserve.csv", reserve_items(reserve(first, last))))

    with time_machine.travel(bidding_time(FIRST) - timedelta(hours=1), tick=False) as clock:
        vspsh("bid", *plant, "--day", FIRST, fails=True)
        import_prices(FIRST - 15 * DAY, FIRST - DAY)
        vspsh("bid", *plant, "--day", FIRST, "--strategy", "paper")
        for day in (FIRST + later * DAY for later in range(7)):
            clock.move_to(bidding_time(day))
            if day.day == 12:
                vspsh("record", "level", *plant, "--mwh", 111, "--at", day)
                vspsh("record", "cancel", *plant, 1)
                vspsh("record", "outage", *plant, "--unit", "U1", "--begins", f"{day}T02:00", "--ends", f"{day}T05:00")
            if day.day == 13:
                vspsh("record", "level", *plant, "--mwh", 700, "--at", day)
            if day.day != 14:
                vspsh("bid", *plant, "--day", day)
            clock.shift(timedelta(hours=6))
            if day.day == 16:
                correction = lmp_items(
                    {beginning_of(FIRST): energy(FIRST, FIRST)[beginning_of(FIRST)] + 0.01}, version_nbr=2
                )
                vspsh("import", write_csv(scratch / "correction.csv", correction))
                vspsh("settle", *plant, "--from", FIRST, "--to", day)
            import_prices(day, day)
    vspsh("export", *plant, "--from", FIRST, "--to", FIRST + 3 * DAY, "--out", kept / "bids.csv")


def make(kept):
    (kept / "hill.toml").write_text("# A made-up plant.\n" + plant_text(reserve=True).lstrip())
    with tempfile.TemporaryDirectory() as scratch, new_postgresql() as url:
        os.environ["VSPSH_HOME"] = scratch
        live_a_week(Path(scratch), kept)
        with closing(sqlite3.connect(Path(scratch) / "warehouse.db")) as connection:
            (kept / "sqlite.sql.gz").write_bytes(gzip.compress("\n".join(connection.iterdump()).encode(), mtime=0))

        os.environ["VSPSH_WAREHOUSE_URL"] = address = url.set(drivername="postgresql").render_as_string(False)
        live_a_week(Path(scratch), kept)
        dump = subprocess.check_output(["pg_dump", "--no-owner", "--no-acl", "--rows-per-insert=500", address])
        plain_sql = b"\n".join(line for line in dump.splitlines() if not line.startswith((b"\\", b"--")))
        (kept / "postgresql.sql.gz").write_bytes(gzip.compress(plain_sql, mtime=0))


if __name__ == "__main__":
    make(Path(sys.argv[1]))
