"""Read offers back from the bids file or the sheet, after a person has edited it."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from vspsh.data.uploads.rows import Row, read_rows
from vspsh.market.calendar import day_of, describe_hour, hour_ending, hour_ending_at
from vspsh.market.clearing import UnitHour
from vspsh.market.offer_check import place
from vspsh.market.offers import Mode, Offer, Product, Segment
from vspsh.plant import Plant

FILE_COLUMNS = ("unit", "hour_beginning_utc", "mode", "product", "segment", "mw", "price_usd_per_mwh")
_SHEET_COLUMNS = ("unit", "operating_day", "hour_ending", "mode", "energy_1_mw", "energy_1_mwh")
_SHEET_SEGMENT = re.compile(r"(energy|reserve)_(\d+)_mwh?")  # "Energy 1 MW" or "Energy 1 $/MWh"
_YES = ("yes", "y", "true", "1", "x")

log = logging.getLogger(__name__)


def read_edited_bids(path: Path, content: bytes, plant: Plant) -> list[Offer]:
    """Return the offers by hour and unit. Whether they are sound is for the check to say."""
    rows_by_offer = defaultdict[UnitHour, list[Row]](list)
    for row in read_rows(path, content, [FILE_COLUMNS, _SHEET_COLUMNS]):
        rows_by_offer[_hour_of(row), row.unit_of(plant)].append(row)
    offers = {_offer(key, rows): rows for key, rows in sorted(rows_by_offer.items())}
    if outdated := [offer for offer, rows in offers.items() if not all(_limits_agree(row, offer) for row in rows)]:
        log.warning(
            "%s: the economic minimum, maximum or commit status does not match the curve in %d hours, first in %s. "
            "The curves count, so export the bids again before you enter them",
            path,
            len(outdated),
            place(outdated[0].hour_beginning_utc, outdated[0].unit),
        )
    return list(offers)


def _hour_of(row: Row) -> datetime:
    if "hour_beginning_utc" in row.cells:
        hour = row.hour("hour_beginning_utc")
        other_ending = row.cells.get("hour_ending") and row.whole_number("hour_ending") != hour_ending(hour)
        if other_ending or (row.cells.get("operating_day") and not row.could_be_day("operating_day", day_of(hour))):
            raise row.refusal(
                f"hour_beginning_utc is {describe_hour(hour)}, which does not match operating_day and hour_ending. "
                "A time with no zone is in UTC."
            )
        return hour
    day, ending = row.moment("operating_day").date(), row.whole_number("hour_ending")
    repeated = row.cells.get("repeated_hour", "").lower() in _YES
    if not (beginning := hour_ending_at(day, ending, repeated=repeated)):
        raise row.refusal(f"{day} has no {'repeated ' * repeated}hour ending {ending}.")
    return beginning


def _offer(key: UnitHour, rows: Sequence[Row]) -> Offer:
    (hour, unit), first = key, rows[0]
    mode, curves = first.text("mode").lower(), {product: dict[int, Segment]() for product in Product}
    if mode not in set(Mode):
        raise first.refusal(f"{place(hour, unit)}: mode is {mode!r}, but must be one of {', '.join(Mode)}.")
    for row in rows:
        if row.text("mode").lower() != mode:
            raise row.refusal(f"{place(hour, unit)}: mode is {row.cells['mode']} here, but {mode} in its first row.")
        for product, number, segment in _segments_in(row):
            if number in curves[product]:
                raise row.refusal(f"{place(hour, unit)}: has {product} segment {number} twice.")
            curves[product][number] = segment
    return Offer(unit, hour, Mode(mode), _in_order(curves[Product.ENERGY]), _in_order(curves[Product.RESERVE]))


def _segments_in(row: Row) -> Iterator[tuple[Product, int, Segment]]:
    """Yield the row's segments. The bids file has one in each row, and the sheet a pair of columns for each."""
    if "segment" in row.cells:
        yield row.product(), row.whole_number("segment"), Segment(row.number("mw"), row.number("price_usd_per_mwh"))
    pairs = {match.groups() for name, text in row.cells.items() if text and (match := _SHEET_SEGMENT.fullmatch(name))}
    for product, number in sorted(pairs):
        mw, price = (row.number(f"{product}_{number}_{part}") for part in ("mw", "mwh"))
        yield Product(product), int(number), Segment(mw, price)


def _in_order(curve: Mapping[int, Segment]) -> tuple[Segment, ...]:
    return tuple(curve[number] for number in sorted(curve))


def _limits_agree(row: Row, offer: Offer) -> bool:
    if not offer.energy:
        return True  # the check refuses it
    limits_mw = {"economic_min_mw": offer.economic_min_mw, "economic_max_mw": offer.economic_max_mw}
    status = row.cells.get("commit_status") or offer.commit_status
    return status.lower() == offer.commit_status.lower() and all(
        row.number(column) == mw for column, mw in limits_mw.items() if row.cells.get(column)
    )
