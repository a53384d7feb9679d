"""Read JSON as a table of text: Data Miner's replies, gridstatus's, and each form that pandas writes."""

import json
import logging
import re
from collections.abc import Iterator
from itertools import chain
from sys import intern
from typing import Any

from vspsh.data.files.tables import NoPricesError, NumberedRow, cell_text
from vspsh.errors import PriceFileError

JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\[\]])')
_SPACE = re.compile(r"\s*")

log = logging.getLogger(__name__)


def json_records(name: str, text: str) -> Iterator[NumberedRow]:
    """Yield the header and the rows of one JSON value, or of several that follow one another."""
    items: list[dict[str, Any]] = []
    total_rows = 0
    for value in _values(name, text):
        try:
            items += _items(value)
        except (TypeError, ValueError):
            raise PriceFileError(
                f"{name}: is JSON, but what follows item {len(items)} is not a list of rows."
            ) from None
        for reply in value if isinstance(value, list) else [value]:
            if isinstance(reply, dict) and (stated := str(reply.get("totalRows"))).isdecimal():
                total_rows = max(total_rows, int(stated))
    if not items:
        raise NoPricesError(f"{name}: holds no prices.")
    if total_rows > len(items):
        log.warning("%s: holds %d of the reply's %d rows. Import its other pages too.", name, len(items), total_rows)
    header = list(dict.fromkeys(chain.from_iterable(items)))
    yield 1, header
    for number, item in enumerate(items, 1):
        yield number, [cell_text(item.get(key)) for key in header]


def _items(value: Any) -> list[dict[str, Any]]:
    """Return the rows of a value. The comments give pandas's name for each form."""
    match value:
        case {"items": _} | {"totalRows": _}:
            return _items(value.get("items") or [])
        case {"columns": list(columns), "data": list(rows), "index": list(index)}:  # split
            return _items([["index", *columns], *([key, *row] for key, row in zip(index, rows, strict=True))])
        case {"columns": list(columns), "data": list(rows)}:
            return _items([columns, *rows])
        case {"data": list(rows)}:  # table
            return _items(rows)
        case [list(columns), *rows]:
            return [dict(zip(map(str, columns), row, strict=True)) for row in rows]
        case list():  # records
            return [item for element in value for item in _items(element)]
        case dict() if value:
            kinds = set(map(type, value.values()))
            if all(key[:1].isdigit() for key in value):  # index, of a frame or a series
                return [{"index": key} | (row if kinds == {dict} else {"value": row}) for key, row in value.items()]
            if kinds == {dict}:  # columns
                keys = dict.fromkeys(chain.from_iterable(value.values()))
                return [{"index": key} | {name: cells.get(key) for name, cells in value.items()} for key in keys]
            return _items([list(value), *zip(*value.values(), strict=True)]) if kinds == {list} else [value]
        case dict():
            return [value]
    raise TypeError


def _values(name: str, text: str) -> Iterator[Any]:
    def compact(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        item = {key: intern(value) if isinstance(value, str) else value for key, value in pairs}  # most cells repeat
        if len(item) < len(pairs):
            raise PriceFileError(f"{name}: an item has one key twice: {str(pairs)[:200]}")
        return item

    decoder, at = json.JSONDecoder(object_pairs_hook=compact, parse_float=str, parse_int=str), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as cause:
            raise PriceFileError(f"{name}: line {cause.lineno} is not valid JSON: {cause.msg}.") from None
        except RecursionError:
            raise PriceFileError(f"{name}: is JSON, but too deeply nested to be a table.") from None
        yield value
