"""The bids as a workbook, for a person who enters them into Markets Gateway: a sheet a day, and a row an hour."""

from collections.abc import Iterable, Sequence
from datetime import date

from openpyxl.styles import Font
from openpyxl.worksheet.worksheet import Worksheet

from vspsh.market.calendar import EASTERN, day_of, hour_ending
from vspsh.market.offer_terms import terms_of
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.price_basis import PriceBases
from vspsh.market.products import products
from vspsh.plant import Plant
from vspsh.report.workbooks import content_of, new_workbook

_WORDS = {"Plant": 18, "Unit": 10, "Operating day": 14, "Hour ending": 12, "Repeated hour": 15, "Begins, Eastern": 16}
_TERMS = {
    "Economic min MW": 18,
    "Economic max MW": 18,
    "Commit status": 15,
    "Curve type": 18,
    "At any price": 100,
    "Emergency min MW": 18,
    "Emergency max MW": 18,
}


WHY = "Why this price"


def bids_xlsx(days: Iterable[tuple[Plant, Sequence[Offer], Sequence[str], PriceBases | None]]) -> bytes:
    """Return the workbook. A day's cautions follow its table, and a day with bases gets a column that says why."""
    workbook = new_workbook()
    for plant, offers, cautions, bases in days:
        day = day_of(offers[0].hour_beginning_utc)
        _fill(workbook.create_sheet(str(day)), plant, day, offers, cautions, bases)
    return content_of(workbook)


def _fill(
    sheet: Worksheet,
    plant: Plant,
    day: date,
    offers: Sequence[Offer],
    cautions: Sequence[str],
    bases: PriceBases | None,
) -> None:
    widths = {name: max(len(offer.curves.get(name, ())) for offer in offers) for name in products()}
    steps = [
        f"{product.capitalize()} {number} {part}"
        for product, width in widths.items()
        for number in range(1, width + 1)
        for part in ("MW", "$/MWh")
    ]
    headings, units = [*_WORDS, "Mode", *steps, *_TERMS], {unit.name: unit for unit in plant.units}
    if bases is not None:
        headings.append(WHY)
    sheet.append(headings)
    for offer in sorted(offers, key=lambda offer: (offer.unit, offer.hour_beginning_utc)):
        begins = offer.hour_beginning_utc.astimezone(EASTERN)
        hour = [hour_ending(begins), "yes" if begins.fold else None, f"{begins:%H:%M %Z}"]
        curves = [cell for name, width in widths.items() for cell in _cells(offer.curves.get(name, ()), width)]
        *emergency_mw, status = terms_of(offer, units[offer.unit])
        terms = [
            offer.economic_min_mw,
            offer.economic_max_mw,
            status,
            "Steps, no slope",
            _at_any_price(offer),
            *emergency_mw,
        ]
        if bases is not None:
            basis = bases.get((offer.hour_beginning_utc, offer.unit))
            terms.append(" ".join(basis.sentences()) if basis else "No basis was kept with this offer.")
        sheet.append([plant.name, offer.unit, day, *hour, offer.mode.value, *curves, *terms])
    for caution in cautions:
        sheet.cell(sheet.max_row + 1, 1, f"Caution: {caution}").font = Font(bold=True, color="B00020")

    sheet.freeze_panes = "E2"
    for heading, (top, *cells) in zip(headings, sheet.columns, strict=True):
        top.font = Font(bold=True)
        sheet.column_dimensions[top.coordinate[:-1]].width = (_WORDS | _TERMS | {WHY: 200}).get(heading, 16)
        for cell in cells:
            if isinstance(cell.value, float | int) and (heading in steps or heading in _TERMS):
                cell.number_format = "0.0" if heading.endswith(" MW") else "0.00"


def _at_any_price(offer: Offer) -> str:
    """Say in words what clears at any price, because the first segment's price looks like a limit but is none."""
    if offer.mode is Mode.OFF:
        return "Nothing clears: it is a self-schedule of 0 MW."
    mw, first = offer.price_taking_mw, offer.inner.energy[0]
    sentences = [
        f"{'Buys' if mw < 0 else 'Sells'} {abs(mw):.1f} MW at any price." if mw else "No MW are certain to clear."
    ]
    if first.mw and first.mw != mw:
        under_usd = next(step.price_usd_per_mwh for step in offer.energy if step.mw > first.mw)
        sentences.append(f"Buys {-first.mw:.1f} MW at any price under ${under_usd:z,.2f}.")
    return " ".join([*sentences, "The price of Energy 1 is no limit."])


def _cells(curve: Sequence[Segment], width: int) -> list[float | None]:
    return [*(cell for step in curve for cell in (step.mw, step.price_usd_per_mwh)), *[None] * 2 * (width - len(curve))]
