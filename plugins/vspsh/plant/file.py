"""Read plant files, and turn any fault into one message that names the file, the key and the fix."""

import difflib
import tomllib
import typing
from pathlib import Path

from pydantic import ValidationError

from vspsh.common.text_files import read_text
from vspsh.errors import PlantFileError
from vspsh.plant import Plant
from vspsh.plant.config_types import ConfigModel, KeyFault

_EXPECTED = {
    "model_type": "must be a table",
    "tuple_type": "must be a list",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
}


def load_plant(path: Path) -> Plant:
    try:
        return Plant.model_validate(tomllib.loads(read_text(path, PlantFileError)))
    except tomllib.TOMLDecodeError as cause:
        raise PlantFileError(f"{path}: is not valid TOML: {cause}.") from None
    except ValidationError as cause:
        raise PlantFileError(f"{path}: {explain_fault(cause)}") from None


def find_plant_files(path: Path) -> list[Path]:
    """Return the file itself, or the TOML files in a folder."""
    files = sorted(file for file in path.iterdir() if file.suffix.lower() == ".toml") if path.is_dir() else [path]
    if not files or not path.exists():
        raise PlantFileError(f"{path}: no plant file here. Set VSPSH_PLANTS to a plant file, or a folder of them.")
    return files


def load_plant_among(path: Path, files: list[Path]) -> Plant:
    """Load one of several plants. Bids are stored by name, so two plants with one name would replace each other's."""
    plant = load_plant(path)
    for other in files:
        try:
            clash = other != path and load_plant(other).name == plant.name
        except PlantFileError:
            continue  # reported by that file's own task
        if clash:
            raise PlantFileError(f"{path}: name is {plant.name!r}, as in {other}. Give each plant its own name.")
    return plant


def plant_as_filed(path: Path, stored: Plant) -> Plant:
    """Return today's description of a plant that a run stored. If no readable file has its name, that is the run's."""
    return load_plants(path)[0].get(stored.name, stored)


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


def explain_fault(error: ValidationError) -> str:
    """Turn pydantic's errors into one sentence that names the key and the fix."""
    # A misspelt key is also a missing one, and the misspelling is the more useful of the two.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    kind, location, context = fault["type"], fault["loc"], fault.get("ctx", {})
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if kind == "value_error":
        cause = context["error"]
        return f"{f'{key}.{cause.key}'.lstrip('.') if isinstance(cause, KeyFault) else key} {cause}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "too_short":
        return f"{key} has {context['actual_length']} entries, but needs at least {context['min_length']}."
    if kind == "too_long":
        return (
            f"{key} has {context['actual_length'] or 'too many'} entries, but may have at most {context['max_length']}."
        )
    if kind == "extra_forbidden":
        known = _known_keys(location[:-1])
        guesses = difflib.get_close_matches(str(location[-1]).lower(), known, n=1)
        fix = f"Did you mean {guesses[0]}?" if guesses else f"Remove it, or use one of: {', '.join(known)}."
        return f"{key} is not a known key. {fix}"
    if kind == "tuple_type" and isinstance(fault["input"], dict):
        return f"{key} is a table, but must be a list. For a list of tables, write [[{key}]]."
    value = "a table" if isinstance(fault["input"], dict) else repr(fault["input"])
    return f"{key} is {value}, but {_EXPECTED.get(kind, fault['msg'].replace('Input should', 'must'))}."


def _known_keys(location: tuple[int | str, ...]) -> list[str]:
    table: type[ConfigModel] = Plant
    for part in location:
        if isinstance(part, str):
            annotation = table.model_fields[part].annotation
            table = (typing.get_args(annotation) or (annotation,))[0]  # a table, or a list of tables
    return list(table.model_fields)
