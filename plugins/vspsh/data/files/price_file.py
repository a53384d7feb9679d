"""Read a file of day-ahead prices into typed rows, or refuse it whole."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from vspsh.common.text_files import read_bytes
from vspsh.data.feeds import Feed
from vspsh.data.files.archives import unpack
from vspsh.data.files.cells import find_header, read_body
from vspsh.data.files.file_times import read_file_times
from vspsh.data.files.formats import tables_in
from vspsh.data.files.layouts import Header, Layout, day_ahead_rows, published_layout
from vspsh.data.files.nodes import NodeAbsentError, assign_node
from vspsh.data.files.number_text import read_prices, read_whole_number
from vspsh.data.files.options import ReadOptions
from vspsh.data.files.other_layouts import header_rank, other_layout
from vspsh.data.files.repeated_hour import place_repeated_hours
from vspsh.data.files.tables import MAX_BYTES, Allowance, NoPricesError, NumberedRow, Origin, TextTable
from vspsh.data.rows import build_rows, map_distinct
from vspsh.data.validation import PRICE_KEY
from vspsh.errors import PriceFileError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PriceTable:
    feed: Feed
    rows: pd.DataFrame  # as `build_rows` gives them, indexed by line
    has_versions: bool
    origin: Origin
    source_feed: str | None  # Data Miner's name for the feed that the file came from, if its layout shows one
    other_service_rows: int
    other_node_rows: int
    other_rows: list[int]  # titles, repeated headers and the footer
    notes: list[str]  # how it was read, if not as PJM writes it
    assumptions: list[str]  # what the file only suggests, and the user should check


def read_price_file(path: Path, reserve_price_column: str, options: ReadOptions | None = None) -> list[PriceTable]:
    """Return a table for each sheet or member that has prices, and name the others in a warning."""
    options = options or ReadOptions()
    allowance = Allowance(str(path), filtered=options.node is not None)
    price_tables, skipped, tableless = list[PriceTable](), list[PriceFileError](), list[PriceFileError]()
    for name, content in unpack(str(path), read_bytes(path, PriceFileError, MAX_BYTES), allowance):
        try:
            tables = tables_in(name, content, allowance, partial(header_rank, options=options))
        except NoPricesError as cause:
            tables = []
            tableless.append(cause)
        for table in tables:
            try:
                header, rows = find_header(table, options)
            except NoPricesError as cause:
                tableless.append(cause)
                continue
            layout = published_layout(header, reserve_price_column, options)
            try:
                price_tables.append(
                    _read_table(table, header, rows, layout or other_layout(header, options), options, allowance)
                )
            except PriceFileError as cause:
                if layout and not isinstance(cause, NoPricesError):
                    raise
                skipped.append(cause)
    # Beside PJM's own export, a table that can't be read is taken for the user's workings.
    faults = [cause for cause in skipped if not isinstance(cause, NoPricesError)]
    if faults and not any(table.source_feed for table in price_tables):
        raise faults[0]
    if not price_tables:
        if nodes := [node for cause in skipped if isinstance(cause, NodeAbsentError) for node in cause.nodes]:
            raise NodeAbsentError(str(path), options.node, dict.fromkeys(nodes))
        raise [*skipped, *tableless, PriceFileError(f"{path}: holds no prices.")][0]
    for feed in {table.feed for table in price_tables}:
        require_one_price([table for table in price_tables if table.feed is feed])
    for message in (*skipped, *tableless):
        log.warning("skipped %s", message)
    for price_table in price_tables:
        if price_table.assumptions:
            log.warning("%s: %s", price_table.origin.name, "; ".join(dict.fromkeys(price_table.assumptions)))
    return price_tables


def _read_table(
    table: TextTable,
    header: Header,
    records: Iterator[NumberedRow],
    layout: Layout,
    options: ReadOptions,
    allowance: Allowance,
) -> PriceTable:
    body = read_body(table, header, records, layout, options.node, allowance)
    origin, assumptions = replace(table.origin, by_cell=bool(layout.hour_columns)), list(layout.assumptions)
    if body.cells.empty and body.other_nodes:
        raise NodeAbsentError(origin.name, options.node, body.other_nodes)
    if body.cells.empty:
        raise NoPricesError(f"{origin.name}: holds no prices: no row follows the header.")
    ours = day_ahead_rows(origin, layout, body.cells)
    if ours.empty:
        wanted = f"prices of {layout.feed.service}" if layout.feed.service else f"{layout.feed.description} of the RTO"
        raise NoPricesError(f"{origin.name}: holds no {wanted}.")
    cells = ours if "location" in ours else assign_node(origin, ours, options.node, assumptions)
    skipped_rows = len(body.cells) - len(ours), body.other_nodes.total() + len(ours) - len(cells), body.other_rows

    times = read_file_times(origin, cells, layout, options)
    cells = cells.assign(time=times.texts).loc[times.hours.index]
    prices, mark = read_prices(origin, cells, table.separator, in_thousands=layout.feed.bounds[0] >= 1000)
    whole = partial(read_whole_number, mark=mark)
    plain = {key: map_distinct(cells[key], whole, "str") for key in ("location", "version") if key in cells}
    cells = cells.assign(**plain, times_agree=times.agree)
    rows = build_rows(layout.feed, cells, times.hours, prices, times.date_order)
    if "version" not in cells:
        rows.loc[rows["is_current"].eq(False), "version"] = 0  # older than the row that replaced it
    rows = _spread_superseded(place_repeated_hours(origin, rows, times.repeated))

    notes = [*times.notes, *(["prices have decimal commas"] if mark == "," else [])]
    assumptions += times.assumptions
    return PriceTable(layout.feed, rows, "version" in cells, origin, layout.name, *skipped_rows, notes, assumptions)


def _spread_superseded(rows: pd.DataFrame) -> pd.DataFrame:
    """Mark a row as superseded if any copy of it is. Joined exports can hold it both ways."""
    superseded = rows["is_current"].eq(False) & rows["intact"] & rows["times_agree"] & rows["one_moment"]
    if superseded.any():
        copies = superseded.groupby([rows[key] for key in (*PRICE_KEY, "price_usd_per_mwh")], dropna=False)
        rows.loc[copies.transform("any"), "is_current"] = False
    return rows


def require_one_price(tables: list[PriceTable]) -> None:
    """Refuse tables that give two prices for one place, hour and version."""
    rows = pd.concat([table.rows for table in tables], keys=range(len(tables)))
    sound = rows["intact"] & rows["times_agree"] & rows["one_moment"] & (rows["location"] != "")
    rows = rows[sound & rows.duplicated(PRICE_KEY, keep=False)].dropna(subset=[*PRICE_KEY, "price_usd_per_mwh"])
    rows = rows.drop_duplicates([*PRICE_KEY, "price_usd_per_mwh"])
    if len(clashes := rows[rows.duplicated(PRICE_KEY)]):
        second, rivals = clashes.iloc[0], rows[(rows[PRICE_KEY] == clashes[PRICE_KEY].iloc[0]).all(axis="columns")]
        (first_table, first_number), (table, number) = rivals.index[:2]
        first_origin, origin = tables[first_table].origin, tables[table].origin
        other = origin.place(first_number) if first_table == table else first_origin.row(first_number)
        raise origin.refusal(
            number,
            f"two different prices for one hour and version: {second['price_text']!r} here, and "
            f"{rivals['price_text'].iloc[0]!r} in {other}, for {second['location']} at {second['time_text']}. "
            "Remove the wrong row, or export version_nbr too.",
        )
