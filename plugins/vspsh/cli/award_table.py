"""PJM's awards beside the inferred ones, for a person to read."""

from itertools import product

from vspsh.cli.output import out, print_table, print_warning
from vspsh.market.calendar import hour_ending, hours_of
from vspsh.market.clearing import AwardKey
from vspsh.market.offers import Product
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.pipeline.ledger import LedgerDay


def print_award_differences(entry: LedgerDay) -> None:
    if differences := entry.awards.differences:
        rows = [
            [f"{hour_ending(hour)} {unit} {kind}", f"{pjm_mw:z.1f}", f"{ours_mw:z.1f}", f"{pjm_mw - ours_mw:+.1f}"]
            for (hour, unit, kind), (pjm_mw, ours_mw) in differences.items()
        ]
        headings = ["Hour ending", "PJM, MW", "Inferred, MW", "Difference"]
        print_table(f"{entry.day}: PJM's awards differ from the inferred ones, and they win", headings, rows)


def print_recorded_awards(entry: LedgerDay) -> None:
    day, awards = entry.day, entry.awards
    print_award_differences(entry)
    if entry.run is None:
        print_warning(f"{day} has no published bids, so its awards move the level, but the day can't be settled")
    elif awards.recorded_mw.keys() & awards.unpriced:
        out.print(f"{day} lacks prices, so `vspsh settle` will show any difference from the inferred awards.")
    elif not awards.differences:
        out.print(f"{day}: PJM's awards agree with the inferred ones.")

    unit_hours = list(product(hours_of(day), (unit.name for unit in entry.plant.units)))
    if absent := sum(AwardKey(*key, Product.ENERGY) not in awards.recorded_mw for key in unit_hours):
        otherwise = "keep their inferred awards" if entry.run else "are rest"
        print_warning(f"{day}: {absent} of {len(unit_hours)} unit-hours have no energy award from PJM, and {otherwise}")
    if (undelivered_mwh := entry.dispatch.short_mwh) >= NEGLIGIBLE_MWH:
        print_warning(
            f"{day}: the plant can't deliver {undelivered_mwh:,.1f} MWh of these awards. Is pumping negative?"
        )
    cut_mw = sum(
        awards.recorded_mw.get(AwardKey(*key, Product.RESERVE), delivery.reserve_mw) - delivery.reserve_mw
        for key, delivery in zip(unit_hours, entry.dispatch.deliveries, strict=True)
    )
    if cut_mw >= NEGLIGIBLE_MWH:
        print_warning(f"{day}: {cut_mw:,.1f} MW of the reserve awards exceed the units' headroom, and earn nothing")
