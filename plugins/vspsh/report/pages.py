"""Fill a page's template. Every value is escaped, so that a user's text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from vspsh.market.calendar import describe_moment

_TEMPLATES = Environment(
    loader=PackageLoader("vspsh.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["usd"] = lambda usd: "" if usd is None else f"{usd:z,.0f}"
_TEMPLATES.filters["eastern"] = describe_moment


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
