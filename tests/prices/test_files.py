from datetime import date

import pytest

from tests.support.plants import NODE
from tests.support.prices import energy, lmp_items, reserve, reserve_items, write_csv
from vspsh.errors import PriceFileError
from vspsh.prices.files import read_price_file
from vspsh.prices.series import Product
from vspsh.prices.validation import validate_prices

AUTUMN = date(2025, 11, 2)
HEADER = "datetime_beginning_utc,pnode_id,total_lmp_da\n"


def read(path):
    return read_price_file(path, "mcp_capped")


def prices_in(file):
    return dict(zip(file.rows["hour_beginning_utc"], file.rows["price_usd_per_mwh"], strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_export_is_read_whole_with_its_repeated_hour(tmp_path, encoding, line_end):
    path = write_csv(tmp_path / "lmps.csv", lmp_items(energy(AUTUMN, AUTUMN)))
    path.write_bytes(path.read_text().replace("\n", line_end).encode(encoding))
    file = read(path)
    assert (file.product, set(file.rows["location"])) == (Product.ENERGY, {str(NODE)})
    assert prices_in(file) == energy(AUTUMN, AUTUMN)


def test_other_reserve_services_are_counted_and_left_out(tmp_path):
    prices = reserve(AUTUMN, AUTUMN)
    items = reserve_items(dict.fromkeys(prices, 999), service="Primary Reserve") + reserve_items(prices)
    file = read(write_csv(tmp_path / "reserve.csv", items))
    assert (file.product, set(file.rows["location"]), file.other_service_rows) == (Product.RESERVE, {"RTO"}, 25)
    assert prices_in(file) == prices


@pytest.mark.parametrize(
    "time", ["7/4/2025 5:00:00 PM", "7/4/2025 17:00", "2025-07-04T17:00:00.000", "2025-07-04 13:00:00-04:00"]
)
def test_each_way_of_writing_a_time_gives_the_same_hour(tmp_path, time):
    (tmp_path / "a.csv").write_text(f"{HEADER}{time},1,-12.5\n")
    assert {hour.isoformat(): price for hour, price in prices_in(read(tmp_path / "a.csv")).items()} == {
        "2025-07-04T17:00:00+00:00": -12.5
    }


@pytest.mark.parametrize(
    ("eastern", "agrees"),
    [
        ("7/4/2025 13:00", True),
        ("2025-07-04T13:00:00-04:00", True),
        ("", True),
        ("7/4/2025 17:00", False),
        ("7/4/2024 13:00", False),
    ],
)
def test_a_row_whose_two_times_differ_is_marked(tmp_path, eastern, agrees):
    (tmp_path / "a.csv").write_text(f"datetime_beginning_ept,{HEADER}{eastern},7/4/2025 17:00,1,20\n")
    validation = validate_prices(Product.ENERGY, read(tmp_path / "a.csv").rows)
    assert list(validation.bad["reason"]) == ([] if agrees else ["the UTC and Eastern times are different moments"])


def test_a_row_with_a_stray_comma_is_marked_and_keeps_its_line_number(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}7/4/2025 17:00,1,20\n\n7/4/2025 18:00,1,1,234.50\n")
    assert read(tmp_path / "a.csv").rows["intact"].to_dict() == {2: True, 4: False}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (HEADER, "holds no prices"),
        ("a,b\n1,2\n", "not a comma-separated header"),
        ("datetime_beginning_utc,pnode_id,total_lmp_rt\n", "holds real-time prices"),
        ("datetime_beginning_utc,ancillary_service,value\n", "ancillary services feed"),
        ("datetime_beginning_utc,locale,service,mcp_capped\n7/4/2025 17:00,PJM_RTO,SR,1\n", "line 2 is from the real"),
        ("pnode_id,total_lmp_da\n1,20\n", "needs one column datetime_beginning_utc, and has 0"),
        ("datetime_beginning_utc,pnode_id,total_lmp_da,total_lmp_da\n", "needs one column total_lmp_da, and has 2"),
        (f"{HEADER}4/7/2025 17:00,1,20\n14/7/2025 17:00,1,20\n", "line 3: '14/7/2025 17:00' seems to have the day"),
        (f"datetime_beginning_ept,{HEADER}2/7/2025 21:00,3/7/2025 1:00,1,20\n", "seems to have the day"),
        (f"{HEADER}7/4/2025 17:00,1,20\n7/4/2025 17:05,1,20\n", "line 3: '7/4/2025 17:05' is not hourly"),
        (f'{HEADER}7/4/2025 17:00,1,"20\n', "is not valid CSV"),
        (f"{HEADER}7/4/2025 17:00,1,\xe9\n", "line 2 is not UTF-8"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, words):
    path = tmp_path / "a.csv"
    path.write_bytes(content.encode("latin-1"))
    with pytest.raises(PriceFileError) as refusal:
        read(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert words in str(refusal.value)
