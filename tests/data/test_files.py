import gzip
from datetime import date, datetime

import pytest

from tests.support.plants import NODE
from tests.support.price_forms import workbook, zipped
from tests.support.prices import energy, lmp_items, reserve, reserve_items, write_csv
from vspsh.errors import FileError
from vspsh.files import price_file
from vspsh.files.price_file import read_price_file
from vspsh.series.feeds import ENERGY_PRICES, RESERVE_PRICES
from vspsh.series.validation import validate_rows

AUTUMN = date(2025, 11, 2)
HEADER = "datetime_beginning_utc,pnode_id,total_lmp_da\n"
EASTERN_HEADER = HEADER.replace("utc", "ept")
GRIDSTATUS = "Interval Start,Market,Location Id,LMP\n"


def read(path):
    (table,) = read_price_file(path, "mcp_capped")
    return table


@pytest.fixture
def rows_of(tmp_path):
    def read_text(text):
        (tmp_path / "a.csv").write_text(text)
        return read(tmp_path / "a.csv").rows

    return read_text


def eastern_night(*rows):
    return EASTERN_HEADER + "".join(f"2025-11-02 0{hour}:00,1,{price}\n" for hour, price in rows)


def prices_in(file):
    return dict(zip(file.rows["hour_beginning_utc"], file.rows["value"], strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_export_is_read_whole_with_its_repeated_hour(tmp_path, encoding, line_end):
    path = write_csv(tmp_path / "lmps.csv", lmp_items(energy(AUTUMN, AUTUMN)))
    path.write_bytes(path.read_text().replace("\n", line_end).encode(encoding))
    file = read(path)
    assert (file.feed, set(file.rows["location"])) == (ENERGY_PRICES, {str(NODE)})
    assert prices_in(file) == energy(AUTUMN, AUTUMN)


def test_other_reserve_services_are_counted_and_left_out(tmp_path):
    prices = reserve(AUTUMN, AUTUMN)
    items = reserve_items(dict.fromkeys(prices, 999), service="Primary Reserve") + reserve_items(prices)
    file = read(write_csv(tmp_path / "reserve.csv", items))
    assert (file.feed, set(file.rows["location"]), file.left_out) == (
        RESERVE_PRICES,
        {"RTO"},
        ["25 of other services skipped"],
    )
    assert prices_in(file) == prices


@pytest.mark.parametrize(
    "time",
    [
        "7/4/2025 5:00:00 PM",
        "7/4/2025 5:00:00.000 PM",
        "2025-07-04T17:00:00.000",
        "2025-07-04 13:00:00-04:00",
        "2025-07-04 22:30:00+05:30",
    ],
)
def test_each_way_of_writing_a_time_gives_the_same_hour(tmp_path, time):
    (tmp_path / "a.csv").write_text(f"{HEADER}{time},1,-12.5\n")
    assert {hour.isoformat(): price for hour, price in prices_in(read(tmp_path / "a.csv")).items()} == {
        "2025-07-04T17:00:00+00:00": -12.5
    }


@pytest.mark.parametrize(
    ("eastern", "agrees"),
    [
        ("7/4/2025 1:00:00 PM", True),
        ("2025-07-04T13:00:00-04:00", True),
        ("", True),
        ("7/4/2025 17:00", False),
        ("7/4/2024 13:00", False),
    ],
)
def test_a_row_whose_two_times_differ_is_marked(tmp_path, eastern, agrees):
    (tmp_path / "a.csv").write_text(f"datetime_beginning_ept,{HEADER}{eastern},7/4/2025 5:00:00 PM,1,20\n")
    validation = validate_rows(ENERGY_PRICES, read(tmp_path / "a.csv").rows)
    assert list(validation.bad["reason"]) == ([] if agrees else ["the UTC and Eastern times are different moments"])


def test_a_row_with_a_stray_comma_is_marked_and_keeps_its_line_number(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}7/14/2025 17:00,1,20\n\n7/14/2025 18:00,1,1,234.50\n")
    assert read(tmp_path / "a.csv").rows["intact"].to_dict() == {2: True, 4: False}


def test_a_separator_that_ends_every_row_is_no_damage_but_a_short_row_is(rows_of):
    rows = rows_of(f"{HEADER}2025-07-04 17:00,1,20,\n2025-07-04 18:00,1,21,\n2025-07-04 19:00,1")
    assert list(rows["intact"]) == [True, True, False]


def test_a_last_row_with_a_damaged_time_is_no_footer(rows_of):
    assert list(rows_of(f"{HEADER}2025-07-04 17:00,1,20\n####,2,21\nAverage,,20.5\n").index) == [2, 3]


def test_a_title_with_labels_is_no_header(rows_of):
    assert list(rows_of(f'Market,Day-ahead,Location,"Hill"\n{HEADER}2025-07-04 17:00,1,20\n').index) == [3]


def test_joined_exports_are_read_and_a_row_once_superseded_stays_so(rows_of):
    header, hour = HEADER.replace("\n", ",row_is_current,version_nbr\n"), "2025-07-04 17:00,1"
    rows = rows_of(f"{header}{hour},20,True,1\n{header}{hour},20,False,1\n{hour},25,True,2\n")
    assert rows["is_current"].to_dict() == {2: False, 4: False, 5: True}


def test_without_versions_a_superseded_row_is_the_older(rows_of):
    rows = rows_of(HEADER.replace("\n", ",row_is_current\n2025-07-04 17:00,1,25,TRUE\n2025-07-04 17:00,1,20,FALSE\n"))
    assert list(rows["version"]) == [1, 0]


@pytest.mark.parametrize(
    ("separator", "other", "price"), [(";", "2,5", 1.234), (";", "2.5", 1234), ("\t", "2,5", 1.234)]
)
def test_another_price_shows_what_a_comma_means(rows_of, separator, other, price):
    text = HEADER.replace(",", ";") + f"2025-07-04 17:00;1;1,234\n2025-07-04 18:00;1;{other}\n"
    assert list(rows_of(text.replace(";", separator))["value"]) == [price, 2.5]


def test_the_repeated_hour_is_placed_by_order_also_in_a_file_pasted_twice(rows_of):
    rows = rows_of(eastern_night(*[(0, 10), (1, 11), (1, 12), (2, 13)] * 2))
    assert list(rows["hour_beginning_utc"].dt.hour) == [4, 5, 6, 7] * 2


def test_a_lone_row_for_the_repeated_hour_is_set_aside(rows_of):
    validation = validate_rows(ENERGY_PRICES, rows_of(eastern_night((0, 10), (1, 11), (2, 13))))
    assert validation.bad["reason"].to_dict() == {3: "the Eastern time could be either 01:00 of the autumn day"}


def test_a_workbooks_other_sheets_are_named_and_passed_over(tmp_path, caplog):
    sheets = {"Notes": [["July"]], "LMP": [HEADER.split(","), [datetime.fromisoformat("2025-07-04 17:00"), 1, -2.5]]}
    (tmp_path / "a.xlsx").write_bytes(workbook(sheets))
    assert list(prices_in(read(tmp_path / "a.xlsx")).values()) == [-2.5]
    assert "a.xlsx[Notes]: has no header" in caplog.text


def test_one_page_of_a_longer_reply_is_read_with_a_warning(tmp_path, caplog):
    item = '{"datetime_beginning_utc": "2025-07-04T17:00:00", "pnode_id": 1, "total_lmp_da": 20.125}'
    (tmp_path / "a.json").write_text(f'{{"items": [{item}], "totalRows": 24}}')
    assert list(prices_in(read(tmp_path / "a.json")).values()) == [20.125]
    assert "holds 1 of the reply's 24 rows" in caplog.text


ROW = "2025-07-04 17:00,1,20\n"
REFUSALS = [
    ("", "is empty"),
    (HEADER, "no row follows"),
    ("a,b\n1,2\n", "has no header in its first 100 lines. It needs a time and a price"),
    ('{"items": [], "totalRows": 0}', "is empty"),
    (
        "datetime_beginning_utc,datetime_beginning_ept,mw\n2025-07-04 17:00,,1\n",
        "line 1: no column of prices is known by its name",
    ),
    (
        "time,locale,service,mcp_capped\n2025-07-04,RTO,Primary Reserve,1\n",
        "holds no reserve prices of Synchronized Reserve",
    ),
    ("datetime_beginning_utc,pnode_id,total_lmp_rt\n", "no row follows the header"),
    (f"{HEADER}{ROW}{HEADER.replace('_da', '_rt')}{ROW}", "line 3: a table with other columns begins"),
    ("time,service,mcp_capped\n2025-07-04,Synchronized Reserve,1\n", "reserve prices need the column locale"),
    (
        "time,locale,service,mcp_capped\n" + "2025-07-04,RTO,Primary Reserve,1\n" * 100 + "2025-07-04,PJM_RTO,SR,1\n",
        "'SR' is PJM's name for a real-time price",
    ),
    (
        "Interval Start,Locale,Service Type,Market Clearing Price Capped,Tier 1 MW\n"
        "2025-07-04,RTO,Synchronized Reserve,1,2\n",
        "holds real-time prices",
    ),
    (
        f"{GRIDSTATUS}2025-07-04 00:00,REAL_TIME_HOURLY,1,20\n",
        "line 2: Market 'REAL_TIME_HOURLY' is not the day-ahead market",
    ),
    (f"Interval Start,Location Id,LMP\n{ROW}", "has gridstatus's columns but no Market"),
    (
        f"{GRIDSTATUS}2025-07-04 04:00,DAY_AHEAD_HOURLY,1,20\n",
        "line 2: Interval Start '2025-07-04 04:00' has no time zone",
    ),
    ("pnode_id,total_lmp_da\n1,20\n", "line 1: no column of dates or times is known by its name"),
    ("datetime_beginning_utc,pnode_id,total_lmp_da,total_lmp_da\n1,2,3,4", "has the column total_lmp_da twice"),
    (f"{HEADER}4/7/2025 17:00,1,20\n", "line 2: datetime_beginning_utc '4/7/2025 17:00' could be 7 April or 4 July"),
    (
        f"{EASTERN_HEADER}1/1/2025 23:00,1,20\n2/1/2025 0:00,1,20\n",
        "line 3: datetime_beginning_ept '2/1/2025 0:00' could be 1 February",
    ),
    (
        f"{HEADER}7/14/2025 17:00,1,20\n15/7/2025 17:00,1,20\n",
        "line 3: datetime_beginning_utc '15/7/2025 17:00' has the day before",
    ),
    (
        f"{HEADER}7/1/2025 23:00,1,2\n7/2/2025 0:00,1,2\n17/2/2025 1:00,1,2\n",
        "line 4: datetime_beginning_utc '17/2/2025 1:00' has the day",
    ),
    (f"{HEADER}4/7/2025 16:00,1,20\n12/22/2025 9:00,,\n", "line 2: datetime_beginning_utc '4/7/2025 16:00' could be"),
    (f"datetime_beginning_ept,{HEADER}2025-02-07 21:00,2025-03-07 01:00,1,20\n", "day and month are swapped"),
    (
        f"{HEADER}2025-12-07 17:00,1,20\n7/13/2025 5:00:00 PM,1,20\n",
        "line 2: datetime_beginning_utc '2025-12-07 17:00' may have had its day",
    ),
    (f"{HEADER}2025-07-04,1,20\n2025-07-05,1,21\n", "line 2: datetime_beginning_utc '2025-07-04' has no time of day"),
    (
        f"{HEADER}7/4/2025 17:00,1,20\n7/4/2025 17:05,1,20\n",
        "line 3: datetime_beginning_utc '7/4/2025 17:05' is not hourly",
    ),
    (
        f"{HEADER}{ROW * 20}2025-07-05 17:05,1,20\n2025-07-05 17:10,1,20\n",
        "line 22: datetime_beginning_utc '2025-07-05 17:05' is not hourly",
    ),
    (f"{EASTERN_HEADER}2025-03-09 02:00,1,20\n", "line 2: '2025-03-09 02:00' is no Eastern time"),
    (f"{EASTERN_HEADER}2025-03-19T02:00Z,1,20\n", "is marked with another zone"),
    (eastern_night((2, 13), (1, 12), (1, 11), (0, 10)), "line 4: '2025-11-02 01:00' is the repeated autumn hour"),
    (
        f"{HEADER}{ROW}2025-07-04 17:00,1,21\n",
        "line 3: two different prices for one hour and version: '21' here, and '20' in line 2",
    ),
    (f'{HEADER}2025-07-04 17:00,1,"1,234"\n', "line 2: total_lmp_da '1,234' could be 1234 or 1.234"),
    (f"{HEADER}2025-07-04 17:00,1,1.234\n".replace(",", ";"), "line 2: total_lmp_da '1.234' could be 1.234 or 1234"),
    (f'{HEADER}2025-07-04 17:00,1,2.5\n2025-07-04 18:00,1,"2,5"\n', "line 3: total_lmp_da '2,5' needs a decimal comma"),
    (f'{HEADER}{ROW}7/4/2025 17:00,1,"20\n{ROW}', "line 3 is not valid CSV"),
    ('{"items": [\n{"pnode_id": }]}', "line 2 is not valid JSON"),
    ('[{"total_lmp_da": 1, "total_lmp_da": 2}]', "has one key twice"),
    (b"\x89PNG\r\n\x1a\n\0\0", "is not text"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "is an old Excel file"),
    (zipped({"[Content_Types].xml": "<Types/>"}), "may be damaged or cut short"),
    (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"")))), "is packed more than 3 times"),
]


@pytest.mark.parametrize(("content", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_a_refusal_names_the_file_the_row_and_the_cause(tmp_path, content, words):
    path = tmp_path / "a.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(FileError) as refusal:
        read(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert words in str(refusal.value)


def test_two_members_may_not_give_one_hour_different_prices(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"b.csv": HEADER + ROW, "c.csv": HEADER + ROW.replace(",20", ",21")}))
    with pytest.raises(FileError, match=r"c\.csv: line 2: two different prices .*b\.csv: line 2"):
        read(tmp_path / "a.zip")


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(500_000_001)  # sparse, so it takes no room
    with pytest.raises(FileError, match="larger than the limit of 500 MB"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("what", "content", "limit"),
    [
        ("bytes", gzip.compress(b"0" * 5001), 5000),
        ("bytes", zipped({"a": "0" * 3000, "b": "0" * 3000}), 5000),
        ("bytes", workbook({"a": [[1]] * 500}), 10_000),
        ("rows", (HEADER + ROW * 11).encode(), 10),
        ("rows", zipped({"a": HEADER + ROW * 6, "b": HEADER + ROW * 6}), 10),
        ("rows", workbook({"a": [HEADER.split(",")] + [ROW.split(",")] * 11}), 10),
        ("cells", b'{"items": [' + b"{}," * 1000 + b"{}]}", 1000),
        ("cells", (HEADER + "\n" * 1000).encode(), 1000),
    ],
    ids=["gzip bytes", "zip bytes", "xlsx bytes", "csv rows", "zip rows", "xlsx rows", "json cells", "empty rows"],
)
def test_limits_hold_for_all_that_a_file_unpacks_to(tmp_path, monkeypatch, what, content, limit):
    monkeypatch.setitem(price_file.LIMITS, what, limit)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(FileError, match=f"holds more than the limit of {limit:,} {what}"):
        read(tmp_path / "a")
