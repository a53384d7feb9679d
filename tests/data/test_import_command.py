import os
from datetime import date
from pathlib import Path

import pytest

from tests.support.commands import vspsh
from tests.support.price_forms import Form, table_of, write_form, zipped
from tests.support.prices import energy, lmp_items, query, reserve, reserve_items, write_csv

AUTUMN = date(2025, 11, 2)
PRICES = energy(AUTUMN, AUTUMN)
HEADER = "datetime_beginning_utc,pnode_id,total_lmp_da\n"
FOLDER = os.environ.get("VSPSH_TEST_PRICES")


def test_a_much_changed_file_stores_the_clean_files_prices_and_says_what_it_read(capsys, tmp_path, warehouse):
    prices = {
        (zone, hour): round(price, 2) for hour, price in reserve(AUTUMN, AUTUMN).items() for zone in ("RTO", "MAD")
    }
    form = Form(
        "ancillary", ("ept",), numbers="accounting", format=";", encoding="utf-16", decorated=True, packing="gzip"
    )
    changed = write_form(tmp_path / "a.gz", table_of(prices, form), form)
    clean = write_form(tmp_path / "b.csv", table_of(prices, Form("results")), Form("results"))
    code, out, err = vspsh(capsys, "import", changed, clean)
    assert (code, err) == (0, "")
    assert out.splitlines()[:6] == [
        f"{changed}: 50 rows new, 0 changed, 0 unchanged, 0 set aside, 100 of other services skipped",
        "  feed da_ancillary_services; 2 zones; times are Eastern; prices have decimal commas",
        "  skipped as title, header or footer: line 1, 156",
        "  reserve prices in zone MAD, 2025-11-02 to 2025-11-02. Gaps: none",
        "  reserve prices in zone RTO, 2025-11-02 to 2025-11-02. Gaps: none",
        f"{clean}: 0 rows new, 0 changed, 50 unchanged, 0 set aside, 50 of other services skipped",
    ]
    assert query(warehouse, "SELECT count(*) FROM prices") == [(50,)]


@pytest.mark.parametrize(
    "rows", ["2025-07-04 17:00,1,20\n2025-07-04 17:00,1,21\n", "2025-07-04 17:00,1,#N/A\n"], ids=["clash", "no price"]
)
def test_a_refused_file_stores_nothing_and_the_next_is_imported(capsys, tmp_path, warehouse, rows):
    good = write_csv(tmp_path / "good.csv", lmp_items(PRICES))
    (tmp_path / "a.zip").write_bytes(zipped({"fine.csv": f"{HEADER}2025-07-05 17:00,1,20\n", "bad.csv": HEADER + rows}))
    code, _, err = vspsh(capsys, "import", tmp_path / "a.zip", good)
    assert (code, len(err.splitlines())) == (1, 1)
    assert err.startswith(f"error: {tmp_path}/a.zip/bad.csv: line ")
    assert query(warehouse, "SELECT origin FROM price_batches") == [("good.csv",)]
    assert query(warehouse, "SELECT count(*) FROM prices") == [(25,)]


def test_each_member_of_a_zip_is_a_batch_and_one_without_prices_is_named(capsys, tmp_path, warehouse):
    members = {
        "lmps.csv": write_csv(tmp_path / "a", lmp_items(PRICES)).read_bytes(),
        "reserve.csv": write_csv(tmp_path / "a", reserve_items(reserve(AUTUMN, AUTUMN))).read_bytes(),
        "readme.txt": "From the trading desk",
        "__MACOSX/._lmps.csv": b"\0\5\x16\7",
    }
    (tmp_path / "a.zip").write_bytes(zipped(members))
    code, _, err = vspsh(capsys, "import", tmp_path / "a.zip")
    assert (code, len(err.splitlines())) == (0, 1)
    assert f"skipped {tmp_path}/a.zip/readme.txt: has no header" in err
    assert query(warehouse, "SELECT origin, product FROM price_batches ORDER BY batch_id") == [
        ("a.zip/lmps.csv", "energy"),
        ("a.zip/reserve.csv", "reserve"),
    ]


def test_a_later_file_without_versions_corrects_a_price_with_a_warning(capsys, tmp_path, warehouse):
    for price in (20, 21):
        (tmp_path / f"{price}.csv").write_text(f"{HEADER}2025-07-04 17:00,1,{price}\n")
    _, _, err = vspsh(capsys, "import", tmp_path / "20.csv", tmp_path / "21.csv")
    assert "21.csv: 1 of its prices differ from stored ones of the same version" in err
    assert query(warehouse, "SELECT price_usd_per_mwh FROM current_prices") == [(21,)]


def test_a_file_that_contradicts_a_stored_version_is_refused_unless_it_is_to_replace_it(capsys, tmp_path, warehouse):
    header = HEADER.replace("\n", ",version_nbr\n")
    (tmp_path / "a.csv").write_text(f"{header}2025-07-04 17:00,1,20,1\n")
    (tmp_path / "b.csv").write_text(f"{header}2025-07-04 18:00,1,30,1\n2025-07-04 17:00,1,21,1\n")
    code, _, err = vspsh(capsys, "import", tmp_path / "a.csv", tmp_path / "b.csv")
    assert code == 1
    assert "b.csv: line 3: two different prices for one hour and version: '21' here, and 20.0 in the warehouse" in err
    assert query(warehouse, "SELECT price_usd_per_mwh FROM prices") == [(20,)]
    assert query(warehouse, "SELECT origin FROM price_batches") == [("a.csv",)]

    assert vspsh(capsys, "import", "--replace", tmp_path / "b.csv")[0] == 0
    assert query(warehouse, "SELECT price_usd_per_mwh FROM current_prices ORDER BY 1") == [(21,), (30,)]
    assert query(warehouse, "SELECT price_usd_per_mwh FROM prices ORDER BY 1") == [(20,), (21,), (30,)]


@pytest.mark.skipif(not FOLDER, reason="set VSPSH_TEST_PRICES to a folder of real exports")
def test_a_real_spreadsheet_is_read_and_no_real_time_file_passes_as_day_ahead(capsys, warehouse):
    files = sorted((Path(FOLDER) / "as_saved").glob("*.csv"))
    code, out, _ = vspsh(capsys, "import", *files)
    assert (code, "real-time reserve prices" in out, "real-time prices at node 1" in out) == (0, True, True)
    assert query(warehouse, "SELECT product, count(*), min(hour_beginning_utc) FROM prices GROUP BY 1 ORDER BY 1") == [
        ("energy", 744, "2023-07-01T04:00:00+00:00"),
        ("real_time", 199, "2024-01-01T05:00:00+00:00"),
        ("real_time_reserve", 720, "2024-09-01T04:00:00+00:00"),
    ]


def test_the_options_settle_a_files_doubts_and_other_nodes_are_counted(capsys, tmp_path, warehouse):
    path = tmp_path / "a.csv"
    path.write_text("When,Node,Cost\n2025-07-04 18:00,7,20\n2025-07-04 18:00,8,30\n")
    options = ["--hours", "ending", "--time-zone", "UTC", "--price-column", "Cost", "--time-column", "When"]
    code, out, err = vspsh(capsys, "import", path, "--node", "7", *options)
    assert (code, "taken to be day-ahead" in err) == (0, True)
    assert "1 of other nodes skipped" in out
    assert query(warehouse, "SELECT location, hour_beginning_utc, price_usd_per_mwh FROM prices") == [
        ("7", "2025-07-04T17:00:00+00:00", 20)
    ]


def test_an_empty_cell_in_a_days_row_is_set_aside_by_line_and_column(capsys, tmp_path, warehouse):
    (tmp_path / "a.csv").write_text(f"Date,{','.join(f'HE{n}' for n in range(1, 25))}\n2025-07-04,{',20' * 23}\n")
    code, _, err = vspsh(capsys, "import", tmp_path / "a.csv", "--node", "7")
    assert (code, "a.csv: line 2, column 2 is set aside: the price is missing" in err) == (0, True)
    assert query(warehouse, "SELECT row_number FROM rejected_prices") == [(2002,)]
