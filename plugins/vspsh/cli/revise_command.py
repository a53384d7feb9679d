"""`vspsh revise`. Heavy imports wait inside the command, so that --help is quick."""

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated

import typer

from vspsh.cli import options
from vspsh.cli.output import out, print_warning
from vspsh.common.words import counted
from vspsh.errors import InputError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import day_of, parse_moment
from vspsh.market.offers import Offer
from vspsh.market.products import services_of
from vspsh.plant import Plant


def revise(
    plant_file: options.PlantFile,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Rehearse a past moment, Eastern, and store nothing.")
    ] = None,
    pull: Annotated[bool, typer.Option(help="With a PJM key set, first pull the last hours' prices.")] = True,
) -> None:
    """Make or revise the real-time offers that are still open, and show those that need entering."""
    from vspsh.pipeline.puller import connect_to_pjm
    from vspsh.pipeline.pulling import pull_recent_prices
    from vspsh.pipeline.revising import rehearse_revision, revise_offers
    from vspsh.pipeline.standing_offers import outage_warnings, standing_offers

    plant, warehouse = load_plant(plant_file), options.open_warehouse()
    if at:
        try:
            moment = parse_moment(at)
        except ValueError as cause:
            raise InputError(f"--at {cause}") from None
        changed, level_mwh, warnings, exposure, *_ = rehearse_revision(warehouse, plant, moment)
        _print_offers(plant, changed, warnings)
        count = counted(len(changed), "offer")
        out.print(f"A revision would have changed {count}, from a level of {level_mwh:,.1f} MWh. Nothing is stored.")
        out.print(str(exposure))
        return

    pull_recent_prices(connect_to_pjm(warehouse) if pull and plant.strategy.real_time.enabled else None, [plant])
    revision, changed = revise_offers(warehouse, plant)
    with warehouse.read() as connection:
        standing = standing_offers(connection, plant)
    to_enter, number = [each.offer for each in standing if each.needs_entering], revision.revision_id
    _print_offers(plant, to_enter, revision.warnings + outage_warnings(standing))
    out.print(
        f"Revision {number} changed {counted(len(changed), 'offer')}, from a level of {revision.level_mwh:,.1f} MWh."
    )
    out.print(str(revision.exposure))
    if to_enter:
        out.print(
            f"Enter the {counted(len(to_enter), 'offer')} above at PJM, and then run `vspsh record entered {number}`."
        )


def _print_offers(plant: Plant, offers: Sequence[Offer], warnings: Sequence[str]) -> None:
    from vspsh.cli.bid_table import offer_table

    for warning in warnings:
        print_warning(warning)
    promised = [service for service in services_of(plant) if service.is_promised]
    for day, of_day in groupby(offers, lambda offer: day_of(offer.hour_beginning_utc)):
        out.print(offer_table(f"{plant.name}: real-time offers for {day}", plant, list(of_day), promised))
