"""Read Data Miner's CSV exports of day-ahead LMPs and day-ahead reserve market results."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, timedelta
from pathlib import Path

import pandas as pd

from vspsh.errors import PriceFileError
from vspsh.operating_day import DAY, EASTERN
from vspsh.prices.rows import parse_rows, parse_times, source_columns
from vspsh.prices.series import FEEDS, RESERVE_SERVICE, Product
from vspsh.text_files import read_text

_OPTIONAL = {"version_nbr", "row_is_current", "datetime_beginning_ept"}
_REAL_TIME_SERVICES = {"sr", "pr", "30min", "reg"}
_WANTED = f"Export {FEEDS[Product.ENERGY]} or {FEEDS[Product.RESERVE]} from Data Miner as CSV."


@dataclass(frozen=True)
class PriceFile:
    product: Product
    rows: pd.DataFrame  # as `parse_rows` gives them, indexed by line
    other_service_rows: int


def read_price_file(path: Path, reserve_price_column: str) -> PriceFile:
    records = _records(path)
    _, names = next(records, (0, []))
    header = [name.lower() for name in names]
    product = _product_of(path, header)
    wanted = source_columns(product, reserve_price_column) | {"eastern": "datetime_beginning_ept"}
    if product is Product.RESERVE:
        wanted["service"] = "service"
    for name in wanted.values():
        if header.count(name) > 1 or (name not in header and name not in _OPTIONAL):
            raise PriceFileError(f"{path}: needs one column {name}, and has {header.count(name)}. {_WANTED}")
    positions = {key: header.index(name) for key, name in wanted.items() if name in header}

    cells = pd.DataFrame.from_records(
        (
            (line, len(record) == len(header), *(record[at] if at < len(record) else "" for at in positions.values()))
            for line, record in records
        ),
        columns=["line", "intact", *positions],
    ).set_index("line")
    chosen = _synchronized_reserve(path, cells) if product is Product.RESERVE and len(cells) else cells
    if chosen.empty:
        raise PriceFileError(f"{path}: holds no prices" + (f" of {RESERVE_SERVICE}." if len(cells) else "."))
    rows = parse_rows(product, chosen)
    mismatch = _eastern_mismatch(chosen, rows["hour_beginning_utc"])
    rows["times_agree"] = mismatch == timedelta()
    _require_month_first(path, chosen, mismatch)
    _require_hourly(path, rows)
    return PriceFile(product, rows, len(cells) - len(chosen))


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(read_text(path, PriceFileError)), strict=True, skipinitialspace=True)
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as cause:
        raise PriceFileError(f"{path}: line {reader.line_num} is not valid CSV: {cause}.") from None


def _product_of(path: Path, header: list[str]) -> Product:
    if "total_lmp_da" in header:
        return Product.ENERGY
    if "locale" in header:
        return Product.RESERVE
    if "total_lmp_rt" in header:
        cause = "holds real-time prices, and bids need day-ahead ones"
    elif "ancillary_service" in header:
        cause = "is from an ancillary services feed, which is not read"
    elif not header:
        cause = "is empty"
    else:
        cause = "its first line is not a comma-separated header with total_lmp_da or locale"
    raise PriceFileError(f"{path}: {cause}. {_WANTED}")


def _synchronized_reserve(path: Path, cells: pd.DataFrame) -> pd.DataFrame:
    service = cells["service"].str.lower()
    real_time = service.isin(_REAL_TIME_SERVICES)
    if real_time.any():
        raise PriceFileError(f"{path}: line {real_time.idxmax()} is from the real-time reserve feed. {_WANTED}")
    # A row with no service may be a damaged one of ours, so it goes on to be set aside.
    cells = cells.assign(intact=cells["intact"] & (service != ""))
    return cells[(service == RESERVE_SERVICE.lower()) | ~cells["intact"]]


def _eastern_mismatch(cells: pd.DataFrame, hours: pd.Series) -> pd.Series:
    """How far each row's Eastern time is from its UTC one. Zero where either is absent or unreadable."""
    texts = cells.get("eastern", pd.Series("", index=cells.index))
    on_the_wall = hours.dt.tz_convert(EASTERN).dt.tz_localize(None).dt.tz_localize(UTC)
    expected = hours.where(texts.str.contains(r"-0[45]:?00$"), on_the_wall)
    mismatch: pd.Series = (expected - parse_times(texts)).abs().fillna(timedelta())
    return mismatch


def _require_month_first(path: Path, cells: pd.DataFrame, mismatch: pd.Series) -> None:
    """Read month first, a day-first file would put prices on the wrong days."""
    suspect = cells["time"].str.match(r"(1[3-9]|2\d|3[01])/(0?[1-9]|1[0-2])/")
    # Each evening the two time columns are a day apart, which a swap turns into a month.
    suspect |= mismatch.between(26 * DAY, 32 * DAY)
    if suspect.any():
        line = suspect[suspect].index[0]
        raise PriceFileError(
            f"{path}: line {line}: {cells['time'][line]!r} seems to have the day before the month. "
            "Write dates as month/day/year, or as YYYY-MM-DD."
        )


def _require_hourly(path: Path, rows: pd.DataFrame) -> None:
    """One stray time is a bad row. Many are a finer feed, whose on-the-hour rows must not pass as hourly prices."""
    off_the_hour = rows["hour_beginning_utc"].dt.minute > 0
    if off_the_hour.mean() > 0.25:
        line = off_the_hour.idxmax()
        raise PriceFileError(f"{path}: line {line}: {rows['time_text'][line]!r} is not hourly data. {_WANTED}")
