"""Read offers back from the bids file or the sheet, after a person has edited it."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from vspsh.common.words import counted
from vspsh.files.cell_text import DAY_FIRST, MONTH_FIRST, read_numbers, read_times
from vspsh.files.origin import Origin, first_of
from vspsh.files.uploads.upload import Upload, parse_upload
from vspsh.market.calendar import day_of, describe_hour, hour_ending
from vspsh.market.clearing import UnitHour
from vspsh.market.offer_check import place
from vspsh.market.offer_terms import MUST_RUN, UNAVAILABLE
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.products import products
from vspsh.plant import Plant

FILE_COLUMNS = ("hour_beginning_utc", "unit", "mode", "product", "segment", "mw", "price_usd_per_mwh")
_SHEET_COLUMNS = ("operating_day", "unit", "hour_ending", "mode", "energy_1_mw", "energy_1_mwh")
_TERMS = ("economic_min_mw", "economic_max_mw", "commit_status")  # they follow from the curve
_OPTIONAL = (
    "operating_day",
    "hour_ending",
    "repeated_hour",
    "begins_eastern",
    "curve_type",
    "at_any_price",
    "why_this_price",
    "emergency_min_mw",
    "emergency_max_mw",
    *_TERMS,
)

log = logging.getLogger(__name__)


class _Row(NamedTuple):
    origin: Origin
    number: int
    key: UnitHour
    mode: Mode
    segments: list[tuple[str, int, Segment]]
    terms: tuple[object, ...]


def read_edited_bids(path: Path, content: bytes, plant: Plant) -> list[Offer]:
    """Return the offers by hour and unit. Whether they are sound is for the check to say."""
    rows_by_offer, optional = defaultdict[UnitHour, list[_Row]](list), "|".join([*_OPTIONAL, _sheet_segment()])
    for row in parse_upload(path, content, [FILE_COLUMNS, _SHEET_COLUMNS], optional, lambda cells: _rows(cells, plant)):
        rows_by_offer[row.key].append(row)
    offers = {_offer(rows): rows for _, rows in sorted(rows_by_offer.items())}
    if outdated := [offer for offer, rows in offers.items() if not all(_terms_agree(row, offer) for row in rows)]:
        log.warning(
            "%s: the economic minimum, maximum or commit status does not match the curve in %s, first in %s. "
            "The curves count, so export the bids again before you enter them",
            path,
            counted(len(outdated), "hour"),
            place(outdated[0].hour_beginning_utc, outdated[0].unit),
        )
    return list(offers)


def _sheet_segment() -> str:
    """Return the pattern of a heading such as "Energy 1 MW" or "Energy 1 $/MWh"."""
    return rf"({'|'.join(products())})_(\d+)_mwh?"


def _rows(upload: Upload, plant: Plant) -> Iterator[_Row]:
    """Yield each row with its segments. The bids file has one in each, and the sheet a pair of columns for each."""
    units, modes, segments = upload.units_of(plant), upload.choices("mode", [*Mode]), defaultdict[int, list[Any]](list)
    if "segment" in upload.cells:
        hours = _checked_hours(upload)
        steps = map(Segment, upload.numbers("mw"), upload.numbers("price_usd_per_mwh"))
        for number, *step in zip(hours.index, upload.products(), upload.whole_numbers("segment"), steps, strict=True):
            segments[number].append(tuple(step))
    else:
        hours = upload.hours_ending("operating_day", "hour_ending", "repeated_hour")
    for product, at in sorted(
        {match.groups() for name in upload.titles if (match := re.fullmatch(_sheet_segment(), name))}
    ):
        mw, price = f"{product}_{at}_mw", f"{product}_{at}_mwh"
        given = upload.where((upload.optional(mw) != "") | (upload.optional(price) != ""))
        steps = map(Segment, given.numbers(mw), given.numbers(price))
        for number, segment in zip(given.cells.index, steps, strict=True):
            segments[number].append((product, int(at), segment))
    terms = zip(*(_terms(upload, column) for column in _TERMS), strict=True)
    for number, hour, unit, mode, row_terms in zip(hours.index, hours, units, modes, terms, strict=True):
        yield _Row(upload.origin, number, (hour, unit), mode, segments[number], row_terms)


def _terms(upload: Upload, column: str) -> pd.Series:
    given = upload.where(upload.optional(column) != "")
    terms = given.numbers(column) if column.endswith("_mw") else given.optional(column).str.lower()
    return terms.astype(object).reindex(upload.cells.index, fill_value="")


def _checked_hours(upload: Upload) -> pd.Series:
    """Read the UTC hours, and refuse any that the columns beside them contradict."""
    hours, days = upload.hours("hour_beginning_utc"), read_times(upload.optional("operating_day"))
    endings, true_days = read_numbers(upload.optional("hour_ending"), "."), pd.to_datetime(hours.map(day_of))
    is_other_day = (
        (upload.optional("operating_day") != "") & (days[MONTH_FIRST] != true_days) & (days[DAY_FIRST] != true_days)
    )
    if (differs := is_other_day | (endings.notna() & (endings != hours.map(hour_ending)))).any():
        raise upload.origin.refusal(
            first_of(differs),
            f"hour_beginning_utc is {describe_hour(hours[first_of(differs)])}, which does not match operating_day and "
            "hour_ending. A time with no zone is in UTC.",
        )
    return hours


def _offer(rows: list[_Row]) -> Offer:
    (hour, unit), mode, curves = rows[0].key, rows[0].mode, defaultdict[str, dict[int, Segment]](dict)
    for row in rows:
        if row.mode != mode:
            raise row.origin.refusal(row.number, f"{place(hour, unit)}: mode is {row.mode} here, but {mode} above.")
        for product, number, segment in row.segments:
            if curves[product].setdefault(number, segment) is not segment:
                raise row.origin.refusal(row.number, f"{place(hour, unit)}: has {product} segment {number} twice.")
    return Offer.of_curves(
        unit, hour, mode, {name: [curve[at] for at in sorted(curve)] for name, curve in curves.items()}
    )


def _terms_agree(row: _Row, offer: Offer) -> bool:
    if not offer.energy:
        return True  # the check refuses it
    low_mw, high_mw, status = row.terms
    statuses = ["", MUST_RUN.lower(), *([UNAVAILABLE.lower()] if offer.mode is Mode.OFF else [])]
    return low_mw in ("", offer.economic_min_mw) and high_mw in ("", offer.economic_max_mw) and status in statuses
