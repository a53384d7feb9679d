"""The owner's questions: review, compare and plan an outage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

import pandas as pd

from vspsh.api.arguments import checked_period, require_type
from vspsh.api.market_data import Prices, market_data
from vspsh.errors import InputError
from vspsh.plant import Plant
from vspsh.studies import compare as comparing
from vspsh.studies import outage_plan
from vspsh.studies.findings import PRICE_IMPACT_PERCENT_PER_GW
from vspsh.studies.side_by_side import Trial

if TYPE_CHECKING:
    from vspsh.report.charts import Chart
    from vspsh.report.study_charts import Study


@dataclass(frozen=True, eq=False)
class StudyResult:
    """The answer to one of the owner's questions."""

    summary: str  # in sentences
    table: pd.DataFrame  # a row for each day, variant or window
    data: Any  # what the command prints with --json
    warnings: list[str]
    _study: "Study" = field(repr=False)

    def chart(self) -> "Chart":
        """Draw the chart that leads the study's page."""
        from vspsh.report.study_charts import study_chart  # slow to import

        return study_chart(self._study)


def review(plant: Plant, first_day: date | str, last_day: date | str) -> StudyResult:
    """Set what the plant's published bids earned beside what was expected, and split the difference by cause.

    It reads the warehouse that the environment names, which nothing else in the API does.
    """
    from vspsh.pipeline.period_review import review_period
    from vspsh.warehouse.database import open_warehouse

    days = checked_period(first_day, last_day)
    result = review_period(open_warehouse(), require_type(plant, "plant", Plant), days[0], days[-1])
    return _result(result, result.flat_days(), [])


def compare(
    variants: Sequence[Plant],
    prices: Prices,
    first_day: date | str,
    last_day: date | str,
    *,
    base: Plant | None = None,
    real_time: bool = False,
    price_impact_percent_per_gw: float = PRICE_IMPACT_PERCENT_PER_GW,
) -> StudyResult:
    """Backtest each variant and the base on all cores, and give each one's gain. With no base, each is a new plant."""
    if not require_type(variants, "variants", list, tuple):
        raise InputError("variants is empty. Give a list of one or more plants.")
    days, plants = checked_period(first_day, last_day), [*variants] if base is None else [base, *variants]
    read = [market_data(plant, prices, None, days[-1]) for plant in plants]
    labels = ["base", *(f"variant {at + 1}" for at in range(len(variants)))][-len(plants) :]
    names = comparing.distinct_names(plants, labels)
    trials = [Trial(name, plant, data, days) for name, plant, (_, data, _) in zip(names, plants, read, strict=True)]
    result = comparing.compare(
        None if base is None else trials[0],
        trials[-len(variants) :],
        impact_percent_per_gw=require_type(price_impact_percent_per_gw, "price_impact_percent_per_gw", float, int),
        real_time=real_time,
    )
    rows = [
        {key: value for key, value in row.items() if not isinstance(value, dict | list)}
        for row in result.findings().data
    ]
    return _result(result, rows, [warning for *_, warnings in read for warning in warnings])


def plan_outage(
    plant: Plant, prices: Prices, first_day: date | str, last_day: date | str, *, unit: str, days: int
) -> StudyResult:
    """Rank the period's windows of that many days, by what the unit's outage cost on those dates in earlier years."""
    period = checked_period(first_day, last_day)
    plant, data, warnings = market_data(plant, prices, None, period[-1])
    result = outage_plan.plan_outage(plant, data, unit, require_type(days, "days", int), period)
    return _result(result, result.findings().data, warnings)


def _result(study: "Study", rows: list[dict[str, Any]], warnings: list[str]) -> StudyResult:
    findings = study.findings()
    warnings = list(dict.fromkeys(warnings + findings.notes))
    return StudyResult(" ".join(findings.sentences), pd.DataFrame(rows), findings.data, warnings, study)
