"""Real-time offers, without a warehouse."""

from collections import Counter
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import pytest

from tests.support.plants import envelope, toy, unit
from tests.support.random_plants import HOURS, random_plant, with_random_options, with_real_features
from vspsh.bidding.real_time.obligations import Obligations
from vspsh.bidding.real_time.outlook import RealTimeOutlook
from vspsh.bidding.real_time.revision import revise
from vspsh.bidding.real_time.spreads import PROBABILITY, SPREADS, transition
from vspsh.market.calendar import DAY, HOUR, day_of, hours_of, is_open, parse_moment, results_time
from vspsh.market.clearing import Award, following
from vspsh.market.ledger import fold, known_state
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.real_time_check import check_real_time_offers
from vspsh.market.state import KnownState, PlantState
from vspsh.plant import Direction
from vspsh.plant.options import RealTimeOptions

TODAY = date(2025, 6, 1)
ALL = hours_of(TODAY)
CHEAP_NIGHT = [10.0] * 8 + [40.0] * 8 + [100.0] * 8
AT_45 = timedelta(minutes=45)


def obligations(plant, prices=CHEAP_NIGHT, sold=None):
    return Obligations(RealTimeOutlook(plant, dict(zip(ALL, prices, strict=True)), sold or {}, np.array(prices)))


def first_offers(plant, level_mwh, **market):
    known = KnownState(ALL[0], PlantState(level_mwh), {})
    changed, *_ = revise(obligations(plant, **market), known, {}, ALL, results_time(TODAY))
    return {(offer.hour_beginning_utc, offer.unit): offer for offer in changed}


def live_a_day(plant, real_time_prices, **market):
    """Revise every hour, and dispatch at these prices. Return the offers, what the units did, and any shortfalls."""
    owed, initial = obligations(plant, **market), PlantState(plant.reservoir.initial_mwh)
    prices, sold = dict(zip(ALL, real_time_prices, strict=True)), market.get("sold", {})
    standing, shortfalls = {}, []
    for at in [ALL[0] - 2 * HOUR, *ALL]:
        dispatch = fold(plant, ALL, following(sold, standing.values(), prices), initial)
        known = known_state(plant, ALL, dispatch, {}, at=max(at, ALL[0]))
        changed, missed, _ = revise(owed, known, standing, ALL, at + AT_45)
        assert all(offer.hour_beginning_utc >= at + 2 * HOUR for offer in changed)
        standing |= {(offer.hour_beginning_utc, offer.unit): offer for offer in changed}
        shortfalls += missed
    return standing, dispatch, shortfalls


@pytest.mark.parametrize(
    ("hour", "moment", "is_taken"),
    [
        ("06-01T12:00", "06-01T10:54", True),
        ("06-01T12:00", "06-01T10:55", False),
        ("06-02T12:00", "06-01T14:14", True),
        ("06-02T12:00", "06-01T14:15", False),
        ("06-01T23:00", "06-01T14:15", True),
        ("06-02T12:00", "06-01T18:30", True),
    ],
)
def test_an_offer_is_due_65_minutes_ahead_and_tomorrows_pause_in_the_afternoon(hour, moment, is_taken):
    assert is_open(parse_moment(f"2025-{hour}"), parse_moment(f"2025-{moment}")) is is_taken


def test_a_curve_turns_at_the_waters_opportunity_cost():
    """The pond can't be emptied in the hours ahead, so its water fetches 0.8 × the mean price at their end."""
    water_usd_per_mwh = 0.8 * 50 * (1 + PROBABILITY @ SPREADS)
    machine = unit(efficiency=0.8, generating=envelope(100, 100), pumping=envelope(100, 100))
    offer = first_offers(toy(machine, max_mwh=100_000), 50_000, prices=[50.0] * 24)[ALL[0], "U1"]
    assert [step.mw for step in offer.energy] == [-100, 0, 100]
    turning_usd = [water_usd_per_mwh * 0.8, water_usd_per_mwh / 0.8]
    assert [step.price_usd_per_mwh for step in offer.energy[1:]] == pytest.approx(turning_usd, rel=0.02)


def test_the_chain_of_spreads_keeps_their_chances_and_a_high_spread_tends_to_last():
    assert transition(0) == pytest.approx(np.tile(PROBABILITY, (len(SPREADS), 1)))
    assert PROBABILITY @ transition() == pytest.approx(PROBABILITY, abs=1e-12)
    assert (np.diff(transition() @ SPREADS) > 0).all()


def test_an_empty_plant_offers_no_power_and_a_full_one_buys_none():
    assert first_offers(toy(), 0)[ALL[0], "U1"].economic_max_mw == 0
    assert first_offers(toy(), 1000)[ALL[0], "U1"].economic_min_mw == 0


def test_a_unit_without_continuous_mode_chooses_its_direction_ahead():
    offers = first_offers(toy(unit(efficiency=0.9, continuous=False)), 0)
    assert Mode.CONTINUOUS not in {offer.mode for offer in offers.values()}
    assert (offers[ALL[3], "U1"].mode, offers[ALL[18], "U1"].mode) == (Mode.CHARGE, Mode.DISCHARGE)


def test_a_standing_curve_is_changed_only_for_more_than_the_least_gain():
    def changes(min_gain_usd):
        plant = toy(unit(efficiency=0.9))
        plant = plant.changed(strategy=plant.strategy.changed(real_time=RealTimeOptions(min_gain_usd=min_gain_usd)))
        standing, known = first_offers(plant, 0), KnownState(ALL[8], PlantState(100), {})  # far under the plan
        return revise(obligations(plant), known, standing, ALL, ALL[8] + AT_45).changed

    assert [offer.hour_beginning_utc for offer in changes(50)] == [ALL[10]]
    assert changes(1e6) == []


def test_an_outage_that_is_recorded_later_changes_every_open_hour_of_it():
    standing = first_offers(toy(), 500)
    broken = toy(unit(outages=[{"begins": ALL[18], "ends": ALL[21]}]))
    changed, *_ = revise(obligations(broken), KnownState(ALL[2], PlantState(500), {}), standing, ALL, ALL[2] + AT_45)
    assert [offer.hour_beginning_utc for offer in changed if offer.mode is Mode.OFF] == ALL[18:21]


@pytest.mark.parametrize("price", [-500, 900])
def test_sold_reserve_keeps_its_headroom_and_its_water_at_any_price(price):
    sold = {
        (ALL[4], "U1"): Award(-100, {"reserve": 30}, {"reserve": 1.0}),
        (ALL[20], "U1"): Award(20, {"reserve": 50}, {"reserve": 1.0}),
    }
    plant = toy(reserve=True, reservoir={"initial_mwh": 500})
    _, dispatch, shortfalls = live_a_day(plant, [price] * 24, sold=sold)
    assert [
        (dispatch.deliveries[at].held_mw.get("reserve", 0), dispatch.deliveries[at].undelivered_mwh) for at in (4, 20)
    ] == [
        (30, 0),
        (50, 0),
    ]
    assert shortfalls == []


@pytest.mark.parametrize(("price", "limit"), [(900, {"min_mwh": 800}), (-500, {"max_mwh": 150})])
def test_a_required_level_is_reached_against_the_price(price, limit):
    plant = toy(reservoir={"initial_mwh": 500, "required_levels": [{"hour_ending": 15} | limit]})
    _, dispatch, shortfalls = live_a_day(plant, [price] * 24)
    assert limit.get("min_mwh", 0) <= dispatch.level_mwh[15] <= limit.get("max_mwh", 1000)
    assert shortfalls == []


@pytest.mark.parametrize("seed", range(20))
def test_random_plants_keep_their_rules_at_wild_prices_or_say_that_they_may_not(seed):
    rng = np.random.default_rng([16, seed])
    plant = with_real_features(rng, with_random_options(rng, random_plant(rng, "scip")))
    assert day_of(HOURS[0]) == TODAY  # so that the random outages fall in it
    prices = (40 + 30 * rng.standard_normal(24)).tolist()
    offers, dispatch, shortfalls = live_a_day(plant, rng.choice([-200, 10, 40, 90, 999.99], 24).tolist(), prices=prices)

    by_hour = np.reshape([delivery.awarded_mw for delivery in dispatch.deliveries], (24, -1))
    assert len(offers) == by_hour.size
    assert plant.pump_while_generating or not ((by_hour > 0).any(axis=1) & (by_hour < 0).any(axis=1)).any()
    for machine, dispatched_mw in zip(plant.units, by_hour.T.tolist(), strict=True):
        for hour, mw in zip(ALL, dispatched_mw, strict=True):
            assert not mw or abs(mw) <= machine.available_mw(Direction.of(mw), hour) + 1e-6
            assert machine.continuous_mode or offers[hour, machine.name].mode is not Mode.CONTINUOUS
        spells = [(way, len(list(hours))) for way, hours in groupby(map(Direction.of, dispatched_mw))]
        if not shortfalls:
            assert Counter(bool(way) for way, _ in spells)[True] <= (machine.max_starts_per_day or 24)
            for at, (way, length) in enumerate(spells[:-1]):
                assert length >= (machine.min_run_hours if way else machine.min_rest_hours * bool(at))
    for hour, level_mwh in zip([] if shortfalls else ALL, dispatch.level_mwh[1:], strict=False):
        assert plant.reservoir.required_min_mwh(hour) - 0.1 <= level_mwh <= plant.reservoir.required_max_mwh(hour) + 0.1


def test_no_offer_pumps_above_the_limit_on_pumping():
    offers = first_offers(toy(pump_price_limit_usd_per_mwh=15), 0).values()
    assert min(offer.energy_mw_at(15.01) for offer in offers) == 0
    assert min(offer.energy_mw_at(15) for offer in offers) == -100


@pytest.mark.parametrize(
    ("machine", "mode", "mws", "sold", "words"),
    [
        (unit(continuous=False), Mode.CONTINUOUS, (-100, 100), None, "continuous"),
        (unit(), Mode.DISCHARGE, (150,), None, "outside the unit's limits"),
        (unit(outages=[{"begins": ALL[0], "ends": ALL[0] + DAY}]), Mode.DISCHARGE, (50,), None, "during an outage"),
        (unit(min_run_hours=2), Mode.CONTINUOUS, (0, 100), None, "lets the price choose its direction"),
        (
            unit(efficiency=0.1),
            Mode.DISCHARGE,
            (20,),
            Award(20, {"reserve": 50}, {"reserve": 1.0}),
            "may lack room for the 50 MW",
        ),
        (
            unit(),
            Mode.DISCHARGE,
            (20, 100),
            Award(20, {"reserve": 50}, {"reserve": 0.0}),
            "may lack room for the 50 MW",
        ),
    ],
)
def test_the_check_finds_an_offer_that_breaks_a_rule(machine, mode, mws, sold, words):
    offer = Offer("U1", ALL[0], mode, tuple(Segment(mw, 10.0 * at) for at, mw in enumerate(mws)))
    awards = {(ALL[0], "U1"): sold} if sold else {}
    verdict = check_real_time_offers(toy(machine), KnownState(ALL[0], PlantState(500), {}), [[offer]], awards, ALL[0])
    assert words in " ".join(verdict.faults + verdict.shortfalls)
