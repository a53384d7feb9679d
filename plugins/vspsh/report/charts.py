"""What the pages' charts share. Bokeh describes each as JSON, and `charts.js` draws it in the browser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from bokeh.embed import file_html, json_item
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, HoverTool, NoOverlap, NumeralTickFormatter
from bokeh.plotting import figure
from bokeh.resources import INLINE
from numpy.typing import ArrayLike

# Each reads well on light and on dark. Axes take their colours from page.css.
GAIN, LOSS = "#1f9d63", "#e5484d"
PUMPING, GENERATING = "#2f86d6", "#e08a1e"
PRICE, NEUTRAL = "#9067e0", "#7d8896"

DAY_MS = 86_400_000

Tooltips = list[tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    """A notebook draws it when it is the last value of a cell. `layout` is Bokeh's own object."""

    title: str
    height_px: int
    layout: Any = field(repr=False)

    @cached_property
    def item(self) -> Mapping[str, Any]:
        return dict(json_item(self.layout))

    def _repr_html_(self) -> str:
        page = escape(file_html(self.layout, INLINE, self.title))
        return f'<iframe srcdoc="{page}" width="100%" height="{self.height_px + 20}" style="border: 0"></iframe>'


def chart_of(title: str, *panels: Any) -> Chart:
    """Stack the panels. A user's text never goes into a panel, where Bokeh could take it for TeX."""
    layout = column(*panels, sizing_mode="stretch_width") if len(panels) > 1 else panels[0]
    return Chart(title, sum(panel.height for panel in panels), layout)


def new_panel(title: str, height_px: int, **options: Any) -> Any:
    panel: Any = figure(height=height_px, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    panel.title.update(text=title, visible=bool(title), text_font_size="12px", text_font="system-ui")
    panel.update(background_fill_color=None, border_fill_color=None, outline_line_color=None, min_border_left=52)
    panel.axis.minor_tick_line_color = panel.yaxis.axis_line_color = None
    panel.axis.major_tick_line_color, panel.axis.major_tick_out = None, 2
    panel.axis.axis_label_text_font_style = "normal"
    panel.axis.axis_label_text_font = panel.axis.major_label_text_font = "system-ui"
    panel.xaxis.major_label_policy, panel.xgrid.visible = NoOverlap(), False
    panel.yaxis.formatter = NumeralTickFormatter(format="0,0.[0]")
    panel.yaxis.ticker.desired_num_ticks = 4
    return panel


def source_of(**columns: ArrayLike) -> Any:
    return ColumnDataSource({key: rounded(values) for key, values in columns.items()})


def as_json(**columns: ArrayLike) -> dict[str, list[Any]]:
    """Return columns for charts.js to put into a chart. JSON has no NaN, so that is null."""
    return {name: [None if value != value else value for value in rounded(values)] for name, values in columns.items()}


def rounded(values: ArrayLike) -> list[Any]:
    """Return numbers to two places, which keeps a page small. Anything else stays as it is."""
    array = np.asarray(values)
    listed: list[Any] = (array.round(2) + 0.0 if array.dtype.kind == "f" else array).tolist()
    return listed


def add_hover(panel: Any, source: Any, tooltips: Tooltips) -> None:
    """Show a row's values while the pointer is anywhere between its `left` and its `right`."""
    strips = panel.vstrip("left", "right", source=source, line_color=None, fill_alpha=0)
    strips.hover_glyph = strips.glyph.clone(fill_color=NEUTRAL, fill_alpha=0.15)
    strips.selection_glyph = strips.nonselection_glyph = None
    rows = "".join(f"<tr><td>{name}</td><td><b>{value}</b></td></tr>" for name, value in tooltips)
    table = f'<table style="color: #1c2430; font: 12px system-ui; white-space: nowrap">{rows}</table>'
    panel.add_tools(HoverTool(renderers=[strips], tooltips=table, point_policy="follow_mouse"))


def hour_columns(count: int) -> dict[str, ArrayLike]:
    """Return each hour's place on the axis, from 1, with its two edges. A clock change leaves places in order."""
    place = np.arange(1, count + 1)
    return {"place": place, "left": place - 0.5, "right": place + 0.5}


def day_columns(days: Sequence[date]) -> dict[str, ArrayLike]:
    """Return each day's name, and its place on a time axis with its two edges."""
    at_ms = DAY_MS * np.array([(day - date(1970, 1, 1)).days for day in days])
    return {"day": [*map(str, days)], "at": at_ms, "left": at_ms - DAY_MS // 2, "right": at_ms + DAY_MS // 2}


def label_hours(panel: Any, hour_endings: list[str]) -> None:
    panel.xaxis.ticker = list(range(1, 26))
    panel.xaxis.major_label_overrides = dict(enumerate(hour_endings, start=1))
    panel.xaxis.axis_label, panel.xaxis.name = "Hour ending", "hour_axis"


def by_sign(values: ArrayLike, negative: str, positive: str) -> ArrayLike:
    return np.where(np.less(values, 0), negative, positive)
