"""No upload loses a row, and no record is far from what the ledger knows."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.inputs.conftest import CASES, JULY_15, REFERENCE
from tests.support.prices import query

GOOD = (CASES / "meter_good.csv").read_text()


@pytest.fixture
def record(run, history):
    return lambda kind, *arguments: run("record", kind, "--plant", REFERENCE, *arguments)


def test_metered_output_with_no_sign_is_refused_and_the_signed_file_is_not(record, warehouse):
    code, _, err = record("metered", "meter_unsigned.csv")
    assert (code, "U1 generates 3,430 MWh on 2024-07-15, but the reservoir held 1,200" in err) == (1, True)
    assert "Is the sign right" in err
    assert query(warehouse, "SELECT count(*) FROM metered_output") == [(0,)]
    assert record("metered", "meter_good.csv")[::2] == (0, "")


def test_pumping_that_overfills_the_reservoir_is_taken_once_a_level_allows_it(record, tmp_path):
    (tmp_path / "a.csv").write_text(GOOD.replace("260", "-260").split("U1,2024-07-15T19")[0])
    assert "would be full by hour ending 14" in record("metered", tmp_path / "a.csv")[2]
    assert record("level", "--mwh", 100, "--at", JULY_15)[0] == 0
    assert record("metered", tmp_path / "a.csv")[0] == 0


def test_a_meter_that_reads_zero_through_its_awards_gets_a_warning(record, tmp_path):
    assert record("awards", "meter_good.csv")[0] == 0
    (tmp_path / "a.csv").write_text(GOOD.replace("-270", "0").replace("260", "0"))
    code, _, err = record("metered", tmp_path / "a.csv")
    assert (code, "the meter reads 0 in 13 hours that have an award" in err) == (0, True)


@pytest.mark.parametrize("kind", ["metered", "awards"])
@pytest.mark.parametrize("factor", [1000, 0.001])
def test_power_on_another_scale_is_refused(record, tmp_path, kind, factor):
    (tmp_path / "a.csv").write_text(GOOD.replace("270", f"{270 * factor}").replace("260", f"{260 * factor}"))
    code, _, err = record(kind, tmp_path / "a.csv")
    assert (code, "Is it in kW?" in err or "Give MW" in err) == (1, True)


@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_row_with_another_separator_is_refused_by_its_line(record, tmp_path, line):
    lines = (CASES / "meter_mixed_separators.csv").read_text().replace(";", ",").splitlines()
    lines[line - 1] = lines[line - 1].replace(",", ";")
    (tmp_path / "a.csv").write_text("\n".join(lines))
    code, _, err = record("metered", tmp_path / "a.csv")
    assert (code, f"line {line}: its cells do not match the header" in err) == (1, True)


@pytest.mark.parametrize(("kind", "table"), [("metered", "metered_output"), ("awards", "recorded_awards")])
def test_times_as_pjm_writes_them_have_the_month_first(record, warehouse, kind, table):
    assert record(kind, "meter_pjm_times.csv")[0] == 0
    assert query(warehouse, f"SELECT min(hour_beginning_utc) FROM {table}") == [("2024-07-08T04:00:00+00:00",)]


@pytest.mark.parametrize(
    "arguments",
    [
        ["metered", "old.csv"],
        ["awards", "old.csv"],
        ["level", "--mwh", 900, "--at", "2014-07-15"],
        ["outage", "--unit", "U1", "--begins", "2042-07-15", "--ends", "2042-07-16"],
        ["inflow", "--mwh-per-hour", 5, "--begins", "2023-07-15", "--ends", "2023-07-16"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_date_that_is_years_from_the_ledger_is_refused(record, warehouse, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text(GOOD + "U1,2021-07-15T04:00Z,0\n")
    code, _, err = record(*arguments)
    assert (code, "Check the year" in err) == (1, True), err
    assert query(warehouse, "SELECT count(*) FROM plant_records") == [(0,)]


def test_an_outage_may_be_planned_for_next_year_however_old_the_ledger_is(record):
    begins = datetime.now(UTC).date() + timedelta(days=360)
    assert record("outage", "--unit", "U1", "--begins", begins, "--ends", begins + timedelta(days=9))[0] == 0
