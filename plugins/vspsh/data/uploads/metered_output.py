"""Read metered output from a table."""

from pathlib import Path

from vspsh.data.uploads.awards import COLUMNS, MAX_RATINGS
from vspsh.data.uploads.rows import read_rows
from vspsh.market.clearing import UnitHour
from vspsh.market.offer_check import place
from vspsh.market.offers import Product
from vspsh.plant import Plant


def read_metered_output(path: Path, content: bytes, plant: Plant) -> dict[UnitHour, float]:
    """Return each unit's mean MW in each hour, with pumping negative."""
    metered_mw, rating_mw = dict[UnitHour, float](), {unit.name: unit.rating_mw for unit in plant.units}
    for row in read_rows(path, content, [COLUMNS]):
        key, mw = (row.hour("hour_beginning_utc"), row.unit_of(plant)), row.number("mw")
        if row.product() is not Product.ENERGY:
            raise row.refusal("a meter shows only energy. Is this a file of awards?")
        if metered_mw.setdefault(key, mw) != mw:
            raise row.refusal(f"{place(*key)}: has two readings, {metered_mw[key]:g} and {mw:g} MW.")
        if abs(mw) > MAX_RATINGS * rating_mw[key[1]]:
            raise row.refusal(f"{place(*key)}: {mw:g} MW is far beyond the unit's {rating_mw[key[1]]:g} MW.")
    return metered_mw
