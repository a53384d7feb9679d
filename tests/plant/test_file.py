import re

import pytest

from tests.support.plants import PLANT, write_plant
from vspsh.errors import PlantFileError
from vspsh.files.plant.loading import find_plant_files, load_plant, load_plant_among


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.89", "89", "units[0].efficiency is 89, but must be a fraction between 0 and 1. Did you mean 0.89?"),
        ("efficiency", "eficiency", "units[0].eficiency is not a known key. Did you mean efficiency?"),
        ("[market]", "colour = 1\n[market]", "colour is not a known key. Remove it, or use one of: name, market,"),
        ("start_cost_usd = 1500", "start_cost = 1", "units[0].pumping.start_cost is not a known key. Did you mean"),
        ("initial_mwh = 1200", "", "reservoir.initial_mwh is missing. Add it."),
        ("min_mwh = 0", "min_mwh = 3000", "reservoir.min_mwh is 3000, but must be below max_mwh (2400)."),
        ("= 1200", "= 2500", "reservoir.initial_mwh is 2500, but must lie between min_mwh (0) and max_mwh (2400)."),
        ("min_head_m = 280", "min_head_m = 330", "reservoir.min_head_m is 330, but must be at most max_head_m"),
        ("[80, 80, 95]", "[80, 80, 300]", "generating.min_mw is 300 at 325 m, but must be at most max_mw there (265)"),
        ("[80, 80, 95]", "[80, 80]", "generating.min_mw has 2 values, but needs one for each of 3 heads."),
        ("[280, 302, 325]", "[280, 325, 302]", "units[0].generating.head_m must rise."),
        ("[280, 302, 325]", "[290, 302, 325]", "generating.head_m covers 290 to 325 m, but the reservoir's head runs"),
        ("[290, 290, 275]", "[-290, 290, 275]", "pumping.max_mw[0] is -290, but must be greater than 0."),
        ("0.89", '"0.89"', "units[0].efficiency is '0.89', but must be a number, without quotes."),
        ("max_mwh = 2400", "max_mwh = nan", "reservoir.max_mwh is nan, but must be a finite number."),
        ("max_mwh = 2400", "max_mwh = true", "reservoir.max_mwh is True, but must be a number"),
        ('# reserve_zone = "RTO"', 'reserve_zone = "PJM"', "market.reserve_zone is 'PJM', but must be 'RTO' or 'MAD'."),
        ("[[units]]", "[units]", "units is a table, but must be a list. For a list of tables, write [[units]]."),
        ('"hill"', '""', "name is '', but must be 1 to 100 printable characters"),
        ("[market]", "[market", "is not valid TOML"),
        ("[market]", "[strategy.market]\nsegments = 11\n[market]", "strategy.market.segments is 11, but must be less"),
        ("[market]", "[strategy.market]\nscenarios = 5\n[market]", "strategy.market.kept_scenarios is 60, but must"),
    ],
)
def test_a_fault_gets_one_message_with_the_file_the_key_and_the_fix(tmp_path, old, new, words):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT.replace(old, new, 1))
    with pytest.raises(PlantFileError) as refusal:
        load_plant(path)
    message = str(refusal.value)
    assert message.startswith(f"{path}: ")
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("sigma_enrgy = 1", "sigma_enrgy is not a known key. Did you mean sigma_energy?"),
        ('reduction = "best"', "reduction is 'best', but must be 'farthest' or 'fast_forward'."),
        ("phi = 1.5", "phi is 1.5, but must be less than or equal to 1."),
        ("charge_probability = [0.5]", "charge_probability has 1 values, but needs one for each of the 24 hours."),
        ("charge_probability = 0.5", "charge_probability is 0.5, but must be a list."),
        ("levels = [0.5, 1]", "levels has 2 values, but segments is 10."),
        ("levels = [1, 0.5]\nsegments = 2", "levels must rise."),
        ("levels = [0, 1]\nsegments = 2", "levels[0] is 0, but must be greater than 0."),
        ("segments = 45", "segments is 45 with 5 kept_scenarios, but"),
        ("kept_scenarios = 400", "kept_scenarios is 400, but must be at most scenarios (360)."),
        ("base_day = 0", "base_day is 0, but must be a day of this century, written as YYYY-MM-DD."),
        ("base_day = 2025-06-24T10:00:00", "base_day is 2025-06-24 10:00:00, but must be a day"),
        ('base_day = "2025-02-30"', "base_day is '2025-02-30', but must be a valid date"),
        ("final_mwh = 2500", "final_mwh is 2500, but must be at most reservoir.max_mwh (2400)."),
        ("reserve_offer_usd_per_mwh = 0.015", "reserve_offer_usd_per_mwh is 0.015, but PJM accepts only"),
    ],
)
def test_a_fault_in_the_papers_options_is_named(tmp_path, lines, words):
    path = tmp_path / "plant.toml"
    path.write_text(f"{PLANT}[strategy.paper]\n{lines}")
    with pytest.raises(PlantFileError, match=re.escape(f"{path}: strategy.paper.{words}")):
        load_plant(path)


def test_two_units_may_not_share_a_name(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT + PLANT[PLANT.index("[[units]]") :])
    with pytest.raises(PlantFileError, match=r"units\[1\].name repeats 'U1'"):
        load_plant(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_loads(tmp_path, encoding):
    path = tmp_path / "plant.toml"
    path.write_bytes(PLANT.replace("hill", "Höhe").replace("\n", "\r\n").encode(encoding))
    assert load_plant(path).name == "Höhe"


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PlantFileError, match=r"none\.toml: can't be read"):
        load_plant(tmp_path / "none.toml")


def test_a_folder_without_plants_is_refused(tmp_path):
    with pytest.raises(PlantFileError, match="VSPSH_PLANTS"):
        find_plant_files(tmp_path)


def test_two_plants_may_not_share_a_name_but_a_broken_neighbour_does_no_harm(tmp_path):
    path = write_plant(tmp_path)
    (tmp_path / "broken.toml").write_text("[")
    assert load_plant_among(path, find_plant_files(tmp_path)).name == "hill"
    (tmp_path / "copy.toml").write_text(PLANT)
    with pytest.raises(PlantFileError, match=r"as in .*copy\.toml"):
        load_plant_among(path, find_plant_files(tmp_path))
