from dataclasses import replace

import pytest

from tests.support.offers import HOURS, find_faults, offer
from tests.support.plants import envelope, toy, unit
from vspsh.market.level_bounds import head_drift_bound_mwh
from vspsh.market.offers import Segment

PLANT = toy(reserve=True)


def faults(*offers, plant=PLANT, level=500):
    return " | ".join(find_faults(plant, sorted({o.hour_beginning_utc for o in offers}), offers, level))


def test_sound_offers_pass():
    assert faults(offer((-100, -5), (0, 20), (20.1, 20), (70, 1000), reserve=30), offer(0, hour=1, mode="off")) == ""


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (offer(*range(20, 31)), "more than 10 segments"),
        (offer(20.05), "MW is not in tenths"),
        (offer(float("nan")), "MW is not in tenths"),
        (offer((20, 9.999)), "price is not in cents"),
        (offer(30, 30), "MW does not rise"),
        (offer((20, 5), (30, 4)), "price falls"),
        (offer((20, 1000.01)), "energy price is over the cap"),
        (offer(20, reserve=(10, 0.03)), "reserve price is over the cap"),
        (offer(20, reserve=-10), "reserve is negative"),
        (offer(-50, 0, mode="charge"), "charge mode does not fit"),
        (offer(0, 50, mode="discharge"), "discharge mode does not fit"),
        (offer(50, mode="off"), "off mode does not fit"),
        (offer(), "has no energy curve"),
        (offer(0, unit="U9"), "U9: is not a unit of the plant"),
        (offer(19.9), "19.9 MW is outside the limits of 20.00 to 100.00 MW"),
        (offer(-100.1, 0), "-100.1 MW is outside the limits"),
        (offer(70, reserve=30.1), "leaves no room for 30.1 MW of reserve"),
        (offer(-70, reserve=20.1), "leaves no room for 20.1 MW of reserve"),
    ],
)
def test_each_fault_is_named(bad, words):
    assert words in faults(bad)


def test_every_unit_needs_exactly_one_offer_in_every_hour():
    found = find_faults(PLANT, HOURS[:2], [offer(0), offer(0)], 500)
    assert [fault.split(": ")[1] for fault in found] == [f"has {n} offers, and needs exactly one" for n in (2, 0)]


def test_continuous_mode_and_reserve_need_a_plant_that_has_them():
    assert "continuous mode does not fit" in faults(offer(0, 50), plant=toy(unit(continuous=False)))
    assert "no market.reserve_zone" in faults(offer(50, reserve=10), plant=toy())


def test_the_reservoir_must_last_if_every_top_segment_clears():
    offers = offer(0, (100, 900)), offer(0, (100, 900), hour=1)
    assert faults(*offers, level=200) == ""
    assert "down to -0.10 MWh" in faults(*offers, level=199.9)


def test_the_reservoir_must_have_room_if_every_bottom_segment_clears():
    assert "to 1000.10 MWh" in faults(offer(-100, 0), plant=toy(unit(efficiency=0.9)), level=910.1)


def test_deployed_reserve_must_have_water():
    assert "down to -10.00 MWh" in faults(offer(20, reserve=40), level=50)
    assert faults(offer(20, reserve=40), plant=toy(reserve=True, reserve_cover=0.5), level=50) == ""


def test_a_segment_must_fit_at_the_lowest_head_that_prices_can_bring():
    plant = toy(unit(generating=envelope(20, (50, 100))))
    assert "at a head of 190.00 m" in faults(offer(0, 100), offer(95.1, hour=1), plant=plant, level=1000)


def test_one_unit_may_not_pump_at_a_price_where_another_generates():
    plant = toy(unit(), unit("U2"))
    assert faults(offer(-100, (0, 30)), offer(0, (50, 30), unit="U2"), plant=plant) == ""
    assert "pump while another generates" in faults(offer(-100, (0, 30)), offer(0, (50, 29.99), unit="U2"), plant=plant)


def test_the_water_is_counted_at_the_efficiency_of_each_power():
    plant = toy(unit(generating=envelope(50, 100, efficiency_at_mw=[50, 100], efficiency=[0.625, 1])))
    assert faults(offer(50), plant=plant, level=80) == ""
    assert "down to -0.10 MWh" in faults(offer(50), plant=plant, level=79.9)


def test_a_release_leaves_less_for_later_hours():
    offers, plant = (offer(0), offer(100, hour=1)), toy(reservoir={"min_release_mwh_per_hour": 30})
    assert faults(*offers, plant=plant, level=130) == ""
    assert "down to -0.10 MWh" in faults(*offers, plant=plant, level=129.9)


def test_a_pump_that_follows_the_head_needs_room_for_what_it_really_lifts():
    plant = toy(unit(pumping=envelope((80, 100), (80, 100))))
    assert faults(offer(-90), plant=plant, level=500) == ""
    assert "to 1008.20 MWh" in faults(offer(-90), plant=plant, level=910)
    assert head_drift_bound_mwh(plant, HOURS[:2], [offer(-90, 0), offer(-90, hour=1)], 500) == pytest.approx(1.8)


def test_a_unit_without_a_pump_may_not_be_offered_to_pump():
    assert "no pump" in faults(offer(-50), plant=toy({"name": "U1", "efficiency": 1, "generating": envelope(20, 100)}))


def test_reserve_needs_its_room_inside_the_curve():
    cramped = replace(offer(60, reserve=30), energy=(Segment(60, 0),))
    assert "no room for 30 MW of reserve. Add a last step of 90.0 MW at the cap" in faults(cramped, level=500)
    assert faults(offer(60, reserve=30), level=500) == ""
