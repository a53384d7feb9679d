import csv
import json
from datetime import UTC, date, datetime

import openpyxl
import pytest

from tests.support.commands import vspsh
from tests.support.pages import Page
from tests.support.plants import hill, plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, query, store, store_history, write_csv
from vspsh.common.money import usd
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.pipeline import steps
from vspsh.plant.options import SolverOptions

PLAN, WATER = "Price, MW and level by hour", "The value of water"
SPRING, AUTUMN = date(2025, 3, 9), date(2025, 11, 2)


def report(capsys, plant, day=DAY_OF_BIDS):
    code, _, err = vspsh(capsys, "report", "--plant", plant, "--day", day, "--out", plant.with_suffix(".html"))
    assert code == 0, err
    return Page(plant.with_suffix(".html").read_text(encoding="utf-8"))


def sheet_rows(capsys, plant, day):
    days, file = ("--plant", plant, "--from", day, "--to", day), plant.with_suffix(".XLSX")
    assert vspsh(capsys, "export", *days, "--out", file)[0] == 0
    headings, *rows = openpyxl.load_workbook(file)[str(day)].rows
    return [{top.value: cell for top, cell in zip(headings, row, strict=True)} for row in rows]


def test_a_report_gains_the_actual_prices_and_agrees_with_settlement(capsys, tmp_path, warehouse):
    store_history(warehouse)
    plant, run = write_plant(tmp_path, reserve=True), steps.bid(warehouse, hill(reserve=True), DAY_OF_BIDS, None)
    page = report(capsys, plant)
    assert {PLAN, WATER, "Reserve prices", "Operating points of U1"} < set(page.charts)
    assert (page.is_one_file, plant.with_suffix(".html").stat().st_size < 2e6) == (True, True)
    assert f"Expected profit {usd(run.expected_profit_usd)} in cash" in page.text
    assert "Estimated profit" not in page.text
    assert run.warnings["solve"][0] in page.text

    store_history(warehouse, days_before=0, days_after=1)
    vspsh(capsys, "settle", "--plant", plant, "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)
    ((profit_usd,),) = query(warehouse, "SELECT realized_profit_usd FROM current_settlements")
    page = report(capsys, plant)
    assert f"Estimated profit {usd(profit_usd)} in cash, until real-time prices are in" in page.text
    assert sum(attributes.get("class") == "step cleared" for _, attributes in page.tags) == 24


def test_a_report_shows_failed_checks_and_keeps_names_as_text(capsys, tmp_path, warehouse):
    prices = energy(DAY_OF_BIDS - 20 * DAY, DAY_OF_BIDS - DAY) | {beginning_of(DAY_OF_BIDS - 5 * DAY): "<script>"}
    vspsh(capsys, "import", write_csv(tmp_path / "prices.csv", lmp_items(prices)))
    plant = tmp_path / "plant.toml"
    plant.write_text(plant_text(name="<script>'{{ 7*7 }}").replace('"U1"', "'$x^$ <link>'"))
    vspsh(capsys, "bid", "--plant", plant, "--day", DAY_OF_BIDS)
    page = report(capsys, plant)
    assert (page.is_one_file, "Operating points of $x^$ <link>" in page.charts) == (True, True)
    for words in (
        "<script>'{{ 7*7 }}: bids for Tuesday 2025-06-10 published",
        "price_present:",
        "interpolated 1 missing",
    ):
        assert words in page.text


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_the_paper_has_a_report_too_on_a_clock_change_day(capsys, tmp_path, warehouse, day):
    store_history(warehouse, day, days_after=1)
    steps.bid(warehouse, hill(paper="", reserve=True), day, None)
    charts = report(capsys, write_plant(tmp_path), day).charts
    assert (PLAN in charts, WATER in charts) == (True, False)


def test_degraded_bids_say_so_wherever_they_are_read(capsys, tmp_path, warehouse):
    store_history(warehouse)
    plant, rests = tmp_path / "plant.toml", "the plant rests all day"
    plant.write_text(plant_text().replace("gap = 0.1", "time_limit_s = 1e-6"))
    code, out, err = vspsh(capsys, "bid", "--plant", plant, "--day", DAY_OF_BIDS)
    assert (code, "DEGRADED" in out, rests in err) == (0, True, True)
    assert rests in vspsh(capsys, "export", "--plant", plant, "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS)[2]
    assert rests in report(capsys, plant).text
    assert rests in sheet_rows(capsys, plant, DAY_OF_BIDS)[-1]["Plant"].value


def test_there_is_no_report_without_bids(capsys, tmp_path):
    code, _, err = vspsh(
        capsys, "report", "--plant", write_plant(tmp_path), "--day", DAY_OF_BIDS, "--out", "never.html"
    )
    assert (code, "hill has no published bids for 2025-06-10" in err) == (1, True)


@pytest.mark.parametrize(
    ("day", "first_hours"),
    [
        (SPRING, [(1, None, "00:00 EST"), (2, None, "01:00 EST"), (4, None, "03:00 EDT")]),
        (AUTUMN, [(1, None, "00:00 EDT"), (2, None, "01:00 EDT"), (2, "yes", "01:00 EST"), (3, None, "02:00 EST")]),
    ],
)
def test_the_sheet_has_the_curves_of_the_bids_file_by_hour_ending(capsys, tmp_path, warehouse, day, first_hours):
    store_history(warehouse, day)
    steps.bid(warehouse, hill(reserve=True), day, None)
    plant = write_plant(tmp_path)
    rows = [{heading: cell.value for heading, cell in row.items()} for row in sheet_rows(capsys, plant, day)]
    hours = [(row["Hour ending"], row["Repeated hour"], row["Begins, Eastern"]) for row in rows]
    assert (hours[: len(first_hours)], hours[-1][0], len(hours)) == (first_hours, 24, 23 if day == SPRING else 25)

    in_sheet = [
        (row["Mode"], product.lower(), row[f"{product} {number} MW"], row[f"{product} {number} $/MWh"])
        for row in rows
        for product in ("Energy", "Reserve")
        for number in range(1, 11)
        if row.get(f"{product} {number} MW") is not None
    ]
    in_file = csv.DictReader(vspsh(capsys, "export", "--plant", plant, "--from", day, "--to", day)[1].splitlines())
    assert in_sheet == [(r["mode"], r["product"], float(r["mw"]), float(r["price_usd_per_mwh"])) for r in in_file]


def test_a_name_in_the_sheet_is_never_a_formula(capsys, tmp_path, warehouse):
    store_history(warehouse)
    plant = tmp_path / "plant.toml"
    plant.write_text(plant_text(name="=1+1").replace('"U1"', '"#N/A"'))
    vspsh(capsys, "bid", "--plant", plant, "--day", DAY_OF_BIDS)
    row = sheet_rows(capsys, plant, DAY_OF_BIDS)[0]
    assert [(row[name].value, row[name].data_type) for name in ("Plant", "Unit")] == [("=1+1", "s"), ("#N/A", "s")]


def test_status_exits_by_the_worst_of_tomorrows_plants(capsys, tmp_path, warehouse, monkeypatch):
    def status(*options):
        code, out, _ = vspsh(capsys, "status", "--json", *options)
        return code, [one["status"] for one in json.loads(out)]

    tomorrow = day_of(datetime.now(UTC)) + DAY
    store(warehouse, energy(tomorrow - 20 * DAY, tomorrow - DAY))
    monkeypatch.setenv("VSPSH_PLANTS", str(tmp_path))
    assert status() == (1, [])  # no plants is not all well
    a, _ = (write_plant(tmp_path, name=name) for name in ("a", "b'--"))
    steps.bid(warehouse, hill(name="a"), tomorrow, None)
    assert status("--day", tomorrow) == (1, ["published", "missing"])
    assert vspsh(capsys, "status", "--plant", a)[:2] == (0, f"a, {tomorrow}: published\n")
    steps.bid(warehouse, hill(name="b'--").changed(solver=SolverOptions(time_limit_s=1e-6)), tomorrow, None)
    assert status("--day", tomorrow) == (3, ["published", "degraded"])
    vspsh(capsys, "record", "level", "--plant", a, "--mwh", 300)
    assert status("--day", tomorrow) == (1, ["stale", "degraded"])
