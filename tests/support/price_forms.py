"""Write one table of synthetic prices in the forms that users' files come in. It shares no code with the readers."""

import csv
import gzip
import io
import json
import zipfile
from dataclasses import dataclass
from datetime import datetime

import openpyxl

from vspsh.market.calendar import DAY, EASTERN

LOCALES = {"RTO": "PJM RTO Reserve Zone", "MAD": "Mid-Atlantic/Dominion Reserve Subzone"}
AREAS = {"RTO": "PJM RTO", "MAD": "Mid-Atlantic/Dominion"}

TIMES = {
    "pjm": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:00:00 {t:%p}",
    "iso": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}",
    "some milliseconds": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}" + (".000" if t.hour % 3 else ""),
    "offset": lambda t: t.isoformat(" "),
    "spreadsheet": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:00",
    "short year": lambda t: f"{t:%m/%d/%y %I:%M %p}",
    "bare midnight": lambda t: f"{t:%Y/%m/%d %H:%M}".removesuffix(" 00:00"),
    "named month": lambda t: f"{t:%d-%b-%y %H:%M}",
    "serial": lambda t: f"{(t.replace(tzinfo=None) - datetime.fromisoformat('1899-12-30')) / DAY:.5f}",
    "day first": lambda t: f"{t:%d.%m.%Y %H:%M}",
}
NUMBERS = {
    "plain": lambda price: f"{price:.6f}",
    "currency": lambda price: f"{'-' if price < 0 else ''}${abs(price):,.2f}",
    "accounting": lambda price: f" $({-price:,.2f})" if price < 0 else f" ${price:,.2f} " if price else " $-   ",
    "bracketed": lambda price: f"(${-price:,.2f})" if price < 0 else f"{price:,.2f}",
}
HEADERS = {"as is": str, "upper": str.upper, "spaced": lambda name: f" {name.replace('_', ' ').title()} "}


def _lmps(place, price):
    yield {"pnode_id": int(place), "pnode_name": "HÜGEL, 1", "total_lmp_da": price, "row_is_current": True}


def _gridstatus_lmps(place, price):
    yield {"Market": "DAY_AHEAD_HOURLY", "Location Id": int(place), "LMP": price, "Energy": 1.5}


def _results(place, price):
    yield {"locale": LOCALES[place], "service": "Primary Reserve", "mcp": 7.5, "mcp_capped": 7.5}
    yield {"locale": LOCALES[place], "service": "Synchronized Reserve", "mcp": price + 1, "mcp_capped": price}


def _gridstatus_results(place, price):
    names = ("Locale", "Service Type", "Market Clearing Price", "Market Clearing Price Capped")
    for row in _results(place, price):
        yield {"Ancillary Service": f"{place}-{row['service']}"} | dict(zip(names, row.values(), strict=True))


def _ancillary(place, price):
    for service, unit, value in (
        ("Synchronized", "Price", price),
        ("Synchronized", "MW", 9.5),
        ("Primary", "Price", 7.5),
    ):
        yield {"ancillary_service": f"{AREAS[place]} {service} Reserve", "unit": unit, "value": value, "version_nbr": 1}


FEEDS = {
    "lmps": _lmps,
    "gridstatus lmps": _gridstatus_lmps,
    "results": _results,
    "gridstatus results": _gridstatus_results,
    "ancillary": _ancillary,
}


@dataclass(frozen=True)
class Form:
    feed: str = "lmps"
    clocks: tuple[str, ...] = ("utc", "ept")
    times: str = "pjm"
    numbers: str = "plain"
    headers: str = "as is"
    format: str = ","  # a separator, json or xlsx
    encoding: str = "utf-8"
    line_end: str = "\r\n"
    decorated: bool = False  # with titles, empty rows and a footer
    packing: str | None = None


def table_of(prices, form):
    """`prices` is keyed by place and hour."""
    rows = []
    for (place, hour), price in prices.items():
        clocks = {"utc": hour, "ept": hour.astimezone(EASTERN)}
        times = {f"datetime_beginning_{clock}": clocks[clock] for clock in form.clocks}
        if form.feed.startswith("gridstatus"):
            times = {"Interval Start": clocks["ept"].isoformat(" ")}
        rows += [times | row for row in FEEDS[form.feed](place, float(price))]
    return rows


def write_form(path, rows, form):
    header = [HEADERS[form.headers](name) for name in rows[0]]
    body = [[_cell(value, form) for value in row.values()] for row in rows]
    lines = [header, *body]
    if form.decorated:
        lines = [
            ["Prices; day-ahead, in $ – été"],
            [],
            header,
            body[0],
            [""] * len(header),
            *body[1:],
            [],
            ["Total", 7],
        ]
    if form.format == "xlsx":
        content = workbook({"prices": lines})
    elif form.format == "json":
        items = [dict(zip(header, cells, strict=True)) for cells in body]
        content = json.dumps({"items": items, "totalRows": len(items)}, ensure_ascii=False).encode(form.encoding)
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=form.format, lineterminator=form.line_end).writerows(lines)
        content = text.getvalue().encode(form.encoding)
    packers = {None: bytes, "gzip": gzip.compress, "zip": lambda content: zipped({"prices": content})}
    path.write_bytes(packers[form.packing](content))
    return path


def _cell(value, form):
    if isinstance(value, datetime):
        return value.replace(tzinfo=None) if (form.format, form.times) == ("xlsx", "iso") else TIMES[form.times](value)
    if not isinstance(value, float) or (form.format in ("xlsx", "json") and form.numbers == "plain"):
        return value
    text = NUMBERS[form.numbers](value)
    return text.translate(str.maketrans(".,", ",.")) if form.format == ";" else text


def workbook(sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()
