"""Fill a page's template. Every value is escaped, so a user's text stays text, and only our own scripts can run."""

import hashlib
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from vspsh.common.money import usd
from vspsh.common.words import counted
from vspsh.market.calendar import describe_moment
from vspsh.report.day_plan import hour_label

TEMPLATES = Path(__file__).with_name("templates")


@cache
def chart_library() -> str:
    """Return BokehJS, from the installed package."""
    spec = find_spec("bokeh")
    assert spec
    return (Path(str(spec.origin)).parent / "server/static/js/bokeh.min.js").read_text(encoding="utf-8")


def script_policy(*scripts: str) -> str:
    """Return the sources of a Content-Security-Policy that allow just these scripts."""
    return " ".join(f"'sha256-{b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" for script in scripts)


def environment(*more_templates: Path) -> Environment:
    templates = Environment(
        loader=FileSystemLoader([*more_templates, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"usd": usd, "eastern": describe_moment, "counted": counted, "hour_label": hour_label}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


_SAVED = environment()


def render(template: str, **values: object) -> str:
    """Return a page that holds all that it needs."""
    scripts = chart_library(), (TEMPLATES / "charts.js").read_text(encoding="utf-8")
    return _SAVED.get_template(template).render(values, scripts=scripts, script_policy=script_policy(*scripts))
