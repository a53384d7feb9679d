"""Read plant files. Each fault gets a line that names the file, the key and the fix."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationError

from vspsh.errors import PlantFileError
from vspsh.files.plant.reservoir import WrittenGauge, WrittenLevel, WrittenReservoir
from vspsh.files.plant.units import WrittenEnvelope, WrittenOutage, WrittenUnit
from vspsh.files.plant.written import MAX_UNITS, Check, Name, Written, within
from vspsh.files.text_files import read_text
from vspsh.plant import Direction, Plant
from vspsh.plant.config_types import ConfigModel, KeyFault
from vspsh.plant.description import Market, Regulation
from vspsh.plant.faults import explain_faults
from vspsh.plant.hourly_limits import RequiredLevel
from vspsh.plant.options import SolverOptions, StrategyOptions
from vspsh.plant.physics import Physics

MAX_FAULTS_LISTED = 50

# The TOML parser needs memory that grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")


class WrittenPlant(Written):
    name: Name
    market: Market
    reservoir: WrittenReservoir
    units: Annotated[tuple[WrittenUnit, ...], Field(min_length=1, max_length=MAX_UNITS)]
    pump_while_generating: StrictBool = False
    strategy: StrategyOptions = StrategyOptions()
    solver: SolverOptions = SolverOptions()

    def checks(self) -> Iterable[Check]:
        yield from (self._check_units, self._check_final_level)
        for at, unit in enumerate(self.units):
            for direction, envelope in unit.envelopes.items():
                yield within(f"units[{at}].{direction}")(partial(envelope.require_cover, self.reservoir.heads_m()))

    def described(self) -> Plant:
        units = tuple(unit for table in self.units for unit in table.described())
        plant = Plant(**dict(self) | {"reservoir": self.reservoir.described(), "units": units})
        hours = self.reservoir.min_hours_in_store
        return _keeping_in_store(plant, hours) if hours else plant

    def _check_units(self) -> None:
        names, locations = list[str](), list[str]()
        for at, unit in enumerate(self.units):
            if repeated := [name for name in unit.names if name in names]:
                raise KeyFault(f"units[{at}].name", f"repeats {repeated[0]!r}. Give each unit its own name.")
            names += unit.names
            locations += unit.gateway_location
            if len(set(locations)) < len(locations):
                raise KeyFault(f"units[{at}].gateway_location", "is another unit's too. Give each unit its own.")
        if len(names) > MAX_UNITS:
            raise KeyFault("units", f"counts {len(names)} units, but a plant may have at most {MAX_UNITS}.")

    def _check_final_level(self) -> None:
        final_mwh, (_, max_mwh) = self.strategy.paper.final_mwh or 0.0, self.reservoir.limits_mwh()
        if final_mwh > max_mwh:
            complaint = f"is {final_mwh:g}, but must be at most reservoir.max_mwh ({max_mwh:g})."
            raise KeyFault("strategy.paper.final_mwh", complaint)


def _keeping_in_store(plant: Plant, hours: float) -> Plant:
    """Require in every hour the water for that many hours of full output."""
    reservoir = plant.reservoir
    hourly_mwh = sum(mode.max_water_mwh for mode in Physics(plant).modes(Direction.GENERATING))
    if hours * hourly_mwh >= (max_mwh := reservoir.range_mwh - reservoir.margin_mwh):
        complaint = f"is {hours:g}, but the reservoir holds only {max_mwh / hourly_mwh:.1f} hours. Lower it."
        raise KeyFault("reservoir.min_hours_in_store", complaint)
    floor = RequiredLevel(min_mwh=reservoir.min_mwh + hours * hourly_mwh)
    return plant.changed(reservoir=reservoir.changed(required_levels=(*reservoir.required_levels, floor)))


# A key that is written in the wrong table is told where it belongs.
TABLES: dict[str, type[ConfigModel]] = {
    "the top of the file": WrittenPlant,
    "[market.regulation]": Regulation,
    "[reservoir]": WrittenReservoir,
    "[reservoir.gauge]": WrittenGauge,
    "[[reservoir.required_levels]]": WrittenLevel,
    "[[units]]": WrittenUnit,
    "[units.generating] or [units.pumping]": WrittenEnvelope,
    "[[units.outages]]": WrittenOutage,
}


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
    try:
        return WrittenPlant.model_validate(dict(written)).described()
    except KeyFault as cause:
        lines = [f"{cause.key} {cause}"]
    except ValidationError as cause:
        lines = list(dict.fromkeys(explain_faults(cause, WrittenPlant, TABLES)))
    if len(lines) > MAX_FAULTS_LISTED:
        lines[MAX_FAULTS_LISTED:] = [f"has {len(lines) - MAX_FAULTS_LISTED:,} more faults."]
    raise PlantFileError("\n".join(f"{source}: {line}" for line in lines))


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
