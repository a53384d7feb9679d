"""`vspsh study`, as a user runs it."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from tests.support.commands import vspsh
from tests.support.plants import PLANT, write_plant
from tests.support.prices import DAY_OF_BIDS, query, store_history
from vspsh.market.calendar import DAY
from vspsh.paper.studies import trials


@pytest.fixture
def study(capsys, tmp_path, warehouse):
    """Runs a study, and gives its folder and what it printed."""
    store_history(warehouse)

    def run(name, *arguments, plant_file=None, code=0, **choices):
        plant_file, folder = plant_file or write_plant(tmp_path, **choices), tmp_path / "new" / "folder"
        done = vspsh(capsys, "study", name, "--plant", plant_file, "--day", DAY_OF_BIDS, "--out", folder, *arguments)
        assert done[0] == code, done
        return folder, done[1] + done[2]

    return run


def table_of(folder, name):
    assert imread(folder / f"{name}.png").std() > 0.05  # not blank
    return pd.read_csv(folder / f"{name}.csv")


def test_sensitivity_tries_the_papers_values_and_publishes_nothing(study, warehouse):
    table = table_of(study("sensitivity")[0], "sensitivity")
    assert table.groupby("parameter")["value"].apply(list).to_dict() == {
        "price_scale": [0.8, 0.9, 1, 1.1, 1.2],
        "segments": [3, 5, 8, 10, 20],
        "efficiency": [0.75, 0.8, 0.85, 0.9, 0.95],
    }
    profit = table.set_index(["parameter", "value"])["model_profit_usd"]
    # The objective is linear in the prices, and no constraint depends on their size.
    assert (profit["price_scale"] / profit["price_scale"].index).std() < 1
    assert profit["efficiency"].is_monotonic_increasing
    assert profit["segments", 20] > profit["segments", 5] == profit["price_scale", 1]
    assert table["model_profit_usd_per_mw"].tolist() == pytest.approx(table["model_profit_usd"] / 265, abs=0.01)
    assert (set(table["strategy"]), query(warehouse, "SELECT count(*) FROM runs")) == ({"paper"}, [(0,)])


@pytest.mark.parametrize("strategy", ["paper", "market"])
def test_only_the_relaxed_plan_breaks_the_head_limits(study, strategy):
    table = table_of(study("ablation", "--strategy", strategy, reserve=True)[0], "ablation")
    one, full, relaxed = table.itertuples()
    assert table["configuration"].tolist() == ["one_segment", "full", "head_relaxed"]
    assert one.head_violation_rate == full.head_violation_rate == 0 < relaxed.head_violation_rate
    assert one.model_profit_usd <= full.bound_usd
    assert full.model_profit_usd <= relaxed.bound_usd


def test_complexity_counts_both_of_the_papers_models(study, monkeypatch):
    monkeypatch.setattr(trials, "SEGMENT_COUNTS", (2, 3))
    table = table_of(study("complexity", "--literal-limit-s", 1)[0], "complexity").set_index(["model", "segments"])
    # Energy only, with 3 scenarios: each segment adds 4 binaries to 72 scenario-hours, and 2 prices to 24 hours.
    assert table["variables"]["literal"].diff()[3] == 4 * 72 + 2 * 24
    assert (table["constraints"]["compact"] < table["constraints"]["literal"]).all()
    assert table[["nodes", "solve_seconds"]].notna().all(axis=None)


def test_complexity_takes_the_market_strategy_past_ten_segments(study, monkeypatch):
    monkeypatch.setattr(trials, "SEGMENT_COUNTS", (3, 20))
    table = table_of(study("complexity", "--strategy", "market", "--solver", "cp-sat")[0], "complexity")
    assert table["variables"][1] > table["variables"][0]
    assert table["nodes"].isna().all()


def test_a_trial_with_no_solution_is_a_row_and_the_others_stand(study):
    folder, printed = study("ablation", paper=f"final_mwh = 1500\ncharge_probability = {[1] * 24}")
    assert table_of(folder, "ablation")["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert re.search(r"one_segment +1 +infeasible", printed)


def test_a_final_level_between_what_the_segments_reach_is_proved_out_of_reach(study):
    # Pumping gains multiples of 51.62 MWh, so the level passes from 2,387.3 to over the top.
    folder, printed = study("ablation", paper=f"final_mwh = 2390\ncharge_probability = {[1] * 24}")
    assert set(table_of(folder, "ablation")["status"]) == {"infeasible"}
    assert "head_relaxed, 5: no schedule takes every scenario" in printed


def test_a_case_study_gives_what_a_bid_would(study, capsys, tmp_path, warehouse):
    base_day = DAY_OF_BIDS - 3 * DAY
    folder, printed = study("case", "--base-day", base_day, reserve=True)
    assert "not an attainable profit" in printed
    assert all(imread(folder / f"{name}.png").std() > 0.05 for name in ("scenarios", "envelopes", "bids", "levels"))

    plant_file = write_plant(tmp_path, reserve=True, paper=f"base_day = {base_day}")
    assert "by farthest (used)" in vspsh(capsys, "bid", "--plant", plant_file, "--day", DAY_OF_BIDS)[1]
    for name, table, columns in (
        ("hourly_profit", "paper_hours", ["energy_revenue_usd", "profit_usd"]),
        ("scenarios", "paper_paths", ["scenario", "level_mwh", "head_m"]),
        ("bid_prices", "paper_prices", ["mw", "price_usd_per_mwh"]),
    ):
        stored = np.array(query(warehouse, f"SELECT {', '.join(columns)} FROM {table} ORDER BY rowid"))
        assert pd.read_csv(folder / f"{name}.csv")[columns].to_numpy() == pytest.approx(stored, abs=1e-3)


def test_a_case_study_of_a_day_of_rest_has_empty_prices(study):
    folder, _ = study("case", paper=f"charge_probability = {[1] * 24}")
    assert pd.read_csv(folder / "bid_prices.csv").empty


def test_a_case_study_of_several_units_takes_the_market_strategy_and_any_name(study, tmp_path):
    plant_file = write_plant(tmp_path)
    second = PLANT[PLANT.index("[[units]]") :].replace('"U1"', r"'$\oops$'")
    plant_file.write_text(plant_file.read_text() + second)
    assert "has 2 units, but the paper's model has one" in study("case", plant_file=plant_file, code=1)[1]
    folder, _ = study("case", "--strategy", "market", plant_file=plant_file)
    assert table_of(folder, "scenarios")["level_mwh"].between(0, 2400).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--base-day", DAY_OF_BIDS), "base day 2025-06-10 is not before 2025-06-10"),
        (("--base-day", "2024-01-01"), "base day 2024-01-01 lacks 24 of its 24 energy prices"),
        (("--base-day", "2025-06-01", "--strategy", "market"), "--base-day is for the paper strategy"),
    ],
)
def test_a_bad_base_day_is_refused_before_anything_is_written(study, arguments, words):
    folder, printed = study("ablation", *arguments, code=1)
    assert words in printed
    assert not folder.exists()
