"""Read PJM's awards from a table, or from Markets Gateway's reply to QueryMarketResults."""

import logging
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from xml.etree import ElementTree

from vspsh.common.text_files import open_text
from vspsh.data.uploads.rows import Row, read_rows
from vspsh.errors import InputError
from vspsh.market.calendar import hour_ending_at
from vspsh.market.clearing import AwardKey
from vspsh.market.offer_check import place
from vspsh.market.offers import Product
from vspsh.plant import Plant

COLUMNS = ("unit", "hour_beginning_utc", "mw")
MAX_RATINGS = 2  # an award over this many times the unit's rating is in other units, or another resource's

log = logging.getLogger(__name__)


def read_awards(path: Path, content: bytes, plant: Plant, day: date | None = None) -> dict[AwardKey, float]:
    """Return each award in MW, with pumping negative. `day` is for XML that does not name its own."""
    awards_mw = dict[AwardKey, float]()
    if content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        keyed_rows = list(_gateway_awards(path, content, plant, day))
    else:
        rows = read_rows(path, content, [COLUMNS])
        keyed_rows = [
            (row, AwardKey(row.hour("hour_beginning_utc"), row.unit_of(plant), row.product())) for row in rows
        ]
    for row, key in keyed_rows:
        mw = row.number("ClearedMW" if "ClearedMW" in row.cells else "mw")
        if awards_mw.setdefault(key, mw) != mw:
            fault: str | None = f"has two {key.product} awards, {awards_mw[key]:g} and {mw:g} MW"
        else:
            fault = _fault_of(plant, key, mw)
        if fault:
            raise row.refusal(f"{place(key.hour_beginning_utc, key.unit)}: {fault}.")
    return awards_mw


def _fault_of(plant: Plant, key: AwardKey, mw: float) -> str | None:
    rating_mw = next(unit.rating_mw for unit in plant.units if unit.name == key.unit)
    if abs(mw) > MAX_RATINGS * rating_mw:
        return f"an award of {mw:g} MW is far beyond the unit's {rating_mw:g} MW"
    if key.product == Product.RESERVE and mw < 0:
        return "a reserve award can't be negative"
    if key.product == Product.RESERVE and mw and not plant.market.reserve_zone:
        return "has a reserve award, but the plant file has no market.reserve_zone"
    return None


def _gateway_awards(path: Path, content: bytes, plant: Plant, day: date | None) -> Iterator[tuple[Row, AwardKey]]:
    root = _parse_xml(path, content)
    parents = {child: parent for parent in root.iter() for child in parent}
    units, results = _units_by_location(plant), [element for element in root.iter() if element.tag == "MarketResults"]
    locations = {element.get("location", "").strip() for element in results}
    if not any(element.find("MarketResultsHourly") is not None for element in results):
        words = " ".join(" ".join(root.itertext()).split())[:200]
        raise InputError(f"{path}: holds no MarketResultsHourly." + (f" It says: {words}" if words else ""))
    if not locations & units.keys():
        raise InputError(
            f"{path}: has awards for the locations {', '.join(sorted(locations))}, and none is a unit of {plant.name}. "
            "Give each unit its own as gateway_location in the plant file."
        )
    if others := locations - units.keys():
        log.warning(
            "%s: skipped the locations %s, which are no unit of %s", path, ", ".join(sorted(others)), plant.name
        )
    for element in results:
        if not (unit := units.get(element.get("location", "").strip())):
            continue
        holder = element
        while "day" not in holder.attrib and holder in parents:
            holder = parents[holder]
        if not (stated_day := holder.get("day") or day):
            raise InputError(f"{path}: does not say which day its awards are for. Give it with --day, or in the form.")
        for hourly in element.iterfind("MarketResultsHourly"):
            cells = hourly.attrib | {"day": str(stated_day), "ClearedMW": hourly.findtext("ClearedMW", "").strip()}
            row = Row(f"{path}: location {element.get('location')}, hour {hourly.get('hour')}", cells, True, None)
            yield row, AwardKey(_gateway_hour(row, day), unit, Product.ENERGY)


def _gateway_hour(row: Row, asked_day: date | None) -> datetime:
    day, ending = row.moment("day").date(), row.whole_number("hour")
    if asked_day not in (None, day):
        raise row.refusal(f"the awards are for {day}, but --day is {asked_day}.")
    repeated = row.cells.get("isDuplicateHour", "").strip().lower() in ("true", "1")
    if not (hour := hour_ending_at(day, ending, repeated=repeated)):
        raise row.refusal(f"{day} has no {'duplicate ' * repeated}hour ending {ending}.")
    return hour


def _parse_xml(path: Path, content: bytes) -> ElementTree.Element:
    """Return the root, with the namespaces taken off the tags."""
    text = open_text(content, str(path), InputError).read().lstrip("\ufeff \t\n").removesuffix("\x1a")
    if "<!DOCTYPE" in text:  # SOAP forbids it, and its entities could expand without end
        raise InputError(f"{path}: has a DOCTYPE, which no reply from Markets Gateway has. Save the reply itself.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as cause:
        raise InputError(f"{path}: is not valid XML: {cause}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _units_by_location(plant: Plant) -> dict[str, str]:
    """Map Gateway's locations to units: by `gateway_location`, or else by name or a one-unit plant's node."""
    node = [plant.market.pnode_id] if len(plant.units) == 1 else []
    return {
        str(location): unit.name
        for unit in plant.units
        for location in ([unit.gateway_location] if unit.gateway_location else [unit.name, *node])
    }
