"""The charts of a review, a comparison and a plan for an outage. Their bars lie flat, to leave room for words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import DatetimeTickFormatter, LinearAxis, NumeralTickFormatter, Range1d

from vspsh.common.money import usd
from vspsh.day.attribution import Cause
from vspsh.report.charts import (
    GAIN,
    LOSS,
    NEUTRAL,
    PRICE,
    Chart,
    add_hover,
    by_sign,
    chart_of,
    day_columns,
    new_panel,
    source_of,
)
from vspsh.studies.compare import Comparison
from vspsh.studies.outage_plan import OutagePlan
from vspsh.studies.review import Review

Study = Review | Comparison | OutagePlan

ROW_PX = 34
SHORT_MONEY = "$0.[00]a"


def study_chart(study: Study) -> Chart:
    if isinstance(study, Review):
        return waterfall(study.expected_usd, study.causes_usd, study.profit_word)
    return _gains_chart(study) if isinstance(study, Comparison) else _windows_chart(study)


def waterfall(expected_usd: float, causes_usd: Mapping[Cause, float], profit_word: str) -> Chart:
    """Draw the way from the expected profit to the settled one, cause by cause."""
    amounts_usd = [*causes_usd.values()]
    so_far_usd = np.cumsum([expected_usd, *amounts_usd]).tolist()
    names = ["Expected", *(cause.words.capitalize().replace(" and ", "\nand ") for cause in causes_usd), profit_word]
    panel = _rows_panel("", names, [expected_usd, *amounts_usd, so_far_usd[-1]])
    rows = np.arange(len(names))
    colours = [NEUTRAL, *np.asarray(by_sign(amounts_usd, LOSS, GAIN)), PRICE]
    source = source_of(row=rows, begins=[0, *so_far_usd[:-1], 0], ends=[*so_far_usd, so_far_usd[-1]], colour=colours)
    panel.segment(so_far_usd, rows[:-1].tolist(), so_far_usd, rows[1:].tolist(), color=NEUTRAL)
    panel.hbar("row", 0.65, "ends", "begins", source=source, fill_color="colour", line_color=None)
    return chart_of(f"From expected to {profit_word.lower()} profit, by cause", panel)


def _gains_chart(comparison: Comparison) -> Chart:
    """Draw each gain with its interval. Variants go by number, because a user's text never goes into a panel."""
    gains, (low_usd, high_usd) = comparison.gains, np.transpose([gain.interval_usd for gain in comparison.gains])
    gain_usd = [gain.usd for gain in gains]
    panel = _rows_panel("Gain, and its 90% interval", [f"Variant {at + 1}" for at in range(len(gains))], gain_usd)
    colours = np.where([gain.is_clear for gain in gains], by_sign(gain_usd, LOSS, GAIN), NEUTRAL)
    source = source_of(row=range(len(gains)), gain=gain_usd, low=low_usd, high=high_usd, colour=colours)
    panel.hbar("row", 0.6, "gain", source=source, fill_color="colour", fill_alpha=0.45, line_color=None)
    panel.segment("low", "row", "high", "row", source=source, color="colour", line_width=3)
    panel.vspan([0], color=NEUTRAL)
    return chart_of("Each variant's gain", panel)


def _windows_chart(plan: OutagePlan) -> Chart:
    low_usd, mean_usd, high_usd = plan.range_usd
    source = source_of(**day_columns(plan.first_days), low=low_usd, mean=mean_usd, high=high_usd)
    panel = new_panel("Cost by first day: the years' range and mean", 240, x_axis_type="datetime")
    panel.quad("left", "right", "high", "low", source=source, color=PRICE, fill_alpha=0.2, line_alpha=0)
    panel.segment("left", "mean", "right", "mean", source=source, color=PRICE, line_width=2.5)
    panel.yaxis.formatter = NumeralTickFormatter(format=SHORT_MONEY)
    panel.xaxis.formatter, panel.xaxis.ticker.desired_num_ticks = DatetimeTickFormatter(days="%b %d", months="%b"), 4
    add_hover(panel, source, [("First day", "@day"), ("Cost", "@mean{$0,0}"), ("Range", "@low{$0,0} to @high{$0,0}")])
    return chart_of("The outage's cost, by its first day", panel)


def _rows_panel(title: str, names: Sequence[str], amounts_usd: Sequence[float]) -> Any:
    """Lay out rows from the top down, with a name on the left of each and an amount on its right."""
    rows = list(range(len(names)))
    panel = new_panel(title, 60 + ROW_PX * len(rows), y_range=Range1d(len(rows) - 0.5, -0.5))
    panel.add_layout(
        LinearAxis(axis_line_color=None, major_tick_line_color=None, major_label_text_font="system-ui"), "right"
    )
    for axis, labels in zip(panel.yaxis, (names, map(usd, amounts_usd)), strict=True):
        axis.ticker, axis.major_label_overrides = rows, dict(zip(rows, labels, strict=True))
    panel.xaxis.formatter, panel.xaxis.ticker.desired_num_ticks = NumeralTickFormatter(format=SHORT_MONEY), 3
    panel.xgrid.visible, panel.ygrid.visible = True, False
    return panel
