"""Plants whose offers and settlements on synthetic prices are on record, in `recorded/`.

A change that is meant to move these numbers records them again: `python -m tests.golden.cases`.
"""

import io
import json
import os
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from datetime import date
from pathlib import Path

from tests.support.plants import plant_text
from tests.support.prices import store_history
from vspsh.cli.app import main
from vspsh.market.calendar import DAY
from vspsh.settings import load_settings
from vspsh.warehouse.database import open_warehouse

RECORDED = Path(__file__).with_name("recorded")
FIRST_DAY = date(2025, 3, 8)  # so that the second day has a clock change

SECOND_UNIT = """
[[units]]
name = "U2"
efficiency = 0.87
min_run_hours = 3
min_rest_hours = 1
outages = [{begins = 2025-03-09T15:00:00, ends = 2025-03-09T19:00:00}]
generating = {head_m = [280, 325], min_mw = [40, 45], max_mw = [100, 120], variable_cost_usd_per_mwh = 1}
pumping = {head_m = [280, 325], min_mw = [110, 110], max_mw = [110, 110], start_cost_usd = 300}
"""
LIMITS = "inflow_mwh_per_hour = 4\nmargin_mwh = 20\nrequired_levels = [{hour_ending = 6, min_mwh = 900}]"


def with_key(text, table, keys):
    return text.replace(f"[{table}]", f"[{table}]\n{keys}")


PLANTS = {
    "energy": plant_text(),
    "reserve": plant_text(reserve=True),
    "ar1": with_key(plant_text(reserve=True), "strategy.market", 'generator = "ar1"'),
    "risk": with_key(plant_text(), "strategy.market", "cvar_weight = 0.5"),
    "cp_sat": with_key(plant_text(), "solver", 'name = "cp-sat"'),
    "two_units": with_key(plant_text() + SECOND_UNIT, "reservoir", LIMITS),
    "paper": plant_text(reserve=True, paper=""),
    "paper_base_day": plant_text(reserve=True, paper="base_day = 2025-02-20\nfinal_mwh = 600"),
}


def replay(name, folder):
    """Return the text of each of a case's two files, by its name. The warehouse must be empty."""
    store_history(open_warehouse(load_settings()), FIRST_DAY, days_before=60, days_after=3)
    (folder / "plant.toml").write_text(PLANTS[name], encoding="utf-8")
    arguments = ["backtest", "--plant", folder / "plant.toml", "--from", FIRST_DAY, "--to", FIRST_DAY + DAY]
    arguments += ["--json", "--bids-out", folder / "bids.csv", *(["--rival", "all"] if name == "reserve" else [])]
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()), suppress(SystemExit):
        main([str(argument) for argument in arguments])
    return {
        f"{name}.csv": (folder / "bids.csv").read_text(encoding="utf-8"),
        f"{name}.json": json.dumps(figures_of(json.loads(out.getvalue())), indent=1) + "\n",
    }


def figures_of(result):
    """Leave out the messages, whose words may change."""
    if isinstance(result, dict):
        return {key: figures_of(item) for key, item in result.items() if key not in ("notes", "estimate", "warnings")}
    return [figures_of(item) for item in result] if isinstance(result, list) else result


if __name__ == "__main__":
    RECORDED.mkdir(exist_ok=True)
    for variable in ("VSPSH_WAREHOUSE_URL", "PJM_API_KEY"):
        os.environ.pop(variable, None)
    for case in PLANTS:
        with tempfile.TemporaryDirectory() as home:
            os.environ["VSPSH_HOME"] = home
            for file_name, text in replay(case, Path(home)).items():
                (RECORDED / file_name).write_text(text, encoding="utf-8")
