"""A day's bids, for a person to read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rich import box
from rich.table import Table
from rich.text import Text

from vspsh.cli.output import out
from vspsh.cli.paper_table import describe_distances, print_hourly_profits
from vspsh.common.money import usd
from vspsh.market.calendar import hour_ending
from vspsh.market.offers import Mode, Offer
from vspsh.market.products import Service, services_of
from vspsh.plant import Plant
from vspsh.warehouse.bids import load_offers
from vspsh.warehouse.database import Warehouse
from vspsh.warehouse.details import load_details
from vspsh.warehouse.runs import Run, Status
from vspsh.warehouse.scenarios import load_transport_distances

_MODE_STYLES = {Mode.CHARGE: "cyan", Mode.DISCHARGE: "green", Mode.CONTINUOUS: "magenta", Mode.OFF: "dim"}


def print_bids(warehouse: Warehouse, run: Run) -> None:
    """Print a run's bids and summary. Bids that came too late are left out, so nobody takes them for current."""
    with warehouse.read() as connection:
        if run.status is Status.PUBLISHED:
            title, offers = f"{run.plant.name}: bids for {run.day}", load_offers(connection, run.run_id)
            out.print(offer_table(title, run.plant, offers, services_of(run.plant)))
        if run.status is Status.PUBLISHED and (hours := load_details(connection, run.run_id).get("paper_hours")):
            print_hourly_profits(hours)
            out.print(describe_distances(load_transport_distances(connection, run.run_id)))
    out.print(run_summary(run))


def offer_table(title: str, plant: Plant, offers: Sequence[Offer], services: Sequence[Service] = ()) -> Table:
    several_units = len(plant.units) > 1
    table = Table(
        title=Text(title),
        caption="HE is the hour ending. Negative MW is pumping.",
        box=box.SIMPLE_HEAD,
    )
    table.add_column("HE", justify="right", no_wrap=True)
    if several_units:
        table.add_column("Unit", overflow="fold")  # only the names give way in a narrow terminal
    table.add_column("Mode", no_wrap=True)
    table.add_column("Energy MW, and the LMP\nfrom which it clears", no_wrap=True)
    for service in services:
        table.add_column(f"{service.name.capitalize()}\nMW", justify="right", no_wrap=True)
    alike = defaultdict[Offer, list[str]](list)  # units that offer the same share a row
    for offer in offers:
        alike[replace(offer, unit="")].append(offer.unit)
    for offer, units in alike.items():
        names = "all" if len(units) == len(plant.units) else ", ".join(units)
        first, *rest = offer.energy
        curve = [f"{first.mw:6.1f}", *(f"{step.mw:6.1f} from {usd(step.price_usd_per_mwh, 2)}" for step in rest)]
        table.add_row(
            str(hour_ending(offer.hour_beginning_utc)),
            *[Text(names)] * several_units,
            Text(offer.mode, style=_MODE_STYLES[offer.mode]),
            "\n".join(curve),
            *(f"{mw:.1f}" if (mw := offer.held_mw.get(service.name)) else "" for service in services),
        )
    return table


def run_summary(run: Run) -> str:
    if run.status is Status.TOO_LATE:
        return f"{run.day}: run {run.run_id} is stored but is not current, because PJM may hold other bids."
    initial = run.require_initial_state()
    sentences = [
        f"{run.day}: published run {run.run_id}{', DEGRADED' if run.fallbacks else ''}.",
        f"Starts at {initial.state.level_mwh:,.1f} MWh, from {initial.source.words}.",
        str(run.expected or ""),
        str(run.exposure or ""),
        f"The bids were edited, in {run.edited_from}." if run.edited_from else run.solver_words,
    ]
    return " ".join(filter(None, sentences))
