"""Airflow starts at noon, after offers have closed, with approval turned on. It runs its latest slot all the same."""

from datetime import time
from pathlib import Path

import pytest

from tests.support.airflow import BIDS, clock_at_latest, old_copies, running_airflow
from tests.support.plants import hill, plant_text
from tests.support.prices import energy, lmp_items
from tests.support.runs import publish_curves
from vspsh.market.calendar import DAY, bidding_time

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("watched_airflow")]


def test_held_bids_stand_nobody_is_asked_and_one_failed_plant_fails_the_run(tmp_path, pjm, warehouse):
    today, clock = clock_at_latest(time(12))
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(today - 20 * DAY, today + DAY))
    publish_curves(warehouse, hill(name="held"), today + DAY, {}, published_at=bidding_time(today + DAY))
    (tmp_path / "a.toml").write_text(plant_text(name="held"))
    (tmp_path / "b.toml").write_text(plant_text(name="no prices").replace("4242", "7"))
    (tmp_path / "c.toml").write_text(plant_text(name="unbid"))
    dags = old_copies(tmp_path / "dags", Path(__file__).parents[2] / "dags/vspsh_bids.py")

    with running_airflow(tmp_path, pjm, VSPSH_REQUIRE_APPROVAL="true", **clock, **dags) as up:
        assert up.finished_runs(BIDS, "scheduled", 1) == {"failed"}
        assert up.api(f"dags/{BIDS}/dagRuns/~/hitlDetails")["total_entries"] == 0
        assert sorted(up.query("SELECT plant, status FROM runs")) == [
            ("held", "published"),
            ("no prices", "failed"),
            ("unbid", "published"),
        ]
