import csv
import io
import sys
from datetime import UTC, datetime

import pytest

from tests.support.commands import run, run_vspsh, vspsh
from tests.support.pjm_server import KEY
from tests.support.plants import write_plant
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, query, store_history, write_csv
from vspsh.market.calendar import DAY, beginning_of, day_of

TODAY = day_of(datetime.now(UTC))
THREE_DAYS = ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS + 2 * DAY)


@pytest.fixture
def plant(tmp_path):
    return "--plant", write_plant(tmp_path)


@pytest.fixture
def prices_file(tmp_path):
    return write_csv(tmp_path / "lmps.csv", lmp_items(energy(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS + DAY)))


def test_import_backfill_and_export_give_the_bids_file(capsys, warehouse, plant, prices_file, tmp_path):
    assert vspsh(capsys, "import", prices_file)[0] == 0
    code, out, err = vspsh(capsys, "backfill", *plant, *THREE_DAYS)
    assert (code, out.count("published run"), out.count("from the previous day's bids")) == (0, 3, 2)
    assert "starts at rest from initial_mwh" in err

    code, out, _ = vspsh(capsys, "export", *plant, *THREE_DAYS)
    rows = list(csv.DictReader(io.StringIO(out)))
    assert out.startswith(
        "plant,unit,operating_day,hour_ending,hour_beginning_utc,mode,product,segment,mw,price_usd_per_mwh,"
        "economic_min_mw,economic_max_mw\n"
        "hill,U1,2025-06-10,1,2025-06-10T04:00:00+00:00,"
    )
    stored = query(warehouse, "SELECT mw, price_usd_per_mwh FROM current_bids ORDER BY hour_beginning_utc, segment")
    assert [(float(row["mw"]), float(row["price_usd_per_mwh"])) for row in rows] == stored
    assert len({row["hour_beginning_utc"] for row in rows}) == 72

    vspsh(capsys, "export", *plant, *THREE_DAYS, "--out", tmp_path / "bids.csv")
    assert (tmp_path / "bids.csv").read_text() == out


def test_bidding_an_earlier_day_warns_that_the_later_ones_are_stale_until_they_are_redone(capsys, warehouse, plant):
    store_history(warehouse, days_after=2)
    vspsh(capsys, "backfill", *plant, "--from", DAY_OF_BIDS + DAY, "--to", DAY_OF_BIDS + 2 * DAY)
    stale = "the bids start from 1,200.0 MWh, but the level is now 62.3 MWh"
    assert stale in vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)[2]
    assert stale in vspsh(capsys, "export", *plant, *THREE_DAYS)[2]

    vspsh(capsys, "backfill", *plant, *THREE_DAYS)
    assert "stale" not in vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)[2]  # the same inputs again
    assert vspsh(capsys, "export", *plant, *THREE_DAYS)[2] == ""


def test_bid_prints_the_day_and_obeys_the_choice_of_solver(capsys, warehouse, plant):
    store_history(warehouse)
    code, out, _ = vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS, "--solver", "cp-sat")
    assert code == 0
    assert "hill: bids for 2025-06-10" in out
    assert query(warehouse, "SELECT solver FROM runs") == [("cp-sat",)]


def test_the_commands_never_import_airflow(plant, prices_file):
    script = (
        "import sys, contextlib; from vspsh.cli.app import main\n"
        "with contextlib.suppress(SystemExit): main(['import', sys.argv[1]])\n"
        "with contextlib.suppress(SystemExit): main(['bid', *sys.argv[2:]])\n"
        "print('airflow' in sys.modules)"
    )
    out = run(sys.executable, "-c", script, prices_file, *plant, "--day", DAY_OF_BIDS)
    assert "published run 1" in out
    assert out.endswith("False\n")


def test_import_lists_gaps_and_bad_rows_and_goes_on_past_a_refused_file(capsys, tmp_path):
    prices = energy(DAY_OF_BIDS, DAY_OF_BIDS) | {
        beginning_of(DAY_OF_BIDS): "n/a",
        beginning_of(DAY_OF_BIDS + 3 * DAY): 30,
    }
    code, out, err = vspsh(capsys, "import", tmp_path / "absent.csv", write_csv(tmp_path / "a.csv", lmp_items(prices)))
    assert code == 1
    assert "24 rows new, 0 changed, 0 unchanged, 1 set aside" in out
    assert "2025-06-10 has 23 of 24 hours; 2025-06-13 has 1 of 24 hours; no prices for 2025-06-11 to 2025-06-12" in out
    assert "absent.csv: can't be read" in err
    assert "line 2 is set aside" in err


def test_import_warns_of_a_file_that_is_all_superseded(capsys, tmp_path):
    items = lmp_items(energy(DAY_OF_BIDS, DAY_OF_BIDS), row_is_current=False)
    assert "every row is marked as superseded" in vspsh(capsys, "import", write_csv(tmp_path / "a.csv", items))[2]


def test_pull_stores_corrections_and_tells_of_days_not_posted(capsys, pjm, warehouse, plant):
    prices, days = energy(TODAY, TODAY), ("--from", TODAY, "--to", TODAY + DAY)
    pjm.feeds["da_hrl_lmps"] = lmp_items(prices)
    code, _, err = vspsh(capsys, "pull", *plant, *days)
    assert code == 0
    assert f"not posted yet, or not held by PJM: {TODAY + DAY}" in err

    pjm.feeds["da_hrl_lmps"][0] |= {"total_lmp_da": 77, "version_nbr": 2}
    code, out, err = vspsh(capsys, "pull", *plant, *days)
    assert "0 rows new, 1 changed" in err
    assert query(warehouse, "SELECT price_usd_per_mwh FROM current_prices WHERE version = 2") == [(77,)]
    assert KEY not in out + err


def test_backfill_pulls_its_history_a_year_at_a_time(capsys, pjm, plant):
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(TODAY - 20 * DAY, TODAY))
    assert vspsh(capsys, "backfill", *plant, "--from", TODAY - 2 * DAY, "--to", TODAY)[0] == 0
    assert [feed for feed, _ in pjm.requests] == ["da_hrl_lmps", "da_hrl_lmps", "load_frcstd_hist"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("bid", "--day", DAY_OF_BIDS), "Import or pull 2025-05-27 to 2025-06-09"),
        (("pull", *THREE_DAYS), "Set PJM_API_KEY"),
        (("export", *THREE_DAYS), "no published bids for 2025-06-10 to 2025-06-12"),
        (("backfill", "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS - DAY), "is after --to"),
    ],
)
def test_a_failure_is_one_line_that_names_the_cause(capsys, plant, arguments, words):
    code, out, err = vspsh(capsys, *arguments, *plant)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert words in err


def test_a_bad_day_or_setting_is_named(capsys, plant, monkeypatch):
    code, _, err = vspsh(capsys, "bid", *plant, "--day", "2025-02-30")
    assert code == 2
    assert "Write it as YYYY-MM-DD" in err
    monkeypatch.setenv("VSPSH_PJM_REQUESTS_PER_MINUTE", "many")
    assert "VSPSH_PJM_REQUESTS_PER_MINUTE is not valid" in vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)[2]


def test_a_name_stays_text_in_the_terminal_the_warehouse_and_a_spreadsheet(capsys, warehouse, tmp_path):
    name, day = "=[red]it's, 100%", ("--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)
    plant = "--plant", write_plant(tmp_path, name=name)
    store_history(warehouse)
    assert name in vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)[1]
    assert query(warehouse, "SELECT DISTINCT plant FROM current_bids") == [(name,)]
    assert next(csv.DictReader(io.StringIO(vspsh(capsys, "export", *plant, *day)[1])))["plant"] == f"'{name}"


def test_a_terminal_that_cannot_show_a_name_still_gets_the_bids(warehouse, tmp_path, monkeypatch):
    store_history(warehouse)
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    out = run_vspsh("bid", "--plant", write_plant(tmp_path, name="Zoë"), "--day", DAY_OF_BIDS)
    assert "Zo\\xeb: bids for" in out
