"""What the workbooks share."""

from io import BytesIO
from tempfile import gettempdir

from openpyxl import Workbook

from vspsh.errors import OutputError


def new_workbook() -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    return workbook


def content_of(workbook: Workbook) -> bytes:
    """Return the file. Text stays text, or a name that starts with = would be a formula."""
    for cell in (cell for sheet in workbook for row in sheet for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"
    content = BytesIO()
    try:
        workbook.save(content)
    except OSError as cause:  # openpyxl passes each sheet through a temporary file
        raise OutputError(f"the workbook can't be made in {gettempdir()}: {cause.strerror}.") from None
    return content.getvalue()
