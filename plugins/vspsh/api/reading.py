"""Read a plant file, and files of prices and forecasts."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import pandas as pd

from vspsh.api.arguments import FilePath, checked_path
from vspsh.common.words import counted
from vspsh.errors import FileError, InputError
from vspsh.files.nodes import NodeAbsentError
from vspsh.files.options import ReadOptions
from vspsh.files.plant import loading
from vspsh.files.price_file import PriceTable, read_price_file, require_one_price
from vspsh.files.table_checks import validate_table
from vspsh.plant import Plant
from vspsh.series.as_of import Issues, Version, Vintages
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES, Feed, Series, price_feeds, series_of
from vspsh.series.frames import as_series, issue_times
from vspsh.series.validation import REPEATED, Validation, validate_rows

Checked = tuple[PriceTable, Validation]


@dataclass(frozen=True, eq=False)
class Data:
    """Every series that some files hold, with all its versions or issues."""

    warnings: list[str]
    _series: Mapping[Series, Vintages] = field(repr=False)
    _node: int | None = None

    def __repr__(self) -> str:
        return f"Data({_listed(list(self._series))})"

    def for_plant(self, plant: Plant) -> dict[Feed, Vintages]:
        """Return the series that the plant has a use for. A node that was named stands in for the plant's own."""
        at_node = plant.changed(market=plant.market.changed(pnode_id=self._node or plant.market.pnode_id))
        data = {series.feed: self._series[series] for series in series_of(at_node) if series in self._series}
        if ENERGY_PRICES not in data:
            wanted = Series(ENERGY_PRICES, str(at_node.market.pnode_id))
            raise InputError(f"the data has no {wanted}. It holds {_listed(list(self._series))}.")
        return data


def load_plant(path: FilePath) -> Plant:
    """Read and check a plant file."""
    return loading.load_plant(checked_path(path))


def read_data(
    *paths: FilePath,
    node: int | None = None,
    hours: str | None = None,
    time_zone: str | None = None,
    price_column: str | None = None,
    time_column: str | None = None,
    trust: bool = False,
) -> Data:
    """Read whatever `vspsh import` reads, with the same options and checks.

    A faulty row is set aside, as that command does, and named in the warnings of every result.
    """
    tables, _ = _read_tables(paths, ReadOptions(node, hours, time_zone, price_column, time_column))
    checked = [(table, validate_table(table, trust=trust)) for table in tables]
    warnings = [
        f"{table.origin.name}: {counted(len(bad), 'row')} set aside. The first is {table.origin.place(bad.index[0])}: "
        f"{table.describe_fault(bad.iloc[0])}"
        for table, validation in checked
        if len(bad := _faulty_rows(validation))
    ]
    return Data(warnings, dict(_series_in(checked)), node)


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

    If the files hold only one node or zone, it need not be named. Each hour has its newest version, a missing hour is
    absent, and a faulty row is refused.
    """
    if node is not None and zone is not None:
        raise InputError("read_prices takes node= or zone=, and not both.")
    tables, other_nodes = _read_tables(paths, ReadOptions(node, hours, time_zone, price_column, time_column))
    checked = [(table, validate_rows(table.feed, table.rows)) for table in tables if table.feed in price_feeds()]
    for table in (table for table in tables if table.origin not in [other.origin for other, _ in checked]):
        raise FileError(
            f"{table.origin.name}: holds {table.feed.description}, and not day-ahead prices. Use read_data."
        )
    held = sorted({cover.series for _, validation in checked for cover in validation.coverage}, key=str)
    wanted = (
        [Series(ENERGY_PRICES, str(node))] if node is not None else [Series(RESERVE_PRICES, zone)] if zone else held
    )
    others = [series.location for series in held if series not in wanted]
    for table, validation in checked:
        bad = _faulty_rows(validation)
        if len(bad := bad[~bad["location"].isin(others)]):
            raise table.origin.refusal(bad.index[0], f"{table.describe_fault(bad.iloc[0])}. Fix or remove it.")
    if len(wanted) != 1 or wanted[0] not in held:
        listed = _listed([*held, *(Series(ENERGY_PRICES, other) for other in other_nodes)])
        raise InputError(f"name one node or zone that the files hold. They hold {listed}.")

    vintages = dict(_series_in([each for each in checked if each[0].feed is wanted[0].feed]))[wanted[0]]
    prices = as_series(vintages.latest(date(1970, 1, 1), date(2200, 1, 1)), "price_usd_per_mwh")
    prices.attrs["product"] = wanted[0].feed.product  # so that reserve prices can't pass for LMPs
    return prices


def _read_tables(paths: Sequence[FilePath], options: ReadOptions) -> tuple[list[PriceTable], list[str]]:
    """Return the files' tables, and the nodes of any files that lack the one asked for, which another may hold."""
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("give one or more paths, each as its own argument, and then any options by name.")
    tables, other_nodes = [], list[str]()
    for path in paths:
        try:
            tables += read_price_file(checked_path(path), "mcp_capped", options)
        except NodeAbsentError as absent:
            other_nodes += absent.nodes
    return tables, other_nodes


def _faulty_rows(validation: Validation) -> pd.DataFrame:
    return validation.bad[validation.bad["reason"] != REPEATED]


def _series_in(checked: Sequence[Checked]) -> Iterator[tuple[Series, Vintages]]:
    """Join the tables' good rows, as the warehouse would if they were imported in turn."""
    for feed in dict.fromkeys(table.feed for table, _ in checked):
        of_feed = [(table, validation) for table, validation in checked if table.feed is feed]
        require_one_price([table for table, _ in of_feed])
        rows = pd.concat(validation.good.assign(batch=at) for at, (_, validation) in enumerate(of_feed))
        for location, own in rows.sort_values(["hour_beginning_utc", "version", "batch"]).groupby("location"):
            series, hours = Series(feed, str(location)), pd.DatetimeIndex(own["hour_beginning_utc"]).to_pydatetime()
            if feed.is_forecast:
                yield series, Issues(series, zip(issue_times(own), hours, own["value"], strict=True))
                continue
            versions = defaultdict[datetime, list[Version]](list)
            for hour, *version in zip(hours, own["value"], own["is_current"], own["batch"], strict=True):
                versions[hour].append(Version(*version))
            yield series, Vintages(series, versions)


def _listed(series: Sequence[Series]) -> str:
    names = sorted(set(map(str, series)))
    return "; ".join([*names[:10], "and more"] if len(names) > 10 else names) or "no current prices"
