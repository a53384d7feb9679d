"""Read numbers as spreadsheets write them, with one decimal mark for a whole file."""

import re
from math import nan

import pandas as pd

from vspsh.data.files.tables import Origin
from vspsh.data.rows import map_distinct

_PLAIN = re.compile(r"-?\d+\.\d+")
_SIGNED = re.compile(r"\((?P<bracketed>.+)\)|-(?P<led>.+)|(?P<trailed>.+)-|\+?(?P<positive>.+)")
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:[{groups} ']\d{{3}})+)(?:[{mark}](?P<part>\d+))?(?P<power>e[+-]?\d+)?"
    )
    for mark, groups in ((".", ","), (",", "."))
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_CURRENCY = re.compile(r"(?<![\d.,]) *(?:us\$|\$|usd) *| *(?:\$|usd)(?=\)?$)")


def read_number(text: str, mark: str) -> float:
    """Read a number with that decimal mark, or return NaN if the whole text is not one."""
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    bare, currencies = _CURRENCY.subn("", text.lower().translate(_TYPOGRAPHY), count=1)
    if currencies and bare == "-":  # zero, in Excel's accounting format
        return 0.0
    if not (signed := _SIGNED.fullmatch(bare)):
        return nan
    digits = _DIGITS[mark].fullmatch(signed[str(signed.lastgroup)].strip())
    if not digits or not (digits["whole"] or digits["part"]):
        return nan
    whole = re.sub(r"\D", "", digits["whole"])
    size = float(f"{whole}.{digits['part'] or 0}{digits['power'] or ''}")
    return size if signed["positive"] else -size


def read_whole_number(text: str, mark: str) -> str:
    """Return the number in plain digits, or else unchanged. An id such as 1.7E+09 has lost digits, and fails."""
    number = read_number(text, mark)
    return str(int(number)) if number.is_integer() and "e" not in text.lower() and len(text) < 16 else text


def read_prices(
    origin: Origin, cells: pd.DataFrame, separator: str | None, *, in_thousands: bool = False
) -> tuple[pd.Series, str]:
    """Return the prices and their decimal mark. 12.5 and 12,5 each show the mark, but 1,234 and 1.234 don't."""
    texts = cells["price"]
    by_point = map_distinct(texts, lambda text: read_number(text, "."), "float")
    if not (in_thousands or any("," in text for text in texts.tolist()) or separator in (";", "\t")):
        return by_point, "."
    by_comma = map_distinct(texts, lambda text: read_number(text, ","), "float")
    points = texts[cells["intact"] & by_point.notna() & by_comma.isna()]
    commas = texts[cells["intact"] & by_comma.notna() & by_point.isna()]
    if len(points) and len(commas):
        other = f"{points.iloc[0]!r} in {origin.place(points.index[0])}"
        cause = f"{commas.iloc[0]!r} needs a decimal comma, but {other} needs a decimal point. Use one for all prices."
        raise origin.refusal(commas.index[0], cause)
    if len(commas):
        return by_comma, ","
    unsure = texts[cells["intact"] & ((by_point - by_comma).abs() > 0)]
    if len(unsure) and not len(points):
        if in_thousands:  # such as a load in MW, which no reading under a thousand could be
            return (by_comma, ",") if by_comma[unsure.index[0]] > by_point[unsure.index[0]] else (by_point, ".")
        readings = " or ".join(f"{prices[unsure.index[0]]:g}" for prices in (by_point, by_comma))
        cause = f"{unsure.iloc[0]!r} could be {readings}, and no other price tells. Save prices with two decimals."
        raise origin.refusal(unsure.index[0], cause)
    return by_point, "."
