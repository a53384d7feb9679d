import json
import os
import sys
from pathlib import Path

import pytest

from tests.support.commands import run


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("VSPSH_TEST_MONTH"), reason="set VSPSH_TEST_MONTH to live a month of mornings")
def test_a_month_of_mishaps_breaks_no_promise():
    printed = run(sys.executable, "-m", "tests.mornings", "--days", 30, cwd=Path(__file__).parents[2])
    tally = json.loads(printed.splitlines()[-1])
    assert [name for name, count in tally.items() if not count] == [], "the month must meet every kind of mishap"
    assert min(tally["checks of delivery"], tally["checks of the level"], tally["mornings published"]) >= 20


@pytest.mark.slow
def test_a_week_of_real_time_mishaps_breaks_no_promise():
    printed = run(sys.executable, "-m", "tests.mornings", "--days", 6, "--real-time", cwd=Path(__file__).parents[2])
    tally = json.loads(printed.splitlines()[-1])
    assert [name for name in tally if not tally[name] and "error" not in name] == [], "it must meet every mishap"
    assert tally["revisions"] >= 100
    assert min(tally["checks of the level"], tally["revisions refused, with an alert"]) >= 1
