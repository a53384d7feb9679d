"""A small file that unpacks to a huge one is read, or refused, without holding all that it describes."""

import gzip
from io import BytesIO

import openpyxl
import pandas as pd
import pytest

from tests.inputs.conftest import REFERENCE
from vspsh.files import price_file
from vspsh.files.uploads import upload

HEADER, ROW = ["datetime_beginning_utc", "pnode_id", "total_lmp_da"], ["2024-07-15 04:00", 7, 20]


@pytest.mark.parametrize(("row", "column", "value"), [(2, 16_384, None), (1_048_576, 1, "x"), (1_048_576, 16_384, "x")])
def test_a_stray_cell_far_from_the_table_costs_only_its_own_row(tmp_path, monkeypatch, row, column, value):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(HEADER)
    sheet.append(ROW)
    sheet.cell(row, column, value).number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    monkeypatch.setitem(price_file.LIMITS, "cells", 20_000)
    (table,) = price_file.read_price_file(tmp_path / "a.xlsx", "mcp_capped")
    assert list(table.rows["value"]) == [20]


def test_one_endless_row_is_refused_for_its_width(run, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"," * 5_000_000))
    assert "line 1 has more than the limit of 1,000 columns" in run("import", tmp_path / "a.gz")[2]


def test_a_parquet_column_that_is_not_read_is_not_unpacked(tmp_path, monkeypatch):
    pd.DataFrame([[*ROW, "x" * 1_000_000]], columns=[*HEADER, "note"]).to_parquet(
        content := BytesIO(), compression="zstd"
    )
    (tmp_path / "a").write_bytes(content.getvalue())
    monkeypatch.setitem(price_file.LIMITS, "bytes", 50_000)
    (table,) = price_file.read_price_file(tmp_path / "a", "mcp_capped")
    assert table.omissions == ["columns not read: note"]


def test_an_upload_is_refused_for_its_first_rows_before_the_rest_is_read(run, tmp_path, monkeypatch):
    monkeypatch.setitem(upload.LIMITS, "rows", upload.FIRST_ROWS)
    (tmp_path / "a.csv").write_text("unit,hour_beginning_utc,mw\n" + "U1,2024-07-15T04:00Z,x\n" * 2 * upload.FIRST_ROWS)
    assert "line 2: mw 'x' is not a number" in run("record", "metered", "--plant", REFERENCE, tmp_path / "a.csv")[2]
