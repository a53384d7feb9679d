"""A plant as its engineer would write it: US measures, a gauge, identical units and efficiencies."""

import tomllib
from pathlib import Path

import pytest

from vspsh.errors import PlantFileError
from vspsh.files.plant.loading import TABLES, load_plant, parse_plant
from vspsh.market.limits import efficiency
from vspsh.plant.hints import keys_meant

EXAMPLES = Path(__file__).parents[2] / "examples"
KWH_PER_ACRE_FT_AND_FT = 1.024  # the figure in hydropower handbooks

SHORT = """
name = "short"
market = {pnode_id = 7}
[reservoir]
min_mwh = 0
max_mwh = 2400
initial_mwh = 1200
[[units]]
name = "U"
efficiency = 0.9
generating = {min_mw = 90, max_mw = 265}
pumping = {min_mw = 280, max_mw = 280}
"""
US = SHORT.replace(
    "min_mwh = 0\nmax_mwh = 2400\ninitial_mwh = 1200",
    """min_acre_ft = 0
max_acre_ft = 2000
initial_elevation_ft = 1550
min_head_ft = 900
max_head_ft = 1100
gauge = {elevation_ft = [1500, 1550, 1580], storage_acre_ft = [0, 1000, 2000]}""",
)


def plant_of(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return parse_plant(tomllib.loads(text))


def faults_of(text, *changes):
    with pytest.raises(PlantFileError) as refusal:
        plant_of(text, *changes)
    return str(refusal.value).splitlines()


def in_reservoir(keys):
    return "[reservoir]", f"[reservoir]\n{keys}"


def in_unit(keys):
    return "[[units]]", f"[[units]]\n{keys}"


def test_acre_feet_become_energy_at_the_head_that_each_has():
    reservoir = plant_of(US).reservoir
    assert reservoir.max_mwh == pytest.approx(2000 * 1000 * KWH_PER_ACRE_FT_AND_FT / 1000, rel=1e-3)
    assert reservoir.initial_mwh == pytest.approx(1000 * 950 * KWH_PER_ACRE_FT_AND_FT / 1000, rel=1e-3)
    assert (reservoir.min_head_m, reservoir.max_head_m) == pytest.approx((274.32, 335.28))


def test_a_gauge_reads_alike_in_feet_metres_and_acre_feet():
    pond = plant_of(US).reservoir.pond
    level_mwh = pond.level_mwh(1500, "acre_ft")
    assert pond.level_mwh(1565, "elevation_ft") == pytest.approx(level_mwh)
    assert pond.level_mwh(1565 * 0.3048, "elevation_m") == pytest.approx(level_mwh)


def test_cubic_feet_a_second_become_energy_at_the_mean_head():
    reservoir = plant_of(US, in_reservoir("inflow_cfs = 121\nmin_release_cfs = 12.1")).reservoir  # 10 acre-feet an hour
    assert (reservoir.inflow_mwh_per_hour, reservoir.min_release_mwh_per_hour) == pytest.approx(
        (10.24, 1.024), rel=1e-3
    )


def test_a_count_makes_numbered_units_and_an_outage_may_name_one():
    outage = "outages = [{begins = 2025-06-01, ends = 2025-06-02, number = 2}]"
    units = plant_of(SHORT, in_unit(f"count = 3\ngateway_location = [11, 12, 13]\n{outage}")).units
    assert [(unit.name, unit.gateway_location, len(unit.outages)) for unit in units] == [
        ("U-1", "11", 0),
        ("U-2", "12", 1),
        ("U-3", "13", 0),
    ]


@pytest.mark.parametrize(
    ("changes", "generating", "pumping"),
    [
        ([("efficiency = 0.9", "round_trip_efficiency = 0.81")], 0.9, 0.9),
        ([("max_mw = 280", "max_mw = 280, efficiency = 0.85")], 0.9, 0.85),
        (
            [("max_mw = 265", "max_mw = 265, efficiency_at_mw = [90, 100, 265], efficiency = [0.79, 0.8, 0.9]")],
            0.8,
            0.9,
        ),
    ],
)
def test_each_way_to_give_the_efficiency(changes, generating, pumping):
    (unit,) = plant_of(SHORT, *changes).units
    assert (efficiency(unit, 100), efficiency(unit, -280)) == pytest.approx((generating, pumping))


@pytest.mark.parametrize(
    ("text", "change", "words"),
    [
        (SHORT, in_reservoir("max_acre_ft = 9"), "reservoir.max_acre_ft says the same as max_mwh."),
        (SHORT, ("max_mwh", "max_acre_ft"), "reservoir.min_mwh is in another measure than max_acre_ft."),
        (SHORT, in_reservoir("inflow_cfs = 9"), "reservoir.inflow_cfs needs the head to become energy."),
        (SHORT, in_reservoir("inflow_mwh_per_hour = [1, 2]"), "has 2 values, but must be one number, or 12"),
        (SHORT, in_reservoir("required_levels = [{min_mwh = 9, max_mwh = 8}]"), "must be at most max_mwh (8)."),
        (SHORT, in_reservoir("required_levels = [{hour_ending = 2}]"), "or max_mwh for a ceiling."),
        (SHORT, ("initial_mwh", "initial_elevation_ft"), "needs a table of elevation against storage."),
        (SHORT, in_unit("round_trip_efficiency = 0.8"), "round_trip_efficiency says the same as efficiency."),
        (SHORT, ("efficiency = 0.9", ""), "efficiency is missing. Add it, or give round_trip_efficiency."),
        (SHORT, in_unit("count = 2\ngateway_location = 11"), "has 1 ids, but needs one for each of 2 units."),
        (SHORT, ("min_mw = 90", "min_mw = [80, 90]"), "min_mw is a list, but the table has no heads."),
        (SHORT, ("min_mw = 90", "head_ft = [1, 2], min_mw = 90"), "head_ft needs the reservoir's heads."),
        (SHORT, ("265", "265, efficiency = [0.8, 0.9]"), "efficiency_at_mw is missing."),
        (SHORT, ("265", "265, efficiency = [0.8, 0.9], efficiency_at_mw = [99, 265]"), "covers 99 to 265 MW, but"),
        (SHORT, ("265", "265, efficiency = [0.08, 0.9], efficiency_at_mw = [90, 265]"), "would move no more water"),
        (US, ("= 1550\n", "= 155\n"), "initial_elevation_ft is 155 ft, but the gauge table covers 1500 to 1580 ft."),
        (US, ("[0, 1000, 2000]", "[0, 1000, 1900]"), "covers 0 to 1900, but the reservoir runs from 0 to 2000."),
        (US, ("[1500, 1550, 1580]", "[1580, 1550, 1500]"), "reservoir.gauge.elevation_ft must rise."),
        (US, ("min_head_ft = 900\nmax_head_ft = 1100", ""), "max_acre_ft needs the head to become energy."),
    ],
)
def test_a_slip_gets_one_line_with_its_key(text, change, words):
    (fault,) = faults_of(text, change)
    assert words in fault


def test_all_of_a_files_faults_are_listed_at_once():
    faults = faults_of(
        SHORT,
        ("pnode_id = 7", "pnode_id = -7"),
        ("= 1200", "= 2500"),
        in_reservoir("margin_mhw = 3"),
        ("0.9", "90"),
        ("min_mw = 90", "min_mw = 900"),
        ("max_mw = 280", 'max_mw = "280"'),
    )
    assert sorted(fault.split()[2] for fault in faults) == [
        "market.pnode_id",
        "reservoir.initial_mwh",
        "reservoir.margin_mhw",
        "units[0].efficiency",
        "units[0].generating.min_mw",
        "units[0].pumping.max_mw",
    ]


@pytest.mark.parametrize(
    ("one", "other"),
    [("min", "max"), ("run", "rest"), ("ft", "m"), ("mw", "mwh"), ("day", "month"), ("inflow", "outflow")],
)
def test_a_hint_never_swaps_a_word_for_its_opposite_or_for_another_measure(one, other):
    tried = 0
    for key in {key for table in TABLES.values() for key in table.model_fields}:
        for old, new in ((one, other), (other, one)):
            if old in (words := key.split("_")):
                tried += 1
                assert keys_meant("_".join(new if word == old else word for word in words), [key]) == []
    assert tried


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a = " + "{a = " * 5000, "a" + ".a" * 5000 + " = 1"], ids=len)
def test_a_deeply_nested_file_gets_one_message(tmp_path, text):
    (path := tmp_path / "plant.toml").write_text(text)
    with pytest.raises(PlantFileError, match=r"^\S+: is nested far more deeply than any plant file\.$"):
        load_plant(path)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_loads_and_says_that_it_is_made_up(path):
    assert load_plant(path).units
    assert "hypothetical" in path.read_text().splitlines()[0]
