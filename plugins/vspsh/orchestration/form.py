"""The bid DAG's trigger form, and the task that records what is entered in it."""

import logging
from pathlib import Path
from typing import Any, get_args

from airflow.sdk import Context, Param, get_current_context, task

from vspsh.errors import InputError
from vspsh.files.plant.loading import find_plant_files, load_plants
from vspsh.market.calendar import beginning_of
from vspsh.orchestration import context as task_context
from vspsh.plant import Plant
from vspsh.plant.water_units import LevelUnit
from vspsh.warehouse.records import Fact
from vspsh.warehouse.runs import add_run, mark_failed

log = logging.getLogger(__name__)


def _optional(kind: str, description: str, **more: Any) -> Param:
    return Param(None, type=["null", kind], description=description, **more)


_LEVEL, _OUTAGE, _TIME = "Record a measured level", "Record an outage", "Eastern, such as 2025-07-01T06:00."
BID_FORM = {
    "day": _optional("string", "The operating day. Empty is tomorrow.", format="date"),
    "pull": Param(True, type="boolean", description="With a PJM key set, first pull any history that is missing."),
    "plant": _optional("string", "The name of the one plant to bid for. Empty is all."),
    "replace_submitted": Param(
        False, type="boolean", description="Replace bids that are marked as submitted, or whose offers have closed."
    ),
    "level_mwh": _optional("number", "Stored energy, as in the plant file.", section=_LEVEL),
    "level_acre_ft": _optional("number", "Or the volume, if the plant file is in acre-feet.", section=_LEVEL),
    "level_elevation_ft": _optional("number", "Or what the gauge shows, by its table in the file.", section=_LEVEL),
    "level_elevation_m": _optional("number", "Or the same in metres.", section=_LEVEL),
    "level_at": _optional("string", f"{_TIME} Empty is now, or the start of a day that has begun.", section=_LEVEL),
    "outage_unit": _optional("string", "The unit's name.", section=_OUTAGE),
    "outage_begins": _optional("string", _TIME, section=_OUTAGE),
    "outage_ends": _optional("string", "When the unit is back. Empty is not known.", section=_OUTAGE),
    "outage_known": _optional("string", "When it became known. Empty is now, or when it began.", section=_OUTAGE),
    "outage_max_mw": _optional("number", "For a derating, the power that is left.", section=_OUTAGE),
    "outage_direction": _optional("string", "generating or pumping. Empty is both.", section=_OUTAGE),
}


@task
def plants() -> list[str]:
    """Record what the form holds, and list the files of the plants to bid for."""
    context = get_current_context()
    entered = {name: value for name, value in context["params"].items() if value not in (None, "")}
    with task_context.failing_clearly():
        files = chosen_files(entered.get("plant"))
        if any(name.startswith(("level_", "outage_")) for name in entered):
            _record(context, files, entered)
    return [file.name for file in files]


def chosen_files(name: str | None) -> list[Path]:
    """Return the file of the plant that has this name, or with no name all of them."""
    files = find_plant_files(task_context.settings().plants_path)
    if not name:
        return files
    by_name = {plant_name: file for file in files for plant_name in load_plants(file)[0]}
    if name not in by_name:
        raise InputError(f"no readable plant file has the name {name!r}. They have: {', '.join(by_name)}.")
    return [by_name[name]]


def _record(context: Context, files: list[Path], entered: dict[str, Any]) -> None:
    """Record the form's facts. A refusal leaves a failed run, so that the desk does not look as if all were well."""
    from vspsh.pipeline.recording import record

    warehouse, origin = task_context.warehouse(), task_context.origin(context)
    try:
        if len(files) > 1:
            raise InputError("there are several plants, so fill in `plant` to say whose level or outage this is.")
        plant = task_context.plant_in(files[0].name)
        records = record(warehouse, plant, _facts(context, plant, entered), origin.requested_by or "Airflow")
    except InputError as cause:
        with warehouse.write() as connection:
            for plant in (plant for file in files for plant in load_plants(file)[0].values()):
                run_id = add_run(connection, plant, task_context.operating_day(context), origin)
                mark_failed(connection, run_id, f"the trigger form, whose level or outage is NOT recorded: {cause}")
        raise
    for stored in records:
        log.info("%s", stored)


def _facts(context: Context, plant: Plant, entered: dict[str, Any]) -> list[Fact]:
    from vspsh.pipeline.recording import measurement_of, outage_of

    facts: list[Fact] = []
    if readings := {unit: entered[f"level_{unit}"] for unit in get_args(LevelUnit) if f"level_{unit}" in entered}:
        # Not the clock, so that a task that is run again records the same thing.
        triggered_at = min(context["dag_run"].run_after, beginning_of(task_context.operating_day(context)))
        facts.append(measurement_of(plant, readings, entered.get("level_at", triggered_at)))
    elif "level_at" in entered:
        raise InputError("level_at is filled in, but level_mwh is not, nor another measure of the level.")
    if outage := {name.removeprefix("outage_"): value for name, value in entered.items() if name.startswith("outage_")}:
        facts.append(outage_of(plant, outage.pop("unit", ""), **outage))
    return facts
