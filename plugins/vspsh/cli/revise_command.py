"""`vspsh revise`. Heavy imports wait inside the command, so that --help is quick."""

from vspsh.cli import options
from vspsh.cli.output import out, print_warning
from vspsh.market.calendar import day_of
from vspsh.plant.file import load_plant


def revise(plant_file: options.PlantFile) -> None:
    """Make or revise the real-time offers that are still open, and show those that change."""
    from vspsh.cli.bid_table import offer_table
    from vspsh.pipeline.revising import revise_offers

    plant = load_plant(plant_file)
    revision, changed = revise_offers(options.open_warehouse(), plant)
    for warning in revision.warnings:
        print_warning(warning)
    for day in sorted({day_of(offer.hour_beginning_utc) for offer in changed}):
        of_day = [offer for offer in changed if day_of(offer.hour_beginning_utc) == day]
        out.print(offer_table(f"{plant.name}: real-time offers for {day}", plant, of_day, with_reserve=False))
    count = f"{len(changed) or 'no'} offer{'s' * (len(changed) != 1)}"
    out.print(f"Revision {revision.revision_id} changed {count}, from a level of {revision.level_mwh:,.1f} MWh.")
