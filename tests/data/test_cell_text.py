from math import isnan

import pandas as pd
import pytest

from vspsh.files.cell_text import read_numbers, read_time
from vspsh.files.nodes import plain_id


def read_number(text, mark):
    return read_numbers(pd.Series([text]), mark).item()


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("-$1,234.50", ".", -1234.5),
        ("$-1,234.50", ".", -1234.5),
        ("($1,234.50)", ".", -1234.5),
        ("$ (0.25)", ".", -0.25),
        ("12.5-", ".", -12.5),
        ("\u221212.5", ".", -12.5),
        (".5", ".", 0.5),
        ("1.5E-05", ".", 0.000015),
        ("$ -", ".", 0),
        ("1'234.5 USD", ".", 1234.5),
        ("1.234,5 $", ",", 1234.5),
        ("-1\xa0234,5", ",", -1234.5),
    ],
)
def test_a_spreadsheets_number_is_read(text, mark, number):
    assert read_number(text, mark) == number


@pytest.mark.parametrize("text", ["", "-", "$", "#N/A", "inf", "12,5", "0,123", "1 2", "(-5)", "(5", "5%", "€5", "1$2"])
def test_anything_else_is_no_number(text):
    assert isnan(read_number(text, "."))


@pytest.mark.parametrize(("text", "node"), [("51288.0", "51288"), ("51,288", "51288"), ("2.15611E+09", "2.15611E+09")])
def test_a_node_is_read_unless_it_has_lost_digits(text, node):
    assert plain_id(text) == node


@pytest.mark.parametrize(
    "text",
    [
        "Jul 4, 2025 5:00 PM",
        "Friday, July 4, 2025 5 pm",
        "4 July 2025 17:00",
        "2025-07-04 16:59:59.997",
        "45842.708333",
    ],
)
def test_a_spreadsheets_time_is_read(text):
    reading = read_time(text)
    assert str(reading.month_first + reading.clock) == "2025-07-04 17:00:00"


@pytest.mark.parametrize(
    "text", ["now", "00:00.0", "####", "2/30/2025 1:00", "7/4/2025 25:00", "7/4/2025 13:00 PM", "25-07-04"]
)
def test_anything_else_is_no_time(text):
    assert read_time(text) is None
