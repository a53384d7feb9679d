"""Read delimited text, JSON, Parquet and workbooks as tables of text."""

import csv
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, TextIO

from vspsh.common.text_files import open_text
from vspsh.data.files.archives import ZIP_MARK
from vspsh.data.files.json_tables import JSON_START, json_records
from vspsh.data.files.tables import MAX_TITLE_ROWS, Allowance, NoPricesError, NumberedRow, Origin, TextTable, cell_text
from vspsh.errors import PriceFileError

_SEPARATORS = ",;\t|"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_PARQUET_MARK = b"PAR1"
_PEEK_CHARACTERS = 100_000

HeaderRank = Callable[[Sequence[str]], int]


def tables_in(name: str, content: bytes, allowance: Allowance, header_rank: HeaderRank) -> list[TextTable]:
    """Return the file's tables. `header_rank` is highest for the wanted header, which shows a text's separator."""
    if content.startswith(_PARQUET_MARK):
        return [TextTable(Origin(name, "row"), _parquet_records(name, content, allowance))]
    if content.startswith(ZIP_MARK):
        return _sheets(name, content, allowance)
    if content.startswith(_OLD_EXCEL_MARK):
        raise NoPricesError(f"{name}: is an old Excel file, or has a password. Save it as plain .xlsx or as CSV.")
    text = open_text(content, name, NoPricesError)
    start = text.read(_PEEK_CHARACTERS)
    text.seek(0)
    if JSON_START.match(start):
        allowance.take_rows(content.count(b"{") - 1)
        return [TextTable(Origin(name, "item"), json_records(name, text.read()))]
    allowance.take_rows(max(content.count(b"\n"), content.count(b"\r")) - 1)
    return [_delimited(name, text, start.split("\n")[: MAX_TITLE_ROWS + 1], header_rank)]


def _delimited(name: str, text: TextIO, first_lines: list[str], header_rank: HeaderRank) -> TextTable:
    """Read text with the first separator that splits some line into the likeliest header."""
    splits = [(titles, separator) for titles in range(len(first_lines)) for separator in _SEPARATORS]
    ranks = [header_rank(first_lines[titles].split(separator)) for titles, separator in splits]
    if not any(ranks):
        return TextTable(Origin(name), ((number, [line]) for number, line in enumerate(first_lines, 1)))
    titles, separator = splits[ranks.index(max(ranks))]
    return TextTable(Origin(name), _csv_records(name, text, separator, titles), separator)


def _csv_records(name: str, text: TextIO, separator: str, titles: int) -> Iterator[NumberedRow]:
    number = 0
    for number in range(1, titles + 1):
        yield number, text.readline().rstrip("\n").split(separator)  # a title need not be valid CSV
    reader = csv.reader(text, delimiter=separator, strict=True, skipinitialspace=True)
    try:
        for cells in reader:
            yield number + 1, cells
            number = titles + reader.line_num
    except csv.Error as cause:
        raise PriceFileError(f"{name}: line {number + 1} is not valid CSV: {cause}. Check its quotes.") from None


def _parquet_records(name: str, content: bytes, allowance: Allowance) -> Iterator[NumberedRow]:
    """Yield the rows a batch at a time. A time keeps its zone's offset."""
    import pyarrow.parquet  # most files are text

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        allowance.take_rows(file.metadata.num_rows)
        names = [column.name for column in file.schema_arrow if not pyarrow.types.is_nested(column.type)]
        yield 1, names
        numbers = count(1)
        for batch in file.iter_batches(10_000, columns=names):
            columns = [column.cast("string").fill_null("").to_pylist() for column in batch.columns]
            yield from ((next(numbers), row) for row in zip(*columns, strict=True))
    except (pyarrow.ArrowException, OSError) as cause:
        raise PriceFileError(f"{name}: is not a readable Parquet file ({cause}).") from None


def _sheets(name: str, content: bytes, allowance: Allowance) -> list[TextTable]:
    import openpyxl  # slow to import, and most files are text

    with _reading_workbook(name):
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    origins = [Origin(f"{name}[{sheet.title}]" if len(sheets) > 1 else name, "row") for sheet in sheets]
    return [
        TextTable(origin, _sheet_records(origin.name, sheet, allowance))
        for origin, sheet in zip(origins, sheets, strict=True)
    ]


def _sheet_records(name: str, sheet: Any, allowance: Allowance) -> Iterator[NumberedRow]:
    sheet.reset_dimensions()  # some writers state too small a range, which would drop rows
    rows, number = sheet.iter_rows(values_only=True), 0
    while True:
        with _reading_workbook(name):
            row = next(rows, None)
        if row is None:
            return
        allowance.take_rows(1)
        number += 1
        yield number, [cell_text(value) for value in row]


@contextmanager
def _reading_workbook(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no prices
            yield
    except Exception as cause:  # openpyxl passes on whatever its XML and zip readers raise
        raise PriceFileError(f"{name}: is not a readable .xlsx workbook ({cause}).") from None
