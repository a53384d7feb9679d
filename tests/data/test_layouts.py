"""Files that Data Miner did not lay out. All the prices are made up."""

import gzip
from datetime import datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest

from tests.support.price_forms import workbook, zipped
from vspsh.errors import FileError, InputError
from vspsh.files import price_file
from vspsh.files.options import ReadOptions
from vspsh.files.price_file import read_price_file

SAMPLES = Path(__file__).parent / "layouts"
JULY, SPRING, AUTUMN = "2025-07-14T04:00Z", "2025-03-09T05:00Z", "2025-11-02T04:00Z"  # each is an Eastern midnight
ONE_TO_24 = list(range(1, 25))


def hourly(first, prices):
    return list(zip(pd.date_range(first, periods=len(prices), freq="h"), prices, strict=True))


def prices_in(path, node=7, **options):
    rows = pd.concat(table.rows for table in read_price_file(path, "mcp_capped", ReadOptions(node, **options)))
    assert rows[["intact", "times_agree", "one_moment"]].all(axis=None)
    assert set(rows["location"]) == {str(node)}
    return sorted(zip(rows["hour_beginning_utc"], rows["value"], strict=True))


@pytest.fixture
def read(tmp_path):
    def read_content(content, name="a", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return prices_in(tmp_path / name, **options)

    return read_content


def by_row(day, labels, prices=None, header="Date,Hour,Price"):
    return f"{header}\n" + "".join(f"{day},{a},{b}\n" for a, b in zip(labels, prices or range(99), strict=False))


def by_column(day, labels, prices=None):
    return f"Date,{','.join(map(str, labels))}\n{day},{','.join(map(str, prices or range(len(labels))))}\n"


def old_daily(day, labels, nodes, market="Day Ahead"):
    lines = [
        f"{market} Energy Prices\nDate,{','.join(map(str, labels))}\n{day}{',99' * len(labels)}\n",
        f"Start of {market} LMP Data,," + "".join(f",{label},{label}" for label in labels),
        "Date,PnodeID,Name" + ",TotalLMP,CongestionPrice" * len(labels),
        *(f"{day},{node},BUS" + "".join(f",{node * n},-1" for n in range(len(labels))) for node in nodes),
        f"End of {market} LMP Data\n",
    ]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("name", "node", "first", "prices"),
    [
        ("data_miner_without_node.csv", 7, JULY, [21.5, 20.25]),
        ("time_and_price.csv", 7, JULY, [21.5, 20.25]),
        ("date_hour_ending.csv", 7, JULY, [21.5, 20.25]),
        ("day_by_24.csv", 7, JULY, range(20, 44)),
        ("eia_layout.csv", 8394954, JULY, [20, 21]),
        ("eia_layout.csv", 34964545, JULY, [25, 26]),
        ("gridstatus_to_json.json", 7, JULY, [21.5]),
        ("old_pjm_daily_layout.csv", 51288, "2017-07-14T04:00Z", range(20, 44)),
    ],
)
def test_each_sample_is_read_given_the_node(name, node, first, prices):
    assert prices_in(SAMPLES / name, node) == hourly(first, prices)


@pytest.mark.parametrize("shape", [by_row, by_column])
@pytest.mark.parametrize(
    "labels",
    [
        *([form.format(n) for n in ONE_TO_24] for form in ("{}", "HE{}", "HE {:02}", "{:02}:00", "{}00", "Hour {}")),
        *([form.format(n) for n in range(24)] for form in ("{}", "HB{}", "{}:00:00", "{}.0")),
        [f"{n % 24}:00" for n in ONE_TO_24],
        [f"{n:02}:00-{n + 1:02}:00" for n in range(24)],
        [f"{n % 12 or 12} {'AM' if n < 12 else 'PM'}" for n in range(24)],
    ],
    ids=lambda labels: f"{labels[0]} to {labels[-1]}",
)
def test_every_way_to_label_a_days_hours_gives_the_same_hours(read, shape, labels):
    assert read(shape("7/14/2025", labels)) == hourly(JULY, range(24))


@pytest.mark.parametrize("shape", [by_row, by_column])
@pytest.mark.parametrize(
    ("day", "first", "labels", "prices"),
    [
        ("3/9/2025", SPRING, [1, 2, *range(4, 25)], None),
        ("2025-03-09", SPRING, [1, *range(3, 25)], None),
        ("2025-03-09", SPRING, [f"HE{n}" for n in range(1, 24)], None),
        ("2025-03-09", SPRING, [0, 1, *range(3, 24)], None),
        ("2025-03-09", SPRING, ONE_TO_24, [0, 1, "", *range(2, 23)]),
        ("2025-03-09", SPRING, ONE_TO_24, [0, "", *range(1, 23)]),
        ("2025-03-09", SPRING, [*ONE_TO_24, 25], [*range(23), "", ""]),
        ("11/2/2025", AUTUMN, [*ONE_TO_24, 25], None),
        ("2025-11-02", AUTUMN, range(25), None),
        ("2025-11-02", AUTUMN, [1, 2, *range(2, 25)], None),
        ("2025-11-02", AUTUMN, [1, *ONE_TO_24], None),
        ("2025-11-02", AUTUMN, [0, 1, *range(1, 24)], None),
        ("2025-11-02", AUTUMN, [1, 2, "2*", *range(3, 25)], None),
        ("2025-11-02", AUTUMN, [1, 2, 25, *range(3, 25)], None),
        ("2025-11-02", AUTUMN, [*ONE_TO_24, "02X"], [0, 1, *range(3, 25), 2]),
        ("2025-07-14", JULY, [1, 2, "2*", *range(3, 26)], [0, 1, "", *range(2, 24), ""]),
    ],
)
def test_each_way_to_write_a_clock_change_gives_the_days_hours_in_order(read, shape, day, first, labels, prices):
    count = {SPRING: 23, JULY: 24, AUTUMN: 25}[first]
    assert read(shape(day, list(labels), prices)) == hourly(first, range(count))


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize(
    ("header", "zone", "shift", "options"),
    [
        ("Timestamp", "America/New_York", 0, {}),
        ("HourEnding", "America/New_York", 1, {}),
        ("Date", "America/New_York", 1, {"hours": "ending"}),
        ("Interval End (UTC)", "UTC", 1, {}),
        ("datetime_utc", "UTC", 0, {"hours": "beginning"}),
        ("Start Time", "UTC", 0, {"time_zone": "utc"}),
        ("Time (EST)", "Etc/GMT+5", 0, {"time_zone": "EST", "hours": "beginning"}),
        ("When", "America/New_York", 0, {"time_column": "when"}),
    ],
)
def test_times_are_read_across_a_clock_change(read, first, header, zone, shift, options):
    prices = hourly(first, range(30))
    rows = [f"{(hour + timedelta(hours=shift)).tz_convert(zone):%Y-%m-%d %H:%M},{price}\n" for hour, price in prices]
    assert read(f"{header},LMP\n{''.join(rows)}", **options) == prices


def test_a_time_of_24_00_ends_its_day(read):
    rows = "".join(f"7/14/2025 {n}:00,{n}\n" for n in ONE_TO_24)
    assert read(f"Time,Price\n{rows}Average,12.5\n") == hourly(JULY, ONE_TO_24)


def test_a_workbook_of_days_is_read_and_its_real_time_sheet_is_not(read, caplog):
    header = ["Date", *(time(n) for n in range(1, 24)), timedelta(days=1), "Average"]
    day = datetime.fromisoformat("2025-07-14")
    sheets = {"RT": [header, [day, *[9] * 25]], "DA": [header, [day, *ONE_TO_24, 12.5]]}
    assert read(workbook(sheets)) == hourly(JULY, ONE_TO_24)
    assert "'RT' shows that it holds real-time prices" in caplog.text


def test_old_daily_files_are_read_zipped_or_joined_with_the_repeated_hour(read):
    labels = [100, 200, "200[DST]", *range(300, 2500, 100)]
    days = {"a": old_daily(20251102, labels, [1, 7]), "b": old_daily(20251103, range(100, 2500, 100), [1, 7])}
    assert read(zipped(days)) == hourly(AUTUMN, [7 * n for n in (*range(25), *range(24))])
    joined = "".join(
        (SAMPLES / "old_pjm_daily_layout.csv").read_text().replace("0714", day) for day in ("0714", "0715")
    )
    assert read(gzip.compress(joined.encode()), node=51288) == hourly("2017-07-14T04:00Z", [*range(20, 44)] * 2)


def gridstatus_frame():
    starts = pd.date_range(AUTUMN, periods=4, freq="h").tz_convert("America/New_York").repeat(2)
    columns = {"Market": "DAY_AHEAD_HOURLY", "Location Id": [7, 8] * 4, "LMP": [1.5, 9, 2.5, 9, 3.5, 9, -4.5, 9]}
    return pd.DataFrame({"Time": starts, "Interval Start": starts, "Energy": 9.0} | columns)


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["epoch", "iso"])
@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_each_form_of_json_that_pandas_writes_is_read(read, orient, dates):
    text = gridstatus_frame().to_json(orient=orient, date_format="iso" if orient == "table" else dates)
    assert read(text) == hourly(AUTUMN, [1.5, 2.5, 3.5, -4.5])


@pytest.mark.parametrize("zone", ["America/New_York", "UTC", None])
@pytest.mark.parametrize("index_name", ["time", None])
def test_parquet_is_read_with_its_time_index(read, zone, index_name):
    hours = pd.date_range(AUTUMN, periods=4, freq="h", name=index_name).tz_convert(zone or "America/New_York")
    frame = pd.DataFrame({"price": [1.5, 2, 3, 4]}, hours if zone else hours.tz_localize(None))
    assert read(frame.to_parquet()) == read(frame.to_csv()) == hourly(AUTUMN, [1.5, 2, 3, 4])


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_the_row_limit_counts_only_the_nodes_rows(read, monkeypatch, write):
    monkeypatch.setitem(price_file.LIMITS, "rows", 4)
    assert read(write(gridstatus_frame())) == hourly(AUTUMN, [1.5, 2.5, 3.5, -4.5])
    with pytest.raises(FileError, match=r"limit of 4 rows\. Split it, or keep one node's prices with --node"):
        read(write(gridstatus_frame()), node=None)
    monkeypatch.setitem(price_file.LIMITS, "rows", 3)
    with pytest.raises(FileError, match="limit of 3 rows"):
        read(write(gridstatus_frame()))


MIDNIGHT = "2025-07-14 00:00"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"Time,RT LMP,DA LMP,Congestion Price\n{MIDNIGHT},9,20,9", {}),
        (f"Time,Price\nEPT,$/MWh\n{MIDNIGHT},20", {}),
        ('{"1752465600000": 20}', {}),
        (f"Time,8,7\n{MIDNIGHT},9,20", {}),
        (f"Time,Eastern Hub,Western Hub\n{MIDNIGHT},9,20", {"node": 51288}),
        (f"Time,Node,Price\n{MIDNIGHT},BUS 9,9\n{MIDNIGHT},WESTERN HUB,20", {"node": 51288}),
        (f"Time,Node,Price\n{MIDNIGHT},HILL 1,20", {}),
        (f"Time,Hill,Dale\n{MIDNIGHT},9,20", {"price_column": "dale"}),
        ("Date,Time,pnode_id,total_lmp_da\n2025-07-14,00:00,7,20", {}),
        ("Trade Date,Delivery Date,HE,Price\n2025-07-13,2025-07-14,1,20", {"time_column": "Delivery Date"}),
        ('[{"time": 1752451200000, "price": 20}]', {"time_zone": "Eastern"}),
    ],
)
def test_the_node_the_names_or_an_option_pick_the_price(read, text, options):
    assert read(text, **options) == hourly(JULY, [20])


def test_what_is_only_suggested_is_said_in_one_warning(caplog):
    prices_in(SAMPLES / "time_and_price.csv")
    (warning,) = caplog.messages
    assert all(words in warning for words in ("'Price ($/MWh)'", "day-ahead", "give --hours", "give --time-zone"))


def test_a_users_workings_beside_an_export_are_skipped(read, caplog):
    export = [["datetime_beginning_ept", "pnode_id", "total_lmp_da"], [MIDNIGHT, 7, 20]]
    means = [["Date", "Mean price"], ["2025-07-14", 30], ["2025-07-15", 31]]
    assert read(workbook({"Means": means, "Export": export})) == hourly(JULY, [20])
    assert "skipped" in caplog.text


EIA = (SAMPLES / "eia_layout.csv").read_text()
PLAIN = f"Time,Price\n{MIDNIGHT},20\n"
REFUSALS = [
    (PLAIN, {"node": None}, "names no node. Give --node"),
    (EIA, {"node": None}, "no --node picks a column"),
    (EIA, {}, "--price-column: 'Allegheny Power System LMP' (node 8394954), 'Dominion Energy LMP' (node 34964545)."),
    (f"Time,Eastern Hub\n{MIDNIGHT},20", {"node": 51288}, "no one column is known to be node 51288's"),
    (f"Time,Load\n{MIDNIGHT},20", {}, "no column of prices is known by its name. Name one with --price-column: 'Load'"),
    (PLAIN, {"price_column": "LMP"}, "no column of prices is named 'LMP'"),
    ("Trade Date,Delivery Date,HE,Price\n2025-07-13,2025-07-14,1,20", {}, "--time-column: 'Trade Date', 'Delivery"),
    (old_daily(20170714, range(100, 2500, 100), [1, 8]), {}, "has no node 7, which --node asks for. It holds 1, 8."),
    (f"Time,Node,Price\n{MIDNIGHT},A,9\n{MIDNIGHT},B,20", {}, "It holds 'A', 'B'."),
    (by_row("2025-07-14", [1, 2]), {}, "line 2: '2025-07-14 hour 1' could begin its hour or end it. Give --hours"),
    ("Time,Price\n2025-07-14 01:00,1\n2025-07-15 00:00,2\n2025-07-14 02:00,3", {}, "Give --hours"),
    ("Time,Price\n2025-07-14 04:00,1", {"hours": "beginning"}, "begins no Eastern day. Give --time-zone"),
    (f"All times are UTC\n{PLAIN}", {}, "a title or a column speaks of one. Give --time-zone"),
    ('[{"time": 1752451200000, "price": 20}]', {}, "could be UTC, or a local time written as UTC. Give --time-zone"),
    (by_row("2025-07-14", ["HE1"]), {"hours": "beginning"}, "is an hour's ending, as the file says"),
    (by_row("2025-07-14", ONE_TO_24), {"hours": "beginning"}, "line 25: '2025-07-14 hour 24' is not in its day"),
    (by_row("2025-07-14", [0, 1], header="Date,HE,Price"), {}, "line 2: '2025-07-14 hour 0' is not in its day"),
    (by_column("2025-03-09", ONE_TO_24), {}, "line 2, column 4: '2025-03-09 hour 3' is no Eastern time"),
    (by_column("7/4/2025", ONE_TO_24), {}, "its day and month can't be told apart"),
    (EIA.replace("Day-Ahead", "Real-Time").replace("day-ahead", "real-time"), {"node": 8394954}, "holds real-time"),
    (old_daily(20170714, range(100, 2500, 100), [7], "Real Time"), {}, "'Start of Real Time LMP Data"),
    (PLAIN.replace("Price", "RT LMP"), {}, "'RT LMP' shows that it holds real-time"),
    (PLAIN, {"name": "pjm_lmp_rt_hr.csv"}, "'pjm_lmp_rt_hr.csv' shows that it holds real-time"),
    (f"Time,Market,Price\n{MIDNIGHT},RT,20", {}, "Market 'RT' is not the day-ahead market"),
    (f"Time,total_lmp_rt\n{MIDNIGHT},20", {"price_column": "total_lmp_rt"}, "'total_lmp_rt' shows that it holds real"),
    (by_row("2025-07-14", ["00:00", "00:05"]), {}, "line 3: '2025-07-14 hour 00:05' is not hourly"),
    (by_column("2025-07-14", range(1, 97)), {}, "'2025-07-14 hour 26' is not hourly"),
    (f"{PLAIN}2025-07-15 00:00,21", {}, "has no time of day"),
    ("Time,Price\n", {}, "no row follows the header"),
    (old_daily(20170714, range(100, 2500, 100), [7]).replace("Data,,,", "Data,"), {}, "no row above it gives the hour"),
    (b"PAR1 cut short", {}, "may be damaged or cut short"),
]


@pytest.mark.parametrize(("content", "options", "words"), REFUSALS, ids=[words for *_, words in REFUSALS])
def test_a_refusal_names_the_doubt_and_what_settles_it(read, content, options, words):
    with pytest.raises(FileError) as refusal:
        read(content, **options)
    assert words in str(refusal.value)


@pytest.mark.parametrize("options", [{"hours": "end"}, {"time_zone": "Mars"}])
def test_an_unknown_option_value_is_refused(options):
    with pytest.raises(InputError, match="but must be"):
        ReadOptions(**options)
