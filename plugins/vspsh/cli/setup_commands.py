"""`vspsh init` and `check`. Heavy imports wait inside the commands, so that --help is quick."""

import shlex
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import out
from vspsh.common.output_files import write_file
from vspsh.errors import PlantFileError, VspshError
from vspsh.files.plant.loading import find_plant_files, load_plant_among
from vspsh.market.calendar import DAY, day_of
from vspsh.settings import load_settings

if TYPE_CHECKING:
    from vspsh.pipeline.plant_review import Finding

_STYLES = {"ok": None, "note": "yellow", "warn": "bold yellow", "fault": "red"}


def init(file: Annotated[Path, typer.Argument(help="It must not exist yet.")] = Path("plant.toml")) -> None:
    """Write a commented plant file to start from."""
    if file.exists() or file.is_symlink():
        raise VspshError(f"{file} exists, and is left alone. Name another file.")
    write_file(file, files("vspsh.files.plant").joinpath("template.toml").read_bytes())
    out.print(f"Wrote {file}. Put in your plant, then run: vspsh check --plant {shlex.quote(str(file))}")


def check(plants: options.Plants = None, day: options.DayOrTomorrow = None) -> None:
    """Check the plant, the warehouse, the key and the price history, and say what to do next."""
    path, day = plants or load_settings().plants_path, day or day_of(datetime.now(UTC)) + DAY
    counts = Counter[str]()
    for finding in _findings(path, day):
        out.print(f"{finding.verdict:5}  {finding.subject}: {finding.words}", style=_STYLES[finding.verdict])
        counts[finding.verdict] += 1
    if counts["fault"]:
        raise VspshError(f"not ready to bid for {day}. Fix what is marked as a fault, and check again.")
    named = shlex.quote(str(path))
    once = "" if path.is_dir() else f"`vspsh bid --plant {named} --day {day}`, or "
    ready = "Ready, if what is marked as warn is meant" if counts["warn"] else "Ready"
    out.print(f"{ready}. Next, run {once}`VSPSH_PLANTS={named} vspsh up` to bid every day.")


def _findings(path: Path, day: date) -> Iterator["Finding"]:
    """Run every check, so that one fault does not hide the others."""
    from vspsh.pipeline.plant_review import Finding, review_plant
    from vspsh.pipeline.preflight import run_preflight

    warehouse = None
    try:
        warehouse = options.open_warehouse()
        yield Finding("ok", "warehouse", str(warehouse))
    except VspshError as cause:
        yield Finding("fault", "warehouse", str(cause))
    try:
        plant_files = find_plant_files(path)
    except PlantFileError:
        yield Finding("fault", "plant", f"{path}: no plant file here. Name one with --plant, or run `vspsh init`.")
        return
    for file in plant_files:
        try:
            plant = load_plant_among(file, plant_files)
        except PlantFileError as cause:
            yield from (Finding("fault", "plant", line) for line in str(cause).splitlines())
            continue
        yield from review_plant(plant, day)
        yield from run_preflight(warehouse, plant, day) if warehouse else ()
