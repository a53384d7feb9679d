"""Rules that true prices and loads meet, storms included, and that placeholders and wrong units do not."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from vspsh.common.lazy import pd
from vspsh.common.types import Floats
from vspsh.market.calendar import HOUR

MIN_HOURS = 3  # fewer say nothing about their day, or about each other
NEIGHBOURS = (-2, -1, 0, 1, 2)
MAX_LOAD_STEP = 0.2


@dataclass(frozen=True)
class Rule:
    """A measure of each value among those around it, and its limits. Where too few are known, it is NaN and passes.

    `measure` takes rows of `series`, Eastern `hour` and `value`, and the values by hour that are stored already.
    """

    name: str
    measure: Callable[[pd.DataFrame, pd.Series], pd.Series]
    limits: tuple[float, float]
    reason: str


def zero_run_hours(rows: pd.DataFrame, _stored: pd.Series) -> pd.Series:
    """Return the length of the run of zeros that each value is in."""
    zeros = rows[rows["value"] == 0].sort_values(["series", "hour"])
    run = ((zeros["series"].diff() != 0) | (zeros["hour"].diff() > HOUR)).cumsum()
    return zeros["hour"].groupby(run).transform("nunique").reindex(rows.index, fill_value=0)


def median_size_of_day(rows: pd.DataFrame, _stored: pd.Series) -> pd.Series:
    """Return the median size of each day's values, leaving zeros out."""
    sizes = rows["value"].abs().where(rows["value"] != 0).groupby([rows["series"], rows["hour"].dt.normalize()])
    return sizes.transform("median").where(sizes.transform("count") >= MIN_HOURS)


def step_from_neighbours(rows: pd.DataFrame, stored: pd.Series) -> pd.Series:
    """Return how far each value is from the median of the five hours around it, as a share of that."""
    known = rows.drop_duplicates(["series", "hour"]).set_index(["series", "hour"])["value"]
    around = pd.DataFrame(index=rows.index)
    for hours in NEIGHBOURS:
        own = known.reindex(pd.MultiIndex.from_arrays([rows["series"], shifted := rows["hour"] + hours * HOUR]))
        around[hours] = np.where(own.isna(), stored.reindex(shifted), own)
    return (rows["value"] / around.median(axis="columns") - 1).where(around.count(axis="columns") >= MIN_HOURS)


SCALE, ZERO_RUN, NEAR_NEIGHBOURS = "scale", "zero_run", "near_neighbours"
LMP_RULES = (
    Rule(SCALE, median_size_of_day, (1, 5_000), "the day's prices are mostly under $1 or over $5,000, so not in $/MWh"),
    Rule(ZERO_RUN, zero_run_hours, (0, MIN_HOURS - 1), f"the price is one of {MIN_HOURS} or more zeros in a row"),
)
# Reserve often clears at zero, or at a few cents.
RESERVE_RULES = (
    Rule(SCALE, median_size_of_day, (0, 3_000), "the day's prices are mostly over $3,000, so not in $/MWh"),
)
REGULATION_RULES = (
    Rule(
        SCALE,
        median_size_of_day,
        (0.5, 5_000),
        "the day's prices are mostly under $0.50 or over $5,000, so not in $/MWh",
    ),
    Rule(ZERO_RUN, zero_run_hours, (0, 23), "the price is one of 24 or more zeros in a row"),
)
LOAD_RULES = (
    Rule(
        NEAR_NEIGHBOURS,
        step_from_neighbours,
        (-MAX_LOAD_STEP, MAX_LOAD_STEP),
        f"the load is over {MAX_LOAD_STEP:.0%} from that of the hours around it",
    ),
)


def implausible(rules: Iterable[Rule], values: pd.Series) -> pd.Series:
    """Return the reason for each of one series' Eastern hours that breaks a rule."""
    rows = pd.DataFrame({"series": 0, "hour": values.index, "value": values.to_numpy()}).dropna()
    reasons = pd.Series(None, rows.index, dtype=object)
    for rule in rules:
        measure = rule.measure(rows, values[:0])
        reasons = reasons.mask(reasons.isna() & measure.notna() & ~measure.between(*rule.limits), rule.reason)
    return reasons.set_axis(pd.DatetimeIndex(rows["hour"])).dropna()


def implausible_days(rules: Iterable[Rule], table: Floats) -> dict[int, str]:
    """Return the first fault of each day that has one, in words. The table is laid out as [day, clock hour]."""
    hours = pd.date_range("2000-01-01", periods=table.size, freq="h")
    reasons, faults = implausible(rules, pd.Series(table.ravel(), hours)), dict[int, str]()
    for at, reason in zip(hours.get_indexer(reasons.index).tolist(), reasons, strict=True):
        faults.setdefault(at // 24, f"in hour ending {at % 24 + 1}, {reason}")
    return faults
