"""`vspsh record`. Heavy imports wait inside the commands, so that --help is quick."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import err, out
from vspsh.errors import InputError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import DAY, beginning_of, day_of
from vspsh.plant import Plant
from vspsh.plant.hourly_limits import DirectionName
from vspsh.plant.water_units import LevelUnit

if TYPE_CHECKING:
    from vspsh.warehouse.records import Fact

app = typer.Typer(
    help="Record a measured level, an outage, an inflow forecast, PJM's awards or metered output.", no_args_is_help=True
)

_TIME = "Eastern, such as 2025-07-01T06:00, unless it has an offset."


@app.command()
def level(
    plant_file: options.PlantFile,
    mwh: Annotated[float | None, typer.Option(help="Stored energy, as in the plant file.")] = None,
    acre_ft: Annotated[float | None, typer.Option(help="Or the volume, if the plant file is in acre-feet.")] = None,
    elevation_ft: Annotated[
        float | None, typer.Option(help="Or what the gauge shows, by its table in the file.")
    ] = None,
    elevation_m: Annotated[float | None, typer.Option(help="Or the same in metres.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help=f"{_TIME} Unset, now.")] = None,
) -> None:
    """Record a measured level. It overrides the level that the bids lead to."""
    from vspsh.pipeline.recording import describe_level, measurement_of

    plant = load_plant(plant_file)
    readings: dict[LevelUnit, float | None]
    readings = {"mwh": mwh, "acre_ft": acre_ft, "elevation_ft": elevation_ft, "elevation_m": elevation_m}
    measured = measurement_of(plant, readings, at or datetime.now(UTC))
    comparison = describe_level(options.open_warehouse(), plant, measured)
    _record(plant, measured)
    out.print(comparison)
    day = day_of(measured.at)
    err.print(f"It counts for bids from {day + DAY if measured.at > beginning_of(day) else day} on.")


@app.command()
def inflow(
    plant_file: options.PlantFile,
    begins: Annotated[str, typer.Option(metavar="TIME", help=_TIME)],
    ends: Annotated[str, typer.Option(metavar="TIME", help="A date alone is its first midnight.")],
    mwh_per_hour: Annotated[float | None, typer.Option(help="Stored energy gained. Negative is a loss.")] = None,
    cfs: Annotated[float | None, typer.Option(help="Or the flow, in cubic feet a second.")] = None,
) -> None:
    """Record a forecast of inflow. In its hours it replaces the plant file's, and any older forecast."""
    from vspsh.pipeline.recording import inflow_of

    plant = load_plant(plant_file)
    _record(plant, inflow_of(plant, begins, ends, mwh_per_hour, cfs))


@app.command()
def outage(
    plant_file: options.PlantFile,
    unit: Annotated[list[str], typer.Option(metavar="NAME", help="As in the plant file. It may be repeated.")],
    begins: Annotated[str, typer.Option(metavar="TIME", help=_TIME)],
    ends: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When the unit is back, if that is known. A date alone is its first midnight."
        ),
    ] = None,
    known: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When it became known. Unset, now, or when it began if that is past."),
    ] = None,
    max_mw: Annotated[float, typer.Option(help="For a derating, the power that is left.")] = 0.0,
    direction: Annotated[DirectionName | None, typer.Option(help="Unset, both.")] = None,
) -> None:
    """Record an outage or a derating. To give one its end, record it again with --ends."""
    from vspsh.pipeline.recording import outage_of

    plant = load_plant(plant_file)
    keys = {"begins": begins, "ends": ends, "max_mw": max_mw, "direction": direction}
    _record(plant, *(outage_of(plant, name, known, **keys) for name in unit))


@app.command()
def awards(
    plant_file: options.PlantFile,
    awards_file: Annotated[
        Path, typer.Argument(metavar="AWARDS", help="CSV of unit, hour_beginning_utc and mw, or Markets Gateway's XML.")
    ],
    day: Annotated[
        date | None, typer.Option(parser=options.parse_day, metavar="DAY", help="For XML that does not name its day.")
    ] = None,
) -> None:
    """Record PJM's awards. They win over the inferred ones, and any difference is shown."""
    from vspsh.cli.award_table import print_award_differences
    from vspsh.files.uploads.unit_power import read_awards
    from vspsh.files.uploads.upload import read_upload
    from vspsh.pipeline.award_warnings import describe_comparison
    from vspsh.pipeline.recording import record_awards

    plant = load_plant(plant_file)
    awards_mw, warehouse = read_awards(awards_file, read_upload(awards_file), plant, day), options.open_warehouse()
    recorded = record_awards(warehouse, plant, awards_mw, options.user())
    for record, entry in recorded:
        out.print(str(record or f"these awards for {entry.day} are already recorded"))
        print_award_differences(entry)
        out.print(describe_comparison(entry))


@app.command()
def metered(
    plant_file: options.PlantFile,
    output_file: Annotated[Path, typer.Argument(metavar="OUTPUT", help="CSV of unit, hour_beginning_utc and mw.")],
) -> None:
    """Record each hour's mean metered MW, with pumping negative. It wins over the inferred delivery."""
    from vspsh.files.uploads.unit_power import read_metered_output
    from vspsh.files.uploads.upload import read_upload
    from vspsh.pipeline.recording import record_metered_output

    plant = load_plant(plant_file)
    metered_mw, warehouse = read_metered_output(output_file, read_upload(output_file), plant), options.open_warehouse()
    records = record_metered_output(warehouse, plant, metered_mw, options.user())
    out.print("\n".join(map(str, records)) or "this output is already recorded")


@app.command()
def entered(
    plant_file: options.PlantFile,
    revision: Annotated[int | None, typer.Argument(min=1, help="The revision's number.")] = None,
    day: Annotated[
        date | None, typer.Option(parser=options.parse_day, metavar="DAY", help="Or the day whose awards are fixed.")
    ] = None,
) -> None:
    """Mark real-time offers as entered at PJM: those of a revision, or those that fix a day's awards."""
    from vspsh.pipeline.sign_off import mark_entered, mark_fixed

    plant, warehouse = load_plant(plant_file), options.open_warehouse()
    if day and not revision:
        mark_fixed(warehouse, plant, day, options.user())
        out.print(f"the changes that fix the awards for {day} are marked as entered")
    elif revision and not day:
        mark_entered(warehouse, plant.name, revision, options.user())
        out.print(f"the offers of revision {revision} are marked as entered")
    else:
        raise InputError("give either a revision's number, or --day.")


@app.command("list")
def list_(plant_file: options.PlantFile) -> None:
    """Show the plant's records."""
    from vspsh.warehouse.records import load_records

    name = load_plant(plant_file).name
    with options.open_warehouse().read() as connection:
        records = load_records(connection, name, cancelled_too=True)
    out.print("\n".join(map(str, records)) or f"{name} has no records")


@app.command()
def cancel(plant_file: options.PlantFile, number: Annotated[int, typer.Argument(help="The record's number.")]) -> None:
    """Withdraw a record that was wrong. To end an outage early, cancel it and record it again."""
    from vspsh.pipeline import recording

    plant, warehouse = load_plant(plant_file), options.open_warehouse()
    cancelled = recording.cancel(warehouse, plant, number, options.user())
    out.print(f"cancelled {cancelled}")


def _record(plant: Plant, *facts: "Fact") -> None:
    from vspsh.pipeline.recording import record

    for stored in record(options.open_warehouse(), plant, facts, options.user()):
        out.print(str(stored))
