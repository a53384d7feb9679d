"""`vspsh settle`. Heavy imports wait inside the command, so that --help is quick."""

from vspsh.cli import options
from vspsh.cli.output import err, print_warning
from vspsh.errors import VspshError
from vspsh.operating_day import describe_days
from vspsh.plant_file import load_plant
from vspsh.settings import load_settings


def settle(plant_file: options.PlantFile, first: options.First, last: options.Last) -> None:
    """Settle the published bids at the newest prices, and show what these days earned."""
    from vspsh.cli.award_table import print_award_differences
    from vspsh.cli.settlement_table import print_settlements
    from vspsh.pipeline.ledger import read_ledger
    from vspsh.pipeline.settlement import settle_plant, warn_of_gaps
    from vspsh.warehouse.batches import holds_synthetic_prices
    from vspsh.warehouse.database import open_warehouse

    days, plant = options.day_range(first, last), load_plant(plant_file)
    warehouse = open_warehouse(load_settings())
    # Earlier days set these days' level, and these set that of later ones, so all are brought up to date.
    with err.status("settling"):
        outcomes = [outcome for outcome in settle_plant(warehouse, plant) if first <= outcome.run.day <= last]
    if not outcomes:
        raise VspshError(f"{plant.name} has no published bids for {describe_days(days)}. Bid for them first.")
    if not any(outcome.settled for outcome in outcomes):
        unpriced = describe_days(outcome.run.day for outcome in outcomes)
        raise VspshError(f"{plant.name} can't be settled, for lack of energy prices: {unpriced}. Import or pull them.")

    if unbid := set(days) - {outcome.run.day for outcome in outcomes}:
        print_warning(f"{plant.name} has no published bids for {describe_days(unbid)}")
    warn_of_gaps(plant.name, outcomes)
    with warehouse.read() as connection:
        if holds_synthetic_prices(connection):
            print_warning("these figures come from synthetic prices")
        for entry in read_ledger(connection, plant, outcomes[0].run.day, outcomes[-1].run.day).values():
            print_award_differences(entry)
    print_settlements(plant.name, outcomes)
