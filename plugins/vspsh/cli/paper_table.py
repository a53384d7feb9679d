"""The paper's hourly table, for a person to read."""

from collections.abc import Sequence

from vspsh.cli.output import out, print_table
from vspsh.market.calendar import hour_ending
from vspsh.market.offers import Mode
from vspsh.paper.model.results import HourlyProfit

UNATTAINABLE = (
    "This is not an attainable profit: each scenario picks its MW knowing its own future. "
    "Starts are free in it, and deployed reserve is unpaid."
)


def print_hourly_profits(hours: Sequence[HourlyProfit]) -> None:
    """Print the paper's table of expected profit, for each active hour and in total."""
    active = [row for row in hours if row.mode != Mode.OFF]
    rows = [
        [str(hour_ending(row.hour_beginning_utc)), row.mode, *(f"{usd:z,.1f}" for usd in row[-4:])] for row in active
    ]
    rows.append(["", "total", *(f"{sum(usd):z,.1f}" for usd in zip(*(row[-4:] for row in hours), strict=True))])
    headings = ["HE", "Mode", "Energy revenue", "Charging cost", "Reserve revenue", "Profit"]
    print_table("The paper's expected profit by hour, $", headings, rows)
    out.print(UNATTAINABLE)


def describe_distances(usd_per_mwh_by_method: dict[str, float]) -> str:
    """Describe each reduction's transport distance. The method that was used must come first."""
    used, *others = (f"{distance:.2f} by {method}" for method, distance in usd_per_mwh_by_method.items())
    return f"Transport distance of the reduction, $/MWh: {', '.join([f'{used} (used)', *others])}."
