"""Read Markets Gateway's reply to QueryMarketResults as a table of awards."""

import logging
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from vspsh.errors import FileError
from vspsh.files.origin import Origin, listed
from vspsh.files.text_files import MB, encoding_of
from vspsh.files.uploads.upload import Upload
from vspsh.plant import Plant

log = logging.getLogger(__name__)


def gateway_results(path: Path, content: bytes, plant: Plant, day: date | None) -> Upload | None:
    """Return the plant's rows, or None if the file is not XML. `day` is for a reply that does not name its own."""
    try:
        text = content.decode(encoding_of(content[:MB], str(path), FileError), "replace").strip("\ufeff\x1a \t\r\n")
    except FileError:
        return None
    if not text.startswith("<"):
        return None
    root, units, rows = _parse(path, text), _units_by_location(plant), list[dict[str, str]]()
    # An inner element comes later, so the day that is nearest to the results wins.
    days = {of: holder.attrib["day"] for holder in root.iter() if "day" in holder.attrib for of in holder.iter()}
    for results in root.iterfind(".//{*}MarketResults"):
        for hourly in results.iterfind("{*}MarketResultsHourly"):
            cells = {"location": results.get("location", ""), "day": days.get(hourly, str(day or "")), "hour": ""}
            rows.append(cells | hourly.attrib | {"mw": hourly.findtext("{*}ClearedMW", "")})
    if not rows:
        words = " ".join(" ".join(root.itertext()).split())[:200]
        raise FileError(f"{path}: holds no MarketResultsHourly." + (f" It says: {words}" if words else ""))

    table = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object).fillna("").map(str.strip)
    table["unit"] = table["location"].map(units)
    others = sorted(set(table["location"]) - units.keys())
    upload = Upload(Origin(str(path), "MarketResultsHourly"), table.dropna(subset="unit"), {"mw": "ClearedMW"})
    if upload.cells.empty:
        raise FileError(
            f"{path}: has awards for the locations {listed(others)}, and none is a unit of {plant.name}. "
            "Give each unit its own as gateway_location in the plant file."
        )
    if others:
        log.warning("%s: skipped the locations %s, which are no unit of %s", path, listed(others), plant.name)
    if (upload.cells["day"] == "").any():
        raise FileError(f"{path}: does not say which day its awards are for. Give it with --day, or in the form.")
    if day:
        upload.refuse_any("day", upload.moments("day").dt.date != day, f"is another day, because --day is {day}.")
    return upload


def _parse(path: Path, text: str) -> ElementTree.Element:
    """Return an element that holds the root, so that a search finds the root too."""
    if "<!DOCTYPE" in text:  # SOAP forbids it, and its entities could expand without end
        raise FileError(f"{path}: has a DOCTYPE, which no reply from Markets Gateway has. Save the reply itself.")
    try:
        (holder := ElementTree.Element("file")).append(ElementTree.fromstring(text))
    except ElementTree.ParseError as cause:
        raise FileError(f"{path}: is not valid XML: {cause}.") from None
    return holder


def _units_by_location(plant: Plant) -> dict[str, str]:
    """Map Gateway's locations to units: by `gateway_location`, or else by name or a one-unit plant's node."""
    node = [plant.market.pnode_id] if len(plant.units) == 1 else []
    return {
        str(location): unit.name
        for unit in plant.units
        for location in ([unit.gateway_location] if unit.gateway_location else [unit.name, *node])
    }
