"""The command, the page and the export give one status, from today's plant file and records."""

import openpyxl
import pytest
import time_machine

from tests.support.commands import vspsh
from tests.support.desk import Desk
from tests.support.pages import Page
from tests.support.plants import plant_text, write_plant
from tests.support.prices import DAY_OF_BIDS, store_history
from vspsh.market.calendar import DAY, bidding_time

DAYS = "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS
DERATED = plant_text().replace("max_mw = [237, 265, 265]", "max_mw = [150, 150, 150]")


@pytest.fixture
def clock():
    with time_machine.travel(bidding_time(DAY_OF_BIDS), tick=False) as clock:
        yield clock


@pytest.fixture
def plant_file(clock, capsys, tmp_path, warehouse):
    store_history(warehouse)
    vspsh(capsys, "bid", "--plant", write_plant(tmp_path), "--day", DAY_OF_BIDS)
    return tmp_path / "hill.toml"


@pytest.fixture
def shown(capsys, tmp_path, monkeypatch, plant_file):
    monkeypatch.setenv("VSPSH_PLANTS", str(plant_file))

    def everywhere():
        plant, sheet, report = ("--plant", plant_file), tmp_path / "bids.xlsx", tmp_path / "report.html"
        vspsh(capsys, "report", *plant, "--day", DAY_OF_BIDS, "--out", report)
        return {
            "status": vspsh(capsys, "status", *plant, "--day", DAY_OF_BIDS)[1],
            "export": vspsh(capsys, "export", *plant, *DAYS, "--out", sheet)[2],
            "sheet": str(list(openpyxl.load_workbook(sheet).active.values)),
            "report": Page(report.read_text()).text,
            "page": Desk().page("").text,
        }

    return lambda words: {place for place, text in everywhere().items() if words in " ".join(text.split())}


EVERYWHERE = {"status", "export", "sheet", "report", "page"}


def test_an_outage_shows_everywhere_until_the_day_is_bid_again(capsys, plant_file, shown):
    plant, outage = ("--plant", plant_file), ("--unit", "U1", "--begins", DAY_OF_BIDS, "--ends", DAY_OF_BIDS + DAY)
    assert shown("stale") == set()
    vspsh(capsys, "record", "outage", *plant, *outage)
    assert shown("stale") == shown("is offered during an outage") == EVERYWHERE
    assert vspsh(capsys, "status", *plant)[0] == 1
    vspsh(capsys, "bid", *plant, "--day", DAY_OF_BIDS)
    assert shown("stale") == set()


def test_a_derating_in_the_plant_file_shows_everywhere_until_the_day_has_ended(clock, plant_file, shown):
    plant_file.write_text(DERATED)
    assert shown("the plant can no longer deliver the bids") == EVERYWHERE
    clock.shift(2 * DAY)
    assert shown("stale") == set()


@pytest.mark.parametrize(
    ("old", "new", "is_stale"),
    [
        ("pnode_id = 4242", "pnode_id = 7", True),
        ("max_mwh = 2400", "max_mwh = 1300", True),
        ("continuous_mode = true", "continuous_mode = false", True),
        ('"U1"', '"North"', True),
        ("start_cost_usd = 1000", "start_cost_usd = 1001", False),
        ("kept_scenarios = 8", "kept_scenarios = 9", False),
    ],
)
def test_a_changed_plant_file_makes_bids_stale_only_if_they_no_longer_hold(capsys, plant_file, old, new, is_stale):
    plant_file.write_text(plant_text().replace(old, new))
    code, out, _ = vspsh(capsys, "status", "--plant", plant_file)
    assert (code, "stale" in out) == (int(is_stale), is_stale)
