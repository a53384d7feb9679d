"""Read plant files. Each fault gets a line that names the file, the key and the fix."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vspsh.errors import PlantFileError
from vspsh.files.plant.keys import MAX_UNITS
from vspsh.files.plant.reservoir import limits_mwh, read_reservoir, reservoir_of
from vspsh.files.plant.table import Keys, Table
from vspsh.files.plant.units import read_units
from vspsh.files.text_files import read_text
from vspsh.plant import Plant

MAX_FAULTS_LISTED = 50

# The TOML parser needs memory that grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")


def load_plant(path: Path) -> Plant:
    return parse_plant(_read_toml(path), str(path))


def _read_toml(path: Path) -> dict[str, Any]:
    text, too_deep = read_text(path, PlantFileError), f"{path}: is nested far more deeply than any plant file."
    if _DEEP_KEY.search(text):
        raise PlantFileError(too_deep)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise PlantFileError(too_deep) from None
    except ValueError as cause:
        raise PlantFileError(f"{path}: is not valid TOML: {cause}.") from None


def parse_plant(written: Mapping[str, Any], source: str = "the plant") -> Plant:
    """Check a plant file's keys, and return the plant that they describe. The error has a line for each fault."""
    faults = dict[str, None]()
    table = Table(written, "", (), faults)
    keys = table.as_written("pump_while_generating", "strategy", "solver") | table.read(
        lambda table: {"name": table["name"]},
        lambda table: {"market": table["market"]},
        lambda table: {"reservoir": read_reservoir(reservoir_of(table))},
        _read_all_units,
        _require_reachable_final_level,
    )
    if faults:
        lines = list(faults)[:MAX_FAULTS_LISTED]
        more = [f"has {len(faults) - len(lines):,} more faults."] * (len(faults) > len(lines))
        raise PlantFileError("\n".join(f"{source}: {line}" for line in lines + more))
    return Plant.model_validate(keys)


def _read_all_units(plant: Table) -> Keys:
    if "units" not in plant:
        raise plant.fault("units", "is missing. Add a [[units]] table.")
    units = list[Keys]()
    for table in plant.tables("units", "[[units]]"):
        for unit in read_units(plant, table):
            if unit["name"] in (other["name"] for other in units):
                table.fault("name", f"repeats {unit['name']!r}. Give each unit its own name.")
            if unit["gateway_location"] and unit["gateway_location"] in (other["gateway_location"] for other in units):
                table.fault("gateway_location", "is another unit's too. Give each unit its own.")
            units.append(unit)
    if len(units) > MAX_UNITS:
        plant.fault("units", f"counts {len(units)} units, but a plant may have at most {MAX_UNITS}.")
    return {"units": units}


def _require_reachable_final_level(plant: Table) -> Keys:
    final_mwh = plant["strategy"].paper.final_mwh if "strategy" in plant else None
    if final_mwh is not None and final_mwh > (max_mwh := limits_mwh(reservoir_of(plant)).high):
        plant.fault(
            "strategy.paper.final_mwh", f"is {final_mwh:g}, but must be at most reservoir.max_mwh ({max_mwh:g})."
        )
    return {}


def find_plant_files(path: Path) -> list[Path]:
    """Return the file itself, or the TOML files in a folder."""
    files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".toml") if path.is_dir() else [path]
    if not files or not path.exists():
        raise PlantFileError(f"{path}: no plant file here. Set VSPSH_PLANTS to a plant file, or a folder of them.")
    return files


def load_plant_among(path: Path, files: list[Path]) -> Plant:
    """Load one of several plants. Bids are stored by name, so two plants with one name would replace each other's."""
    plant = load_plant(path)
    if others := [other for other in _plants_named(plant.name, files) if other != path]:
        raise PlantFileError(f"{path}: name is {plant.name!r}, as in {others[0]}. Give each plant its own name.")
    return plant


def plant_as_filed(path: Path, stored: Plant) -> Plant:
    """Return today's description of a plant that a run stored. If no readable file has its name, that is the run's."""
    try:
        return [stored, *_plants_named(stored.name, find_plant_files(path)).values()][-1]
    except PlantFileError:
        return stored


def _plants_named(name: str, files: list[Path]) -> dict[Path, Plant]:
    """Check only the files that could have this name, since in a fleet every task looks through them all."""
    plants = {}
    for file in files:
        with suppress(PlantFileError):  # that file's own task reports it
            if name in str((written := _read_toml(file)).get("name")):
                plants[file] = parse_plant(written, str(file))
    return {file: plant for file, plant in plants.items() if plant.name == name}


def load_plants(path: Path) -> tuple[dict[str, Plant], list[str]]:
    """Return the plants that should have bids, by name, and the faults of any files that can't be read."""
    plants, faults = [], []
    try:
        files = find_plant_files(path)
    except PlantFileError as cause:
        return {}, [str(cause)]
    for file in files:
        try:
            plants.append(load_plant(file))
        except PlantFileError as cause:
            faults.append(str(cause))
    return {plant.name: plant for plant in plants}, faults
