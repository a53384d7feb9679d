"""Open a file as sheets of rows of text, whatever its packing and format. The content decides, and not the name."""

import csv
import gzip
import io
import json
import logging
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from typing import IO, Any

import clevercsv
import pandas as pd

from vspsh.errors import FileError
from vspsh.files.limits import MAX_COLUMNS, MAX_LAYERS, MAX_MEMBERS, SizeLimit
from vspsh.files.origin import NoTableError, Origin
from vspsh.files.text_files import MB, encoding_of

SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 50_000
_CELLS_A_JSON_VALUE = 5  # JSON is held whole, and so takes that much more memory

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sheet:
    origin: Origin
    rows: Callable[[Sequence[int]], Iterable[Row]]  # from the top. Columns that are not asked for may be left empty.


def sheets_in(
    name: str, file: IO[bytes], limit: SizeLimit, skipped: list[FileError], layer: int = 0
) -> Iterator[Sheet]:
    """Yield each sheet of each member. A member in no known format is added to `skipped`."""
    start = file.read(MB)
    file.seek(0)
    with reading(name):
        if start.startswith((b"\x1f\x8b", b"PK\3\4")) and layer == MAX_LAYERS:
            raise FileError(f"{name}: is packed more than {MAX_LAYERS} times over. Unpack it first.")
        if start.startswith(b"\x1f\x8b"):
            inner: Any = gzip.open(file)  # noqa: SIM115
            limit.spend("bytes", inner.seek(limit.limits["bytes"] + 1))  # its stated size wraps at 4 GB
            inner.seek(0)
            yield from sheets_in(name, inner, limit, skipped, layer + 1)
        elif start.startswith(b"PK\3\4"):
            archive = zipfile.ZipFile(file)
            limit.spend("bytes", sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" in archive.namelist():
                yield from _workbook(name, file)
                return
            if len(archive.namelist()) > MAX_MEMBERS:
                raise FileError(f"{name}: holds more than the limit of {MAX_MEMBERS:,} files. Split it.")
            for member in archive.infolist():
                if not re.search(r"^__MACOSX/|\.DS_Store$|/$", member.filename):
                    yield from sheets_in(f"{name}/{member.filename}", archive.open(member), limit, skipped, layer + 1)
        elif start.startswith(b"PAR1"):
            yield Sheet(Origin(name, "row"), partial(_parquet_rows, name, file, limit))
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            skipped.append(NoTableError(f"{name}: is an old Excel file, or has a password. Save it as .xlsx or CSV."))
        else:
            try:
                yield _text(name, io.TextIOWrapper(file, encoding_of(start, name, NoTableError), "replace"), limit)
            except NoTableError as cause:
                skipped.append(cause)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a library's failure into a refusal. Each passes on whatever its own parsers raise."""
    try:
        yield
    except FileError:
        raise
    except Exception as cause:
        raise FileError(
            f"{name}: can't be read, and may be damaged or cut short: {str(cause)[:300].rstrip('.')}."
        ) from None


def _text(name: str, text: IO[str], limit: SizeLimit) -> Sheet:
    sample = text.read(_SAMPLE_CHARACTERS)
    if re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', sample):
        frame = _json_frame(name, sample + text.read(), limit)
        return Sheet(Origin(name, "item"), lambda _: enumerate(chain([[*map(str, frame)]], _texts_of(frame))))
    dialect = clevercsv.Detector().detect(sample.replace("\0", ""), delimiters=list(SEPARATORS))
    separator = (dialect and dialect.delimiter) or ","
    return Sheet(Origin(name, separator=separator), lambda _: _csv_rows(name, text, separator))


def _csv_rows(name: str, text: IO[str], separator: str) -> Iterator[Row]:
    text.seek(0)
    # An endless line comes in pieces, of which the first is already too wide.
    lines = iter(partial(text.readline, MB), "")
    reader, number = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True), 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:
                raise FileError(f"{name}: line {number} has more than the limit of {MAX_COLUMNS:,} columns.")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as cause:
        raise FileError(f"{name}: line {number} is not valid CSV: {cause}. Check its quotes.") from None


def _workbook(name: str, file: IO[bytes]) -> Iterator[Sheet]:
    import openpyxl  # slow to import, and most files are text

    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which hold no figures
    sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    for sheet in sheets:
        yield Sheet(Origin(f"{name}[{sheet.title}]" if len(sheets) > 1 else name, "row"), partial(_sheet_rows, sheet))


def _sheet_rows(sheet: Any, _columns: Sequence[int]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state too small a range, which would drop rows
    for number, row in enumerate(sheet.values, 1):
        if row:  # a stray or formatted cell far to the right must not cost the whole width
            cells = chain(row[:MAX_COLUMNS], filter(None, row[MAX_COLUMNS:]))
            yield number, ["" if value is None else str(value) for value in cells]


def _parquet_rows(name: str, file: IO[bytes], limit: SizeLimit, columns: Sequence[int]) -> Iterator[Row]:
    import pyarrow.parquet  # most files are text

    metadata = pyarrow.parquet.read_metadata(file)
    names = [field.name for field in metadata.schema.to_arrow_schema() if not pyarrow.types.is_nested(field.type)]
    yield 0, names
    if not (wanted := {names[at]: at for at in columns}):
        return
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    limit.spend("bytes", sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in wanted))
    numbers = count(1)
    reader = pyarrow.parquet.ParquetFile(file, read_dictionary=[*wanted], pre_buffer=False)
    for batch in reader.iter_batches(10_000, columns=[*wanted], use_threads=False):  # each thread reserves memory
        cells = [[""] * len(batch)] * len(names)
        for column, at in wanted.items():
            texts = batch[column] if pyarrow.types.is_dictionary(batch[column].type) else batch[column].cast("string")
            cells[at] = texts.to_pandas().astype(object).fillna("").tolist()
        yield from ((next(numbers), row) for row in zip(*cells, strict=True))


def _json_frame(name: str, text: str, limit: SizeLimit) -> pd.DataFrame:
    """Read Data Miner's replies, or any form that pandas writes. Several documents may follow one another."""
    limit.spend("cells", _CELLS_A_JSON_VALUE * sum(map(text.count, ",[{")))
    listed = "[" + re.sub(r'([}\]])(?=\s*(\{\s*"|\[\s*\{))', r"\1,", text) + "]"
    try:
        documents = json.loads(listed, parse_float=str, parse_int=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as cause:
        raise FileError(f"{name}: line {cause.lineno} is not valid JSON: {cause.msg}.") from None
    records = [record for document in documents for record in _records(document)]
    replies = (part for document in documents for part in (document if isinstance(document, list) else [document]))
    if (total := max((int(reply["totalRows"]) for reply in replies if "totalRows" in reply), default=0)) > len(records):
        log.warning("%s: holds %d of the reply's %d rows. Import its other pages too.", name, len(records), total)
    limit.spend("cells", len(records) * len(set[str]().union(*records)))
    return pd.DataFrame(records, dtype=object)


def _records(document: Any) -> list[Any]:
    match document:
        case {"columns": columns, "data": rows}:
            frame = pd.DataFrame(rows, document.get("index"), columns)
        case [list(columns), *rows]:
            frame = pd.DataFrame(rows, columns=columns)
        case {"items": rows} | {"data": rows} | list(rows):
            return [record for row in rows or [] for record in _records(row)]
        case {"totalRows": _}:
            return []
        case dict() if next(iter(document), "")[:1].isdigit():
            frame = pd.DataFrame.from_dict(document, orient="index").rename(columns={0: "value"})
        case dict() if all(isinstance(column, dict | list) for column in document.values()):
            frame = pd.DataFrame(document)
        case _:
            return [dict(document)]
    return frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex)).to_dict("records")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(item := dict(pairs)) < len(pairs):
        raise ValueError(f"an item has one key twice: {pairs}")
    return item


def _texts_of(frame: pd.DataFrame) -> Iterator[list[str]]:
    return ([*map(str, row)] for row in frame.fillna("").itertuples(index=False, name=None))
