"""Read a file of day-ahead prices into typed rows, or refuse it whole."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from vspsh.errors import PriceFileError
from vspsh.prices.archives import unpack
from vspsh.prices.cells import read_body
from vspsh.prices.feeds import day_ahead_rows, is_header
from vspsh.prices.file_times import read_file_times
from vspsh.prices.formats import tables_in
from vspsh.prices.number_text import read_prices, read_whole_number
from vspsh.prices.repeated_hour import place_repeated_hours
from vspsh.prices.rows import build_rows, map_distinct
from vspsh.prices.series import RESERVE_SERVICE, Product
from vspsh.prices.tables import MOST_BYTES, Allowance, NoPricesError, Origin, Table
from vspsh.prices.validation import PRICE_KEY
from vspsh.text_files import read_bytes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Description:
    """What was read, for telling the user."""

    origin: Origin
    feed: str
    other_service_rows: int
    other_rows: list[int]  # titles, repeated headers and the footer
    notes: list[str]


@dataclass(frozen=True)
class PriceTable:
    product: Product
    rows: pd.DataFrame  # as `build_rows` gives them, indexed by line
    description: Description
    has_versions: bool


def read_price_file(path: Path, reserve_price_column: str) -> list[PriceTable]:
    """One table for each sheet or member that has prices. The others are named in a warning."""
    allowance, found, skipped = Allowance(str(path)), [], []
    for name, content in unpack(str(path), read_bytes(path, PriceFileError, MOST_BYTES), allowance):
        try:
            tables = tables_in(name, content, allowance, is_header)
        except NoPricesError as cause:
            tables = []
            skipped.append(str(cause))
        for table in tables:
            try:
                found.append(_read_table(table, reserve_price_column))
            except NoPricesError as cause:
                skipped.append(str(cause))
    if not found:
        raise PriceFileError(skipped[0] if skipped else f"{path}: holds no prices.")
    for product in {table.product for table in found}:
        _require_one_price([table for table in found if table.product is product])
    for message in skipped:
        log.warning("skipped %s", message)
    return found


def _read_table(table: Table, reserve_price_column: str) -> PriceTable:
    origin, body = table.origin, read_body(table, reserve_price_column)
    layout = body.layout
    if body.cells.empty:
        raise NoPricesError(f"{origin.name}: holds no prices: no row follows the header.")
    cells = day_ahead_rows(origin, layout, body.cells)
    if cells.empty:
        raise NoPricesError(f"{origin.name}: holds no prices of {RESERVE_SERVICE}.")

    times = read_file_times(origin, cells, layout.time_key)
    prices, mark = read_prices(origin, cells, table.separator)
    whole = partial(read_whole_number, mark=mark)
    plain = {key: map_distinct(cells[key], whole, "str") for key in ("location", "version") if key in cells}
    cells = cells.assign(**plain, time=cells[layout.time_key], times_agree=times.agree)
    rows = build_rows(layout.product, cells, times.hours, prices)
    if "version" not in cells:
        rows.loc[rows["is_current"].eq(False), "version"] = 0  # older than the row that replaced it
    rows = _spread_superseded(place_repeated_hours(origin, rows, times.repeated))

    notes = [*times.notes, *(["prices have decimal commas"] if mark == "," else [])]
    description = Description(origin, layout.feed, len(body.cells) - len(cells), body.other_rows, notes)
    return PriceTable(layout.product, rows, description, has_versions="version" in cells)


def _spread_superseded(rows: pd.DataFrame) -> pd.DataFrame:
    """Joined exports can hold one row twice: current in the older, and superseded in the newer. The newer is right."""
    superseded = rows["is_current"].eq(False) & rows["intact"] & rows["times_agree"] & rows["one_moment"]
    if superseded.any():
        copies = superseded.groupby([rows[key] for key in (*PRICE_KEY, "price_usd_per_mwh")], dropna=False)
        rows.loc[copies.transform("any"), "is_current"] = False
    return rows


def _require_one_price(tables: list[PriceTable]) -> None:
    rows = pd.concat([table.rows for table in tables], keys=range(len(tables)))
    sound = rows["intact"] & rows["times_agree"] & rows["one_moment"] & (rows["location"] != "")
    rows = rows[sound & rows.duplicated(PRICE_KEY, keep=False)].dropna(subset=[*PRICE_KEY, "price_usd_per_mwh"])
    rows = rows.drop_duplicates([*PRICE_KEY, "price_usd_per_mwh"])
    if len(clashes := rows[rows.duplicated(PRICE_KEY)]):
        second, rivals = clashes.iloc[0], rows[(rows[PRICE_KEY] == clashes[PRICE_KEY].iloc[0]).all(axis="columns")]
        (first_table, first_number), (table, number) = rivals.index[:2]
        first_origin, origin = tables[first_table].description.origin, tables[table].description.origin
        other = f"{origin.row_word} {first_number}" if first_table == table else first_origin.row(first_number)
        raise origin.refusal(
            number,
            f"two different prices for one hour and version: {second['price_text']!r} here, and "
            f"{rivals['price_text'].iloc[0]!r} in {other}, for {second['location']} at {second['time_text']}. "
            "Remove the wrong row, or export version_nbr too.",
        )
