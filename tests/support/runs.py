"""Published runs whose offers are given, not optimized."""

from collections import namedtuple

from vspsh.day.bidding import Stage, bid_day
from vspsh.market.calendar import hours_of
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.price_limits import with_room
from vspsh.market.state import PlantState
from vspsh.pipeline import steps
from vspsh.pipeline.initial_state import find_initial_state
from vspsh.pipeline.stored_bid import StoredBid
from vspsh.warehouse import bids, runs
from vspsh.warehouse.ledgers import mark_changed
from vspsh.warehouse.runs import InitialState, InitialStateSource


def publish_offers(warehouse, plant, day, offers, start, **columns):
    if start.source is InitialStateSource.INITIAL:
        plant = plant.changed(reservoir=plant.reservoir.changed(initial_mwh=start.state.level_mwh))
    with warehouse.write() as connection:
        run_id = runs.add_run(connection, plant, day)
        bids.save_draft(connection, runs.load_run(connection, run_id), offers)
        bids.promote_draft(connection, run_id)
        mark_changed(connection, plant.name, day)
        runs.update_run(connection, run_id, status="published", last_step="publish", **start.columns(), **columns)
    return run_id


def publish_curves(warehouse, plant, day, curves, *, level_mwh=500, reserve_mw=None, expected_profit_usd=0, **more):
    """`curves` gives every unit's (MW, price) steps by the hour's place in the day. Other hours are at rest."""
    hours, held = hours_of(day), {"reserve": (Segment(reserve_mw, 0.01),)} if reserve_mw else {}
    energy = {hours[at]: tuple(Segment(*step) for step in steps) for at, steps in curves.items()}
    offers = [
        with_room(Offer(unit.name, hour, Mode.CONTINUOUS, energy[hour], held), {"reserve": reserve_mw or 0})
        if hour in energy
        else Offer(unit.name, hour, Mode.OFF, (Segment(0, 0),))
        for hour in hours
        for unit in plant.units
    ]
    start = InitialState(PlantState(level_mwh), InitialStateSource.INITIAL)
    return publish_offers(warehouse, plant, day, offers, start, expected_profit_usd=expected_profit_usd, **more)


InitialStateAndNotes = namedtuple("InitialStateAndNotes", ["initial", "warnings", "fallbacks"])


def initial_state(warehouse, plant, day):
    with warehouse.read() as connection:
        return InitialStateAndNotes(*find_initial_state(connection, plant, day))


def run_step(warehouse, run_id, name):
    """As that task of the bid DAG does."""
    if name == "publish":
        steps.publish(warehouse, run_id)
    else:
        bid_day(StoredBid(warehouse, run_id), [Stage(name)])
