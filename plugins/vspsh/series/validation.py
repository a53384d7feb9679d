"""Check price rows, and split them into good and bad."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import itemgetter

from vspsh.common.lazy import pd
from vspsh.market.calendar import EASTERN, days_between, describe_days, hours_of
from vspsh.series.expectations import Expectation, Finder, among, between, find_by_pandas, matching, present, unique
from vspsh.series.feeds import Feed, Series
from vspsh.series.plausibility import ZERO_RUN, Rule

HOUR_COUNT = "hour_count"  # the one check that sets no row aside
REPEATED = "the row repeats an earlier one"
VALUE_KEY = ["location", "hour_beginning_utc", "version"]


@dataclass(frozen=True)
class CheckResult:
    name: str
    checked: int
    failed: int
    detail: str


@dataclass(frozen=True)
class Coverage:
    """The days of one series that the good rows cover."""

    series: Series
    first_day: date
    last_day: date
    absent_days: tuple[date, ...]
    part_days: dict[date, int]  # the hours found

    def describe_gaps(self) -> str:
        gaps = [f"{day} has {count} of {len(hours_of(day))} hours" for day, count in self.part_days.items()]
        return "; ".join([*gaps, f"no prices for {describe_days(self.absent_days)}"] if self.absent_days else gaps)


@dataclass(frozen=True)
class Validation:
    good: pd.DataFrame
    bad: pd.DataFrame  # with a `reason` column
    results: tuple[CheckResult, ...]
    coverage: tuple[Coverage, ...]


def validate_rows(
    feed: Feed,
    rows: pd.DataFrame,
    *,
    location: str | None = None,
    stored: pd.Series | None = None,
    trust: bool = False,
    find_unexpected: Finder = find_by_pandas,
) -> Validation:
    """Split the rows into good and bad. With `location`, only that node or zone passes.

    A row is set aside by the first check that it fails. Hours are counted on the rows that remain. The feed's rules
    of plausibility may look at the values by hour that are `stored` already, and are left out if we `trust` the rows.
    """
    (low, high), value = feed.bounds, feed.value_word
    if location is None and not feed.zones:
        place = matching("location", r"^[1-9][0-9]{0,17}$")
        place_reason = "the node is not a pnode id"
    else:
        allowed = [location] if location else list(feed.zones)
        place = among("location", allowed)
        place_reason = f"the node or zone is not {' or '.join(allowed)}"

    def true(column: str) -> Expectation:
        return among(column, [True])

    rules = {} if trust else {rule.name: rule for rule in feed.rules}
    checks = {
        "intact": (true("intact"), "the row's cells do not match the header"),
        "time_present": (present("hour_beginning_utc"), "the time is missing or unreadable"),
        "on_the_hour": (true("on_the_hour"), "the time is not on the hour"),
        "times_agree": (true("times_agree"), "the UTC and Eastern times are different moments"),
        "one_moment": (true("one_moment"), "the Eastern time could be either 01:00 of the autumn day"),
        "location": (place, place_reason),
        "price_present": (present("value"), f"the {value} is missing or not a plain number"),
        **{name: (between(name, *rule.limits), rule.reason) for name, rule in rules.items()},
        "price_bounds": (
            between("value", low, high),
            f"the {value} is outside {low:g} to {high:g} {feed.unit}",
        ),
        "version_present": (
            present("version"),
            "the issue time is missing or unreadable" if feed.is_forecast else "version_nbr is not a whole number",
        ),
        "current_present": (present("is_current"), "row_is_current is not true or false"),
        "not_repeated": (true("first_copy"), REPEATED),
        "unique": (
            unique(VALUE_KEY),
            f"another row has a different {value} for this hour and version",
        ),
    }
    hours = rows["hour_beginning_utc"]
    good = rows.assign(
        on_the_hour=hours == hours.dt.floor("h"),
        first_copy=~rows.duplicated([*VALUE_KEY, "value", "is_current", "intact"]),
    )
    results, reasons = [], pd.Series(None, index=rows.index, dtype="str")
    for name, (expectation, reason) in checks.items():
        if name in rules:
            good[name] = _measure(feed, rules[name], good, stored)
        failed = find_unexpected(good, expectation)
        results.append(CheckResult(name, len(good), len(failed), f"row {failed[0]}: {reason}" if failed else ""))
        # A forecast keeps its zeros, or older issues would fill the gap, and a bid could not say why it passes it over.
        if failed and not (feed.is_forecast and name == ZERO_RUN):
            reasons[failed] = reason
            good = good.drop(index=failed)

    days = _count_hours(good)
    short = days.loc[find_unexpected(days.assign(whole=days["found"] == days["expected"]), true("whole"))]
    coverage = _coverage(feed, days.assign(short=days.index.isin(short.index)))
    gaps = "; ".join(f"{cover.series}: {cover.describe_gaps()}" for cover in coverage if cover.describe_gaps())
    results.append(CheckResult(HOUR_COUNT, len(days), len(short), gaps))
    return Validation(good[rows.columns], rows.assign(reason=reasons).dropna(subset="reason"), tuple(results), coverage)


def _measure(feed: Feed, rule: Rule, good: pd.DataFrame, stored: pd.Series | None) -> pd.Series:
    """Apply the rule to each place's current values, or to each issue of a forecast."""
    current = good[good["is_current"].ne(False)]
    series = current.groupby(["location", "version"] if feed.is_forecast else "location", dropna=False).ngroup()
    hours = current["hour_beginning_utc"].dt.tz_convert(EASTERN)
    rows = pd.DataFrame({"series": series, "hour": hours, "value": current["value"]})
    return rule.measure(rows, pd.Series(dtype=float) if stored is None else stored)


def _count_hours(good: pd.DataFrame) -> pd.DataFrame:
    current = good[good["is_current"].astype(bool)]
    midnight = current["hour_beginning_utc"].dt.tz_convert(EASTERN).dt.normalize().rename("day")
    days = current.groupby(["location", midnight])["hour_beginning_utc"].nunique().reset_index(name="found")
    days["day"] = days["day"].dt.date
    return days.assign(expected=days["day"].map({day: len(hours_of(day)) for day in days["day"].unique()}))


def _coverage(feed: Feed, days: pd.DataFrame) -> tuple[Coverage, ...]:
    covers = []
    # Plain tuples, because a file can hold thousands of nodes.
    rows = days[["location", "day", "found", "short"]].itertuples(index=False, name=None)
    for location, group in groupby(rows, key=itemgetter(0)):
        seen = {day: (count, short) for _, day, count, short in group}
        absent = tuple(day for day in days_between(min(seen), max(seen)) if day not in seen)
        part = {day: count for day, (count, short) in seen.items() if short}
        covers.append(Coverage(Series(feed, location), min(seen), max(seen), absent, part))
    return tuple(covers)
