from datetime import date

from rich.console import Console

from tests.support.plants import toy, unit
from vspsh.cli.bid_table import offer_table
from vspsh.market.calendar import hours_of
from vspsh.market.offers import Offer, Segment
from vspsh.market.products import SERVICES


def test_each_step_keeps_its_price_beside_it_in_80_columns():
    plant = toy(unit(name="Upper 1"), unit(name="Upper 2"), unit(name="Lower"))
    curve = [Segment(-246.7, -5000.0), Segment(-221.7, -5000.0), Segment(117.2, 29.85), Segment(142.2, 1000.0)]
    offers = [Offer.of(name, hours_of(date(2025, 6, 1))[0], curve) for name in ("Upper 1", "Upper 2")]
    console = Console(width=80)
    with console.capture() as printed:
        console.print(offer_table("Bids", plant, offers, list(SERVICES.values())))
    for step in ("-221.7 from -$5,000.00", "117.2 from $29.85", "142.2 from $1,000.00"):
        assert step in printed.get()
    assert "…" not in printed.get()
