"""Plants that between them use most options."""

from datetime import date

from tests.support.plants import plant_text

DAY_OF_BIDS = date(2025, 3, 9)  # the clocks change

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

# The best objective lies between these, which are the solution and the bound at a gap of 0.1%.
OPTIMUM_USD = {
    "energy": (15_088, 15_091),
    "reserve": (15_142, 15_144),
    "ar1": (22_915, 22_918),
    "risk": (9_689, 9_691),
    "cp_sat": (15_088, 15_091),
    "two_units": (21_073, 21_078),
    "paper": (48_956, 48_995),
    "paper_base_day": (33_177, 33_212),
}
