"""Read a plant file and price files."""

import os

import pandas as pd

from vspsh.api.arguments import FilePath, checked_path
from vspsh.errors import FileError, InputError
from vspsh.files.nodes import NodeAbsentError
from vspsh.files.options import ReadOptions
from vspsh.files.plant import loading as file
from vspsh.files.price_file import read_price_file, require_one_price
from vspsh.plant import Plant
from vspsh.series.feeds import ENERGY_PRICES, PRICE_FEEDS, RESERVE_PRICES, Series
from vspsh.series.validation import REPEATED, validate_prices


def load_plant(path: FilePath) -> Plant:
    """Read and check a plant file."""
    return file.load_plant(checked_path(path))


def read_prices(
    *paths: FilePath,
    node: int | None = None,
    zone: str | None = None,
    hours: str | None = None,
    time_zone: str | None = None,
    price_column: str | None = None,
    time_column: str | None = None,
) -> pd.Series:
    """Return one node's day-ahead LMPs, or one zone's reserve prices, in $/MWh by UTC hour.

    The files may have any form that `vspsh import` reads. If they hold only one node or zone, it need not be named.
    Each hour has its newest version, a missing hour is absent, and a faulty row is refused.
    `hours`, `time_zone`, `price_column` and `time_column` settle doubts, as that command's options do.
    """
    if (
        not paths
        or (node is not None and zone is not None)
        or not all(isinstance(path, str | os.PathLike) for path in paths)
    ):
        raise InputError("read_prices takes one or more paths, each as its own argument, and then node= or zone=.")
    options = ReadOptions(node, hours, time_zone, price_column, time_column)
    tables, other_nodes = [], list[str]()
    for path in paths:
        try:
            tables += read_price_file(checked_path(path), "mcp_capped", options)
        except NodeAbsentError as absent:  # another file may hold the node
            other_nodes += absent.nodes
    day_ahead = [table for table in tables if table.feed in PRICE_FEEDS]
    for table in (table for table in tables if table.origin not in [other.origin for other in day_ahead]):
        raise FileError(f"{table.origin.name}: holds {table.feed.description}, and bids need day-ahead prices.")
    tables = day_ahead
    validations = [validate_prices(table.feed, table.rows) for table in tables]
    held = sorted({cover.series for validation in validations for cover in validation.coverage}, key=str)
    wanted = (
        [Series(ENERGY_PRICES, str(node))] if node is not None else [Series(RESERVE_PRICES, zone)] if zone else held
    )
    for table, validation in zip(tables, validations, strict=True):
        others = [series.location for series in held if series not in wanted]
        bad = validation.bad[~validation.bad["location"].isin(others) & (validation.bad["reason"] != REPEATED)]
        if len(bad):
            raise table.origin.refusal(bad.index[0], f"{table.describe_fault(bad.iloc[0])}. Fix or remove it.")
    if len(wanted) != 1 or wanted[0] not in held:
        held = sorted({*held, *(Series(ENERGY_PRICES, other) for other in other_nodes)}, key=str)
        listed = "; ".join(map(str, held[:10])) + ("; and more" if len(held) > 10 else "")
        raise InputError(f"name one node or zone that the files hold. They hold {listed or 'no current prices'}.")

    (series,) = wanted
    require_one_price([table for table in tables if table.feed is series.feed])
    rows = pd.concat(
        validation.good for table, validation in zip(tables, validations, strict=True) if table.feed is series.feed
    )
    rows = rows[rows["location"] == series.location].sort_values(["hour_beginning_utc", "version"], kind="stable")
    newest = rows.drop_duplicates("hour_beginning_utc", keep="last").set_index("hour_beginning_utc")
    prices = pd.Series(newest["price_usd_per_mwh"][newest["is_current"].astype(bool)])
    prices.attrs["product"] = series.feed.product  # so that reserve prices can't pass for LMPs
    return prices
