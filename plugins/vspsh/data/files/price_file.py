"""Read a file of day-ahead prices into typed rows, or refuse it whole."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from vspsh.common.text_files import read_bytes
from vspsh.data.feeds import Feed
from vspsh.data.files.archives import unpack
from vspsh.data.files.cells import read_body
from vspsh.data.files.file_times import read_file_times
from vspsh.data.files.formats import tables_in
from vspsh.data.files.layouts import day_ahead_rows, is_header
from vspsh.data.files.number_text import read_prices, read_whole_number
from vspsh.data.files.repeated_hour import place_repeated_hours
from vspsh.data.files.tables import MAX_BYTES, Allowance, NoPricesError, Origin, TextTable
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
    source_feed: str  # Data Miner's name for the feed that the file came from
    other_service_rows: int
    other_rows: list[int]  # titles, repeated headers and the footer
    notes: list[str]  # how it was read, if not as PJM writes it


def read_price_file(path: Path, reserve_price_column: str) -> list[PriceTable]:
    """Return a table for each sheet or member that has prices, and name the others in a warning."""
    allowance, price_tables, skipped = Allowance(str(path)), [], []
    for name, content in unpack(str(path), read_bytes(path, PriceFileError, MAX_BYTES), allowance):
        try:
            tables = tables_in(name, content, allowance, is_header)
        except NoPricesError as cause:
            tables = []
            skipped.append(str(cause))
        for table in tables:
            try:
                price_tables.append(_read_table(table, reserve_price_column))
            except NoPricesError as cause:
                skipped.append(str(cause))
    if not price_tables:
        raise PriceFileError(skipped[0] if skipped else f"{path}: holds no prices.")
    for feed in {table.feed for table in price_tables}:
        require_one_price([table for table in price_tables if table.feed is feed])
    for message in skipped:
        log.warning("skipped %s", message)
    return price_tables


def _read_table(table: TextTable, reserve_price_column: str) -> PriceTable:
    origin, body = table.origin, read_body(table, reserve_price_column)
    layout = body.layout
    if body.cells.empty:
        raise NoPricesError(f"{origin.name}: holds no prices: no row follows the header.")
    cells = day_ahead_rows(origin, layout, body.cells)
    if cells.empty:
        wanted = f"prices of {layout.feed.service}" if layout.feed.service else f"{layout.feed.description} of the RTO"
        raise NoPricesError(f"{origin.name}: holds no {wanted}.")

    times = read_file_times(origin, cells, layout.time_key)
    prices, mark = read_prices(origin, cells, table.separator, in_thousands=layout.feed.bounds[0] >= 1000)
    whole = partial(read_whole_number, mark=mark)
    plain = {key: map_distinct(cells[key], whole, "str") for key in ("location", "version") if key in cells}
    cells = cells.assign(**plain, time=cells[layout.time_key], times_agree=times.agree)
    rows = build_rows(layout.feed, cells, times.hours, prices, times.date_order)
    if "version" not in cells:
        rows.loc[rows["is_current"].eq(False), "version"] = 0  # older than the row that replaced it
    rows = _spread_superseded(place_repeated_hours(origin, rows, times.repeated))

    notes = [*times.notes, *(["prices have decimal commas"] if mark == "," else [])]
    skipped_rows = len(body.cells) - len(cells), body.other_rows
    return PriceTable(layout.feed, rows, "version" in cells, origin, layout.name, *skipped_rows, notes)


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
        other = f"{origin.row_word} {first_number}" if first_table == table else first_origin.row(first_number)
        raise origin.refusal(
            number,
            f"two different prices for one hour and version: {second['price_text']!r} here, and "
            f"{rivals['price_text'].iloc[0]!r} in {other}, for {second['location']} at {second['time_text']}. "
            "Remove the wrong row, or export version_nbr too.",
        )
