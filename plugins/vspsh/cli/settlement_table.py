"""Settled days, for a person to read."""

from collections.abc import Mapping, Sequence
from datetime import date

from vspsh.cli.output import out, print_table
from vspsh.market.products import products
from vspsh.market.settlement import describe_estimate
from vspsh.pipeline.ledger import LedgerDay


def print_settlements(plant: str, days: Sequence[LedgerDay]) -> None:
    """Print the settled days and their total, so that expected and settled profit cover the same days."""
    settled = [(entry.run, entry.settled) for entry in days if entry.run and entry.settled]
    if estimate := describe_estimate(name for _, day in settled for name in day.estimated_from):
        out.print(estimate)
    heading = "Realized" if all(day.has_real_time_prices for _, day in settled) else "Estimated"
    parts = [*(name.capitalize() for name in products()), "Starts", "Variable", "Penalty"]
    rows = {
        run.day: [run.expected_profit_usd or 0.0, day.profit_usd, *day.settlement.total.values(), day.undelivered_mwh]
        for run, day in settled
    }
    cells = [[day, *(f"{usd:z,.0f}" for usd in money), f"{mwh:,.1f}"] for day, (*money, mwh) in _with_total(rows)]
    print_table(f"{plant}: profit, $", ["Day", "Expected", heading, *parts, "Undelivered MWh"], cells)

    rows = {}
    for run, day in settled:
        if (balancing_usd := day.settlement.total_balancing_usd) is not None:
            energy_usd = day.settlement.total["energy_usd"]
            rows[run.day] = [energy_usd - balancing_usd, balancing_usd, energy_usd]
    if rows:
        cells = [[day, *(f"{usd:z,.0f}" for usd in money)] for day, money in _with_total(rows)]
        print_table("Energy by market, $", ["Day", "Day-ahead", "Balancing", "Energy"], cells)


def _with_total(rows: Mapping[date, list[float]]) -> list[tuple[str, list[float]]]:
    total = [sum(column) for column in zip(*rows.values(), strict=True)]
    return [*((str(day), figures) for day, figures in rows.items()), ("total", total)]
