"""A review, a comparison or a plan for an outage, as one page."""

from typing import Any

from vspsh.report.pages import render
from vspsh.report.review_sheet import review_xlsx
from vspsh.report.study_charts import Study, study_chart
from vspsh.studies.compare import Comparison
from vspsh.studies.review import Review


def study_values(study: Study) -> dict[str, Any]:
    return {"findings": study.findings(), "chart": study_chart(study), "is_numbered": isinstance(study, Comparison)}


def study_content(study: Study, form: str) -> bytes:
    """Return a page that needs no network, or for a review in the form "xlsx" its workbook."""
    if isinstance(study, Review) and form == "xlsx":
        return review_xlsx(study)
    return render("study.html", **study_values(study)).encode()
