"""What a person should know about the awards that they have just recorded."""

from collections.abc import Iterator
from itertools import product

from vspsh.common.words import counted
from vspsh.market.calendar import hours_of
from vspsh.market.clearing import AwardKey
from vspsh.market.products import ENERGY, SERVICES
from vspsh.market.settlement import NEGLIGIBLE_MWH
from vspsh.pipeline.ledger import LedgerDay


def describe_comparison(entry: LedgerDay) -> str:
    """Say how PJM's awards compare with the inferred ones, as far as they can be compared yet."""
    awards = entry.awards
    if entry.run is None:
        return f"{entry.day} has no inferred awards to compare PJM's with."
    waiting, count = len(awards.recorded_mw.keys() & awards.unpriced), len(awards.differences)
    if waiting == len(awards.recorded_mw):
        return f"{entry.day} lacks prices, so PJM's awards can't be compared with the inferred ones yet."
    verdict = f"differ from the inferred ones in {counted(count, 'place')}" if count else "agree with the inferred ones"
    rest = f", but for {waiting:,} that can't be compared yet, for lack of prices" if waiting else ""
    return f"{entry.day}: PJM's awards {verdict}{rest}."


def award_warnings(entry: LedgerDay) -> Iterator[str]:
    day, awards = entry.day, entry.awards
    if entry.run is None:
        yield f"{day} has no published bids, so its awards move the level, but the day can't be settled"
    unit_hours = list(product(hours_of(day), (unit.name for unit in entry.plant.units)))
    if absent := sum(AwardKey(*key, ENERGY) not in awards.recorded_mw for key in unit_hours):
        otherwise = "keep their inferred awards" if entry.run else "are rest"
        yield f"{day}: {absent} of {len(unit_hours)} unit-hours have no energy award from PJM, and {otherwise}"
    if (undelivered_mwh := entry.dispatch.short_mwh) >= NEGLIGIBLE_MWH:
        yield f"{day}: the plant can't deliver {undelivered_mwh:,.1f} MWh of these awards. Is pumping negative?"
    for name in SERVICES:
        cut_mw = sum(
            max(0.0, awards.recorded_mw.get(AwardKey(*key, name), 0.0) - delivery.held_mw.get(name, 0.0))
            for key, delivery in zip(unit_hours, entry.dispatch.deliveries, strict=True)
        )
        if cut_mw >= NEGLIGIBLE_MWH:
            yield f"{day}: {cut_mw:,.1f} MW of the {name} awards exceed the units' headroom, and earn nothing"
