"""A review as a workbook for accounting. Every figure is a number, and the hours add up to the days."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from vspsh.market.calendar import hour_ending
from vspsh.market.settlement import name_of_part, settlement_rows
from vspsh.report.workbooks import content_of, new_workbook
from vspsh.studies.review import Review


def review_xlsx(review: Review) -> bytes:
    findings, workbook = review.findings(), new_workbook()
    totals_usd = {
        "Expected profit": review.expected_usd,
        **{cause.words.capitalize(): usd for cause, usd in review.causes_usd.items()},
        f"{review.profit_word} profit": review.realized_usd,
        "Water gained": review.water_gained_usd,
        "Perfect foresight, with the same water": review.perfect_foresight_usd,
    }
    _add_sheet(workbook, "Summary", [{"figure": name, "usd": usd} for name, usd in totals_usd.items()])
    for line in ["", findings.title, *findings.sentences, findings.method, *findings.notes]:
        workbook["Summary"].append([line])
    columns = "product", "expected_usd", "realized_usd", "perfect_foresight_usd"
    products = [dict(zip(columns, (name_of_part(part), *usd), strict=True)) for part, usd in review.by_part_usd.items()]
    _add_sheet(workbook, "By product", products)
    _add_sheet(workbook, "By day", review.flat_days())
    _add_sheet(workbook, "By hour", list(_hours(review)))
    return content_of(workbook)


def _hours(review: Review) -> Iterator[dict[str, Any]]:
    for day, each in review.days.items():
        for row in settlement_rows(each.plant, each.settled.market, each.settled.settlement):
            hour = row["hour_beginning_utc"]
            yield (
                {"day": day, "hour_ending": hour_ending(hour)} | row | {"hour_beginning_utc": hour.replace(tzinfo=None)}
            )


def _add_sheet(workbook: Workbook, title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    sheet = workbook.create_sheet(title)
    sheet.append([*rows[0]])
    for row in rows:
        sheet.append([*row.values()])
    sheet.freeze_panes = "B2"
    for at, (top, *cells) in enumerate(sheet.columns, start=1):
        top.font = Font(bold=True)
        longest = max(len(cell.value) for cell in (top, *cells) if isinstance(cell.value, str))
        sheet.column_dimensions[get_column_letter(at)].width = max(longest + 2, 16)
        for cell in (cell for cell in cells if isinstance(cell.value, float)):
            cell.number_format = "#,##0.00"
