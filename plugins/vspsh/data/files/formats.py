"""Read delimited text, JSON and workbooks as tables of text."""

import csv
import io
import json
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, TextIO

from vspsh.common.text_files import open_text
from vspsh.data.files.archives import ZIP_MARK
from vspsh.data.files.layouts import is_known_column
from vspsh.data.files.tables import MAX_TITLE_ROWS, Allowance, NoPricesError, NumberedRow, Origin, TextTable
from vspsh.errors import PriceFileError

_SEPARATORS = ",;\t|"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
_SPACE = re.compile(r"\s*")
_PEEK_CHARACTERS = 100_000

log = logging.getLogger(__name__)


def tables_in(
    name: str, content: bytes, allowance: Allowance, is_header: Callable[[Sequence[str]], bool]
) -> list[TextTable]:
    """Return the file's tables. `is_header` recognizes the wanted header, which shows a text file's separator."""
    if content.startswith(ZIP_MARK):
        return _sheets(name, content, allowance)
    if content.startswith(_OLD_EXCEL_MARK):
        raise NoPricesError(f"{name}: is an old Excel file, or has a password. Save it as plain .xlsx or as CSV.")
    text = open_text(content, name, NoPricesError)
    start = text.read(_PEEK_CHARACTERS)
    text.seek(0)
    if _JSON_START.match(start):
        allowance.take_rows(content.count(b"{") - 1)
        return [TextTable(Origin(name, "item"), _json_records(name, text.read()))]
    allowance.take_rows(max(content.count(b"\n"), content.count(b"\r")) - 1)
    return [_delimited(name, text, start.split("\n")[: MAX_TITLE_ROWS + 1], is_header)]


def _delimited(
    name: str, text: TextIO, first_lines: list[str], is_header: Callable[[Sequence[str]], bool]
) -> TextTable:
    """Read text with the first separator that splits some line into a header."""
    for titles, line in enumerate(first_lines):
        for separator in _SEPARATORS:
            if is_header(line.split(separator)):
                return TextTable(Origin(name), _csv_records(name, text, separator, titles), separator)
    return TextTable(Origin(name), ((number, [line]) for number, line in enumerate(first_lines, 1)))


def _csv_records(name: str, text: TextIO, separator: str, titles: int) -> Iterator[NumberedRow]:
    number = 0
    for number in range(1, titles + 1):
        yield number, [text.readline().replace(separator, "")]  # a title need not be valid CSV
    reader = csv.reader(text, delimiter=separator, strict=True, skipinitialspace=True)
    try:
        for cells in reader:
            yield number + 1, cells
            number = titles + reader.line_num
    except csv.Error as cause:
        raise PriceFileError(f"{name}: line {number + 1} is not valid CSV: {cause}. Check its quotes.") from None


def _json_records(name: str, text: str) -> Iterator[NumberedRow]:
    """Yield the rows of Data Miner's reply, or of just its items, or of several of either."""
    items: list[dict[str, Any]] = []
    total_rows = 0
    for value in _json_values(name, text):
        reply = value if isinstance(value, dict) and ("items" in value or "totalRows" in value) else {"items": [value]}
        reply_items = reply.get("items") or []
        if not isinstance(reply_items, list) or not all(isinstance(item, dict) for item in reply_items):
            raise PriceFileError(f"{name}: is JSON, but what follows item {len(items)} is not a list of rows.")
        items += reply_items
        if (stated := str(reply.get("totalRows"))).isdecimal():
            total_rows = max(total_rows, int(stated))
    if not items:
        raise NoPricesError(f"{name}: holds no prices.")
    if total_rows > len(items):
        log.warning("%s: holds %d of the reply's %d rows. Import its other pages too.", name, len(items), total_rows)
    header = list(dict.fromkeys(chain.from_iterable(items)))
    yield 1, header
    for number, item in enumerate(items, 1):
        yield number, [_text(item.get(key)) for key in header]


def _json_values(name: str, text: str) -> Iterator[Any]:
    def slim(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        kept = [(key, value) for key, value in pairs if is_known_column(key) or key in ("items", "totalRows")]
        if len(item := dict(kept)) < len(kept):
            raise PriceFileError(f"{name}: an item has one key twice: {str(kept)[:200]}")
        return item

    decoder, at = json.JSONDecoder(object_pairs_hook=slim, parse_float=str, parse_int=str), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as cause:
            raise PriceFileError(f"{name}: line {cause.lineno} is not valid JSON: {cause.msg}.") from None
        except RecursionError:
            raise PriceFileError(f"{name}: is JSON, but too deeply nested to be Data Miner's.") from None
        yield from value if isinstance(value, list) else [value]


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
        yield number, [_text(value) for value in row]


@contextmanager
def _reading_workbook(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no prices
            yield
    except Exception as cause:  # openpyxl passes on whatever its XML and zip readers raise
        raise PriceFileError(f"{name}: is not a readable .xlsx workbook ({cause}).") from None


def _text(value: object) -> str:
    return "" if value is None else str(value)
