"""The paper's hourly table, for a person to read."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from vspsh.bids.records import Mode
from vspsh.operating_day import hour_ending
from vspsh.optimize.paper.results import HourlyProfit

UNATTAINABLE = (
    "This is not an attainable profit: each scenario picks its MW knowing its own future. "
    "Starts are free in it, and deployed reserve is unpaid."
)


def profit_table(hours: Sequence[HourlyProfit]) -> Table:
    table = Table(title="The paper's expected profit by hour, $", caption=UNATTAINABLE, box=box.SIMPLE_HEAD)
    for heading in ("HE", "Mode", "Energy revenue", "Charging cost", "Reserve revenue", "Profit"):
        table.add_column(heading, justify="left" if heading == "Mode" else "right")
    money = [(row.energy_revenue_usd, row.charging_cost_usd, row.reserve_revenue_usd, row.profit_usd) for row in hours]
    for row, terms_usd in zip(hours, money, strict=True):
        if row.mode is not Mode.OFF:
            table.add_row(str(hour_ending(row.hour_beginning_utc)), row.mode, *(f"{usd:z,.1f}" for usd in terms_usd))
    table.add_row("", "total", *(f"{sum(column):z,.1f}" for column in zip(*money, strict=True)), style="bold")
    return table


def describe_distances(usd_per_mwh_by_method: dict[str, float]) -> str:
    """The method that was used comes first."""
    used, *others = (f"{distance:.2f} by {method}" for method, distance in usd_per_mwh_by_method.items())
    return f"Transport distance of the reduction, $/MWh: {', '.join([f'{used} (used)', *others])}."
