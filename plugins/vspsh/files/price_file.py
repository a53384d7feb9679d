"""Read a file of prices or forecasts into typed rows, or refuse it whole."""

import logging
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from vspsh.errors import FileError
from vspsh.files.ancillary import FIVE_MINUTE_SOURCE, HOURLY_SOURCE, hourly_means, summed_parts
from vspsh.files.body import read_body
from vspsh.files.cell_text import map_distinct
from vspsh.files.column_names import header_rank
from vspsh.files.conventions import decimal_mark
from vspsh.files.hours import HourReader
from vspsh.files.layouts import Layout, layouts_of, rows_of_feed
from vspsh.files.limits import MAX_COLUMNS, SizeLimit
from vspsh.files.nodes import NodeAbsentError, assign_node, plain_id
from vspsh.files.options import ReadOptions
from vspsh.files.origin import NoTableError, Origin, listed
from vspsh.files.rows import build_rows
from vspsh.files.tables import Table, tables_in
from vspsh.files.text_files import MB, read_bytes
from vspsh.series.feeds import REGULATION_PRICES, Feed
from vspsh.series.validation import VALUE_KEY

LIMITS = {"bytes": 500 * MB, "cells": 100_000_000, "rows": 3_000_000}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PriceTable:
    feed: Feed
    rows: pd.DataFrame  # as `build_rows` gives them, indexed by line
    origin: Origin
    layout: Layout
    left_out: list[str]  # counts of the rows of other services, areas or nodes, in words
    omissions: list[str]  # the other rows and the columns that were not read, in words
    notes: list[str]  # how it was read, if not as PJM writes it
    assumptions: list[str]  # what the file only suggests, and the user should check

    @property
    def is_guess(self) -> bool:
        return bool(self.assumptions) or not self.layout.source

    def describe_fault(self, row: pd.Series) -> str:
        """Say why validation set a row aside, and quote its cells under the file's own names."""
        titles = self.layout.titles | ({"value": "price"} if self.layout.hour_columns else {})
        cells = [f"{titles[key]} {row[key + '_text'][:60]!r}" for key in ("issued", "time", "value") if key in titles]
        return f"{row['reason']} ({', '.join(cells)})"

    def clash(self, number: int, other: str, advice: str) -> FileError:
        """Refuse a row whose hour has another value elsewhere."""
        row, feed = self.rows.loc[number], self.feed
        return self.origin.refusal(
            number,
            f"two different {feed.value_word}s for one hour and {'issue' if feed.is_forecast else 'version'}: "
            f"{row['value_text']!r} here, and {other}, for {row['location']} at {row['time_text']}. {advice}",
        )


def read_price_file(path: Path, reserve_price_column: str, options: ReadOptions | None = None) -> list[PriceTable]:
    """Return a table for each feed in each sheet or member, and name those that have none in a warning."""
    options = options or ReadOptions()
    limit = SizeLimit(
        str(path), LIMITS, "Split it" if options.node else "Split it, or keep one node's prices with --node"
    )
    found, faults, headless = list[PriceTable](), list[FileError](), list[FileError]()
    content, rank = read_bytes(path, FileError, LIMITS["bytes"]), partial(header_rank, options=options)
    for table in tables_in(str(path), content, limit, rank, "a time and a price, such as Timestamp,Price", headless):
        layouts = []
        try:
            layouts = layouts_of(table, reserve_price_column, options)
            found += _read_feeds(table, layouts, options)
        except FileError as cause:
            if limit.is_spent or (not isinstance(cause, NoTableError) and any(layout.source for layout in layouts)):
                raise
            faults.append(cause)
    # Beside PJM's own export, a table that can't be read is taken for the user's workings.
    if not any(table.layout.source for table in found):
        for fault in (fault for fault in faults if not isinstance(fault, NoTableError)):
            raise fault
    if not found:
        if nodes := [node for fault in faults if isinstance(fault, NodeAbsentError) for node in fault.nodes]:
            raise NodeAbsentError(str(path), options.node, dict.fromkeys(nodes))
        raise [*faults, *headless, FileError(f"{path}: is empty.")][0]
    for feed in {table.feed for table in found}:
        require_one_price([table for table in found if table.feed is feed])
    for message in (*faults, *headless):
        log.warning("skipped %s", message)
    for table_read in (table for table in found if table.assumptions):
        log.warning("%s: %s", table_read.origin.name, "; ".join(dict.fromkeys(table_read.assumptions)))
    return found


def _read_feeds(table: Table, layouts: list[Layout], options: ReadOptions) -> list[PriceTable]:
    """Read each feed that the table has rows of. It must have rows of one."""
    found, absent = [], []
    for layout in layouts:
        try:
            found.append(_read_table(table, layout, layouts, options))
        except NoTableError as cause:
            absent.append(cause)
    if not found:
        raise absent[0]
    return found


def _read_table(table: Table, layout: Layout, layouts: list[Layout], options: ReadOptions) -> PriceTable:
    feed, node = layout.feed, None if layout.feed.zones or "location" not in layout.columns else options.node
    prices = {f"price {at}": at for other in layouts for at in (other.columns["value"], *other.hour_columns)}
    place = next(key for key in ("service", "location", "name", "time") if key in layout.columns)
    is_elsewhere = cache(lambda text: bool(node) and plain_id(text).isdecimal() and plain_id(text) != str(node))
    body = read_body(table, layout.columns | prices, "time", place, is_elsewhere)
    origin, assumptions = replace(table.origin, by_cell=bool(layout.hour_columns)), list(layout.assumptions)

    cells = of_feed = rows_of_feed(table.origin, layout, body.cells)
    if "location" in cells:
        cells = cells.assign(location=map_distinct(cells["location"], plain_id))
    elif feed.zones:
        cells = cells.assign(location=next(iter(feed.zones)))
    else:
        cells = assign_node(origin, cells, options.node, assumptions)
    if body.other_places and str(node) not in cells["location"].to_numpy():
        raise NodeAbsentError(origin.name, node, dict.fromkeys(map(plain_id, body.other_places)))
    if cells.empty:
        raise NoTableError(f"{origin.name}: holds no {feed.description} of {feed.service or listed(feed.zones)}.")
    counts = {
        "services" if "service" in cells else "areas": len(body.cells) - len(of_feed),
        "nodes": body.other_places.total() + len(of_feed) - len(cells),
    }
    left_out = [f"{count:,} of other {what} skipped" for what, count in counts.items() if count]

    if layout.hour_columns:
        table.limit.spend("rows", len(cells) * (len(layout.hour_columns) - 1))
        cells = _one_row_an_hour(cells, layout)
    times = (reader := HourReader(origin, cells, layout, options)).read()
    cells = cells.loc[times.index].assign(**{str(name): column for name, column in times.items()})
    texts = cells["value"].rename(layout.titles["value"])
    mark = decimal_mark(origin, texts[cells["intact"]], in_thousands=feed.bounds[0] >= 1000)
    rows = _spread_superseded(build_rows(feed, cells, mark))
    notes = [*reader.notes, "prices have decimal commas"] if mark == "," else reader.notes
    if layout.source == FIVE_MINUTE_SOURCE:
        rows, notes = hourly_means(rows), [*notes, "five-minute prices are averaged to the hour"]
    elif layout.source == HOURLY_SOURCE and feed is REGULATION_PRICES:
        rows, notes = summed_parts(rows, cells["service"]), [*notes, "each hour's current two prices are added"]
    return PriceTable(feed, rows, origin, layout, left_out, body.omissions, notes, assumptions + reader.assumptions)


def _one_row_an_hour(cells: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Turn a column for each hour into a row for each. Its number tells the file's row and column."""
    shared = cells[[key for key in cells if not str(key).startswith("price ")]]
    hours = [
        shared.assign(hour=label, value=cells[f"price {at}"]).set_axis(cells.index * MAX_COLUMNS + at + 1)
        for at, label in layout.hour_columns.items()
    ]
    return pd.concat(hours).sort_index()


def _spread_superseded(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark a row as superseded if any copy of it is. Joined exports can hold it both ways."""
    superseded = rows["is_current"].eq(False) & rows["intact"] & rows["times_agree"] & rows["one_moment"]
    if superseded.any():
        copies = superseded.groupby([rows[key] for key in (*VALUE_KEY, "value")], dropna=False)
        rows.loc[copies.transform("any"), "is_current"] = False
    return rows


def require_one_price(tables: list[PriceTable]) -> None:
    """Refuse tables that give two prices for one place, hour and version."""
    rows = pd.concat([table.rows for table in tables], keys=range(len(tables)))
    sound = rows["intact"] & rows["times_agree"] & rows["one_moment"] & (rows["location"] != "")
    rows = rows[sound & rows.duplicated(VALUE_KEY, keep=False)].dropna(subset=[*VALUE_KEY, "value"])
    rows = rows.drop_duplicates([*VALUE_KEY, "value"])
    if len(clashes := rows[rows.duplicated(VALUE_KEY)]):
        rivals = rows[(rows[VALUE_KEY] == clashes[VALUE_KEY].iloc[0]).all(axis="columns")]
        (first_table, first_number), (table, number) = rivals.index[:2]
        first_origin, origin = tables[first_table].origin, tables[table].origin
        other = origin.place(first_number) if first_table == table else first_origin.row(first_number)
        advice = "Remove the wrong row" + ("" if tables[table].feed.is_forecast else ", or export version_nbr too")
        raise tables[table].clash(number, f"{rivals['value_text'].iloc[0]!r} in {other}", f"{advice}.")
