"""How long `vspsh import` takes, and how much memory it needs, for synthetic exports of rising size.

Each file is in Data Miner's CSV layout. It is imported into a new warehouse, and then once more.
"""

import os
import random
import resource
import tempfile
from datetime import UTC, datetime
from itertools import islice, product
from pathlib import Path
from typing import Annotated

import sqlalchemy as sa
import typer
from support import measure_vspsh

from vspsh.market.calendar import EASTERN, HOUR
from vspsh.settings import Settings
from vspsh.warehouse.database import open_warehouse
from vspsh.warehouse.tables import prices

HEADER = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
    "system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da,row_is_current,version_nbr"
)
FIRST_HOUR = datetime(2022, 1, 1, 5, tzinfo=UTC)


def main(
    rows: Annotated[list[int] | None, typer.Option(help="Unset, 10,000, 100,000 and 1,000,000.")] = None,
    nodes: int = 100,
) -> None:
    print(f"{nodes:,} nodes, SQLite, {os.cpu_count()} cores")
    print("     rows  file MB  import      wall     peak       CPU")
    for count in rows or [10_000, 100_000, 1_000_000]:
        with tempfile.TemporaryDirectory() as folder:
            home, path = Path(folder), Path(folder) / "lmps.csv"
            write_export(path, count, nodes)
            for turn in ("first", "second"):
                began_s = children_cpu_s()
                cost = measure_vspsh(home, "import", path)
                size_mb, cpu_s = path.stat().st_size / 1e6, children_cpu_s() - began_s
                print(f"{count:9,}  {size_mb:7.0f}  {turn:6}  {cost}  {cpu_s:6.1f} s", flush=True)
            with open_warehouse(Settings.model_construct(home=home)).read() as connection:
                if (stored := connection.scalar(sa.select(sa.func.count()).select_from(prices))) != count:
                    raise SystemExit(f"{stored} rows were stored, and not {count}")


def write_export(path: Path, rows: int, nodes: int) -> None:
    """Nearly every price differs, as real ones do, so the importer gains nothing from repeats."""
    draw = random.Random(0)
    hours = (FIRST_HOUR + n * HOUR for n in range(rows // nodes + 1))
    times = [f"{pjm_time(hour)},{pjm_time(hour.astimezone(EASTERN))}" for hour in hours]
    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        print(HEADER, file=file)
        for time, node in islice(product(times, range(50_000, 50_000 + nodes)), rows):
            price = draw.gauss(40, 20)
            print(f"{time},{node},NODE {node},,,ZONE,,{price:.2f},{price:.6f},0.000000,0.000000,True,1", file=file)


def pjm_time(moment: datetime) -> str:
    return f"{moment.month}/{moment.day}/{moment.year} {moment.hour % 12 or 12}:{moment:%M:%S %p}"


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    typer.run(main)
