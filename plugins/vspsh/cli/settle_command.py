"""`vspsh settle`. Heavy imports wait inside the command, so that --help is quick."""

from vspsh.cli import options
from vspsh.cli.output import err, print_warning
from vspsh.errors import VspshError
from vspsh.files.plant.loading import load_plant
from vspsh.market.calendar import describe_days


def settle(plant_file: options.PlantFile, first: options.First, last: options.Last) -> None:
    """Settle the published bids at the newest prices, and show what these days earned."""
    from vspsh.cli.award_table import print_award_differences
    from vspsh.cli.settlement_table import print_settlements
    from vspsh.pipeline.settlement import day_results, settle_plant, warn_of_gaps

    days, plant = options.day_range(first, last), load_plant(plant_file)
    warehouse = options.open_warehouse()
    with err.status("settling"):
        settle_plant(warehouse, plant)
        results = day_results(warehouse, plant, first, last)
    if not results:
        raise VspshError(f"{plant.name} has no published bids for {describe_days(days)}. Bid for them first.")
    if not any(result.settled for result in results):
        unpriced = describe_days(result.day for result in results)
        raise VspshError(f"{plant.name} can't be settled, for lack of energy prices: {unpriced}. Import or pull them.")

    if unbid := set(days) - {result.day for result in results}:
        print_warning(f"{plant.name} has no published bids for {describe_days(unbid)}")
    warn_of_gaps(plant, results)
    for caveat in warehouse.caveats:
        print_warning(caveat)
    for result in results:
        print_award_differences(result)
    print_settlements(plant.name, results)
