"""Settled days, for a person to read."""

from collections.abc import Sequence

from vspsh.cli.output import out, print_table
from vspsh.market.settlement import describe_estimate
from vspsh.pipeline.settlement import DayResult

_PARTS = ("Energy", "Reserve", "Starts", "Variable", "Penalty")


def print_settlements(plant: str, results: Sequence[DayResult]) -> None:
    """Print the settled days and their total, so that expected and settled profit cover the same days."""
    rows = {
        str(run.day): [run.expected_profit_usd or 0.0, day.profit_usd, *day.settlement.total, day.undelivered_mwh]
        for run, day in results
        if day
    }
    rows["total"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    cells = [[day, *_cells(figures)] for day, figures in rows.items()]
    if estimate := describe_estimate(name for _, day in results if day for name in day.estimated_from):
        out.print(estimate)
    heading = "Realized" if all(day.has_real_time_prices for _, day in results if day) else "Estimated"
    print_table(f"{plant}: profit, $", ["Day", "Expected", heading, *_PARTS, "Undelivered MWh"], cells)
    _print_markets(results)


def _print_markets(results: Sequence[DayResult]) -> None:
    """Split the energy money of the days that have real-time prices."""
    rows = {}
    for run, day in results:
        if day and (balancing_usd := day.settlement.total_balancing_usd) is not None:
            energy_usd = day.settlement.total.energy_usd
            rows[str(run.day)] = [energy_usd - balancing_usd, balancing_usd, energy_usd]
    if rows:
        rows["total"] = [sum(column) for column in zip(*rows.values(), strict=True)]
        cells = [[day, *(f"{usd:z,.0f}" for usd in amounts_usd)] for day, amounts_usd in rows.items()]
        print_table("Energy by market, $", ["Day", "Day-ahead", "Balancing", "Energy"], cells)


def _cells(figures: Sequence[float]) -> list[str]:
    *money_usd, undelivered_mwh = figures
    return [*(f"{usd:z,.0f}" for usd in money_usd), f"{undelivered_mwh:,.1f}"]
