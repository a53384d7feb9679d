"""Real storms, negative prices and true zeros of reserve are plausible."""

import os
from pathlib import Path

import pytest

from vspsh.files.price_file import read_price_file
from vspsh.series.validation import validate_rows

FOLDER = os.environ.get("VSPSH_TEST_PRICES")


@pytest.mark.skipif(not FOLDER, reason="set VSPSH_TEST_PRICES to a folder of real exports")
@pytest.mark.parametrize("pattern", ["*_da*.csv", "*_rt_*.csv", "*stand_in*.csv"])
def test_no_real_row_is_set_aside(pattern):
    tables = [table for path in Path(FOLDER).glob(pattern) for table in read_price_file(path, "mcp_capped")]
    assert {len(validate_rows(table.feed, table.rows).bad) for table in tables} == {0}
