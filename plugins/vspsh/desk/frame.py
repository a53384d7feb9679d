"""Render a page of the desk inside its frame: the menu, the scripts and the policy that allows them."""

from pathlib import Path

from fastapi.responses import HTMLResponse

from vspsh.desk.request_context import RequestContext
from vspsh.report.pages import TEMPLATES, environment, script_policy

_FOLDER = Path(__file__).with_name("templates")
_TEMPLATES = environment(_FOLDER)
_DESK_JS, _CHARTS_JS = (path.read_text(encoding="utf-8") for path in (_FOLDER / "desk.js", TEMPLATES / "charts.js"))


def page(request: RequestContext | None, template: str, **values: object) -> HTMLResponse:
    shared = {"request": request, "frame": "frame.html", "desk_js": _DESK_JS, "charts_js": _CHARTS_JS}
    shared["script_policy"] = script_policy(_DESK_JS, _CHARTS_JS)
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | values))
