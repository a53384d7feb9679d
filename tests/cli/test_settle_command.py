import pytest

from tests.support.commands import vspsh
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store
from tests.support.runs import publish_curves
from vspsh.cli.output import out as terminal
from vspsh.market.calendar import DAY, days_between, hours_of

DAYS = days_between(DAY_OF_BIDS, DAY_OF_BIDS + 4 * DAY)


@pytest.fixture
def settle(capsys, warehouse, tmp_path):
    """Four days each offer 178 MW for an hour, which takes 200 of the first day's 400 MWh. Three have prices."""
    store(warehouse, {hour: 100 for day in DAYS[:3] for hour in hours_of(day)})
    for day in DAYS[:4]:
        publish_curves(warehouse, hill(), day, {9: [(178, 0)]}, level_mwh=400, expected_profit_usd=15_000)
    plant_file = write_plant(tmp_path)
    return lambda first, last: vspsh(capsys, "settle", "--plant", plant_file, "--from", first, "--to", last)


@pytest.mark.parametrize("columns", [40, 200])
def test_it_totals_the_settled_days_of_the_range_and_names_the_others(settle, monkeypatch, columns):
    monkeypatch.setattr(terminal, "_width", columns)
    code, out, err = settle(DAYS[1], DAYS[4])
    assert code == 0
    assert [line.split() for line in out.strip().splitlines()[-3:]] == [
        ["2025-06-11", "15,000", "16,800", "17,800", "0", "0", "-1,000", "0", "0", "0.0"],
        ["2025-06-12", "15,000", "-4,450", "0", "0", "0", "0", "0", "-4,450", "178.0"],
        ["total", "30,000", "12,350", "17,800", "0", "0", "-1,000", "0", "-4,450", "178.0"],
    ]
    assert "2025-06-10" not in out
    assert "not settled, for lack of energy prices: 2025-06-13" in err
    assert "no published bids for 2025-06-14" in err


def test_the_days_that_follow_from_the_range_are_settled_too(settle, warehouse):
    assert "warning" not in settle(DAYS[0], DAYS[0])[2]
    assert query(warehouse, "SELECT count(*) FROM current_settlements") == [(3,)]


@pytest.mark.parametrize(
    ("day", "words"),
    [(DAYS[3], "for lack of energy prices: 2025-06-13"), (DAYS[4], "no published bids for 2025-06-14")],
)
def test_a_range_with_nothing_to_show_fails_with_the_cause(settle, day, words):
    code, out, err = settle(day, day)
    assert (code, out, err.count("error:")) == (1, "", 1)
    assert words in err
