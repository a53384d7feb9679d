import tomllib
from datetime import date

import pytest

from tests.support.plants import PLANT, plant_text
from vspsh.errors import PlantFileError
from vspsh.files.plant.loading import load_plant
from vspsh.files.plant.written import MAX_UNITS
from vspsh.market.calendar import hours_of
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import RequiredLevel

SPRING, AUTUMN = date(2025, 3, 9), date(2025, 11, 2)


@pytest.mark.parametrize(
    ("day", "hour_ending", "places"),
    [(SPRING, 2, [1]), (SPRING, 3, [1]), (SPRING, 4, [2]), (AUTUMN, 1, [0]), (AUTUMN, 2, [1, 2]), (AUTUMN, 24, [24])],
)
def test_a_required_level_holds_on_a_clock_change_day(day, hour_ending, places):
    required = RequiredLevel(hour_ending=hour_ending, min_mwh=1)
    assert [at for at, hour in enumerate(hours_of(day)) if required.holds_after(hour)] == places


def test_an_outage_is_the_same_after_the_warehouse_has_held_it():
    outage = "outages = [{begins = 2025-11-02T01:00:00-05:00, ends = 2025-11-03}]\ncontinuous_mode"
    plant = Plant.model_validate(tomllib.loads(PLANT.replace("continuous_mode", outage)))
    assert Plant.model_validate(plant.model_dump(mode="json")) == plant
    assert [plant.units[0].available_mw("pumping", hour) > 0 for hour in hours_of(AUTUMN)] == [True] * 2 + [False] * 23


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            "min_mwh = 0",
            "required_levels = [{hour_ending = 6, min_mwh = 2500}]\nmin_mwh = 0",
            "is 100 MWh above max_mwh",
        ),
        (
            "min_mwh = 0",
            "required_levels = [{hour_ending = 6, min_mwh = 2400}]\ninflow_mwh_per_hour = -3\nmin_mwh = 0",
            "is 3 MWh above what an hour's loss leaves",
        ),
        (
            "efficiency",
            "outages = [{begins = 5, ends = 2025-01-01}]\nefficiency",
            r"outages\[0\].begins is 5, but must",
        ),
        ("efficiency", "outages = [{begin = 2025-01-01}]\nefficiency", "Did you mean begins"),
        ("efficiency", "min_run_hours = 1.5\nefficiency", "must be a whole number"),
        (
            "[strategy.market]",
            PLANT[PLANT.index("[[units]]") :] * MAX_UNITS + "[strategy.market]",
            "may have at most 24",
        ),
    ],
    ids=["level", "loss", "time", "key", "hours", "units"],
)
def test_a_bad_option_is_explained(tmp_path, old, new, complaint):
    (tmp_path / "plant.toml").write_text(plant_text().replace(old, new))
    with pytest.raises(PlantFileError, match=complaint):
        load_plant(tmp_path / "plant.toml")
