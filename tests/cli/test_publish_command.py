"""`vspsh publish`, with the bids file and the sheet as `export` writes them."""

from datetime import date

import openpyxl
import pytest

from tests.support.commands import vspsh
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from tests.support.runs import initial_state, publish_curves
from vspsh.market.calendar import DAY
from vspsh.warehouse.tables import metadata

CURVES = {2: [(-250, 10.88), (0, 30)], 17: [(100, 0), (178, 60)]}
BIDS = (
    "SELECT unit, hour_beginning_utc, mode, product, segment, mw, price_usd_per_mwh FROM current_bids ORDER BY 2, 4, 5"
)


@pytest.fixture
def do(capsys, tmp_path, warehouse):
    return lambda *words: vspsh(capsys, *words, "--plant", write_plant(tmp_path, reserve=True))


@pytest.fixture
def exported(do, tmp_path, warehouse):
    store_history(warehouse, days_after=2)

    def export(suffix, days=(DAY_OF_BIDS,), curves=CURVES, **more):
        for day in days:
            publish_curves(warehouse, hill(reserve=True), day, curves, level_mwh=1200, **more)
        do("export", "--from", days[0], "--to", days[-1], "--out", tmp_path / f"bids.{suffix}")
        return tmp_path / f"bids.{suffix}"

    return export


def row_counts(warehouse):
    return {table: query(warehouse, f"SELECT count(*) FROM {table}") for table in metadata.tables}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("day", [DAY_OF_BIDS, date(2025, 3, 9), date(2025, 11, 2)])
def test_what_is_exported_is_published_unchanged_and_marked_as_edited(do, exported, warehouse, suffix, day):
    path = exported(suffix, [day], {1: [(100, 0)], 2: [(90, 0), (150, 45.5)]}, reserve_mw=20)
    before = query(warehouse, BIDS)
    assert (do("publish", path)[0], query(warehouse, BIDS)) == (0, before)
    assert query(warehouse, "SELECT run_id, strategy, edited_from FROM runs")[-1] == (2, "edited", path.name)
    assert f"a person edited these bids, in {path.name}" in do("status", "--day", day)[1]


def test_an_edit_in_the_sheet_becomes_current_and_moves_the_next_days_level(do, exported, warehouse):
    path = exported("xlsx", curves={17: [(100, 0)]})
    workbook = openpyxl.load_workbook(path)
    headings = [cell.value for cell in workbook.active[1]]
    workbook.active.cell(19, 1 + headings.index("Energy 1 MW"), 178)
    workbook.create_sheet("Notes").append(["Checked at the desk"])
    workbook.save(path)
    code, _, err = do("publish", path)
    assert "skipped" in err.partition("[Notes]")[0]
    assert (code, query(warehouse, "SELECT hour_ending, mw FROM current_bids WHERE mw <> 0")) == (0, [(18, 178)])
    assert "the economic minimum, maximum or commit status does not match the curve" in err
    assert initial_state(warehouse, hill(), DAY_OF_BIDS + DAY).initial.state.level_mwh == pytest.approx(1000)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2,178.0,60.0", "2,300.0,60.0", ["2025-06-11 hour ending 18", "300"]),
        ("2,178.0,60.0", "2,178.05,60.0", ["2025-06-11 hour ending 18", "tenth"]),
        ("2,178.0,60.0", "2,178.0,-5", ["2025-06-11 hour ending 18", "price"]),
        ("2,178.0,60.0", "1,178.0,60.0", ["2025-06-11 hour ending 18", "segment 1 twice"]),
        ("2,178.0,60.0", "2,lots,60.0", ["line", "mw 'lots' is not a number"]),
        ("off,energy,1,0.0", "discharge,energy,1,237.0", ["2025-06-11 hour ending", "draw the level down to"]),
        (
            "hill,U1,2025-06-11,24,",
            "hill,U1,2025-06-11,23,",
            ["hour ending 24", "does not match operating_day and hour_ending"],
        ),
        ("hill,U1", "hill,U2", ["'U2' is no unit"]),
        ("hill,U1", "dale,U1", ["'dale' is another plant"]),
        ("hill,U1,2025-06-11,24,2025-06-12T03:00:00+00:00,off,energy,1,0.0,0.00,0.0,0.0", "", ["hour ending 24"]),
    ],
)
def test_a_fault_on_the_second_day_is_named_and_nothing_changes(do, exported, warehouse, old, new, words):
    path, second_day = exported("csv", [DAY_OF_BIDS, DAY_OF_BIDS + DAY]), f"hill,U1,{DAY_OF_BIDS + DAY},1,"
    first, second = path.read_text().split(second_day)
    path.write_text(first + (second_day + second).replace(old, new))
    before = row_counts(warehouse)
    code, _, err = do("publish", path)
    assert (code, row_counts(warehouse)) == (1, before)
    assert [word for word in words if word not in err] == [], err


def test_the_sheet_gives_the_terms_that_make_the_curves_clear_as_modelled(exported):
    headings, *rows = openpyxl.load_workbook(exported("xlsx")).active.values
    terms = [headings.index(name) for name in ("Economic min MW", "Economic max MW", "Commit status", "At any price")]
    no_limit = "The price of Energy 1 is no limit."
    assert [[rows[hour][at] for at in terms] for hour in (0, 2, 17)] == [
        [0, 0, "Must Run", "Nothing clears: it is a self-schedule of 0 MW."],
        [-250, 0, "Must Run", f"No MW are certain to clear. Buys 250.0 MW at any price under $30.00. {no_limit}"],
        [100, 178, "Must Run", f"Sells 100.0 MW at any price. {no_limit}"],
    ]
    assert {row[headings.index("Curve type")] for row in rows} == {"Steps, no slope"}
