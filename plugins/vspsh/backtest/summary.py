"""A backtest's figures as plain data for programs, and as tables and notes for people."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from vspsh.backtest.run import Backtest, Outcome
from vspsh.bids.settlement import describe_estimate, estimated_from
from vspsh.operating_day import describe_days

_DAYS_AHEAD = {1: "operating day", 2: "day after"}


@dataclass(frozen=True)
class Table:
    """The first column is words, and the rest are figures."""

    title: str
    headings: list[str]
    rows: list[list[str]]


def as_data(backtest: Backtest) -> dict[str, Any]:
    ours, *rivals = backtest.outcomes
    data = {
        "plant": backtest.plant.name,
        "first_day": backtest.first_day,
        "last_day": backtest.last_day,
        "settled_days": len(ours.days),
        "unpriced_days": backtest.unpriced_days,
        "synthetic_prices": backtest.is_synthetic,
        "perfect_foresight_usd": backtest.perfect_foresight_usd,
        **_outcome_data(ours),
        "rivals": [_outcome_data(outcome) for outcome in rivals],
        "forecast_errors": [asdict(error) for error in backtest.forecast_errors],
        "band_coverage": [asdict(coverage) for coverage in backtest.coverage],
        "notes": notes(backtest),
        "estimate": estimate(backtest),
    }
    return {key: _rounded(value) for key, value in data.items()}


def title(backtest: Backtest) -> str:
    synthetic = ", synthetic prices" if backtest.is_synthetic else ""
    return f"{backtest.plant.name}, {backtest.first_day} to {backtest.last_day}{synthetic}"


def estimate(backtest: Backtest) -> str:
    """Say what the strategy's profit rests on. A backtest has no real awards, so it is always an estimate."""
    return describe_estimate(name for day in backtest.outcomes[0].days for name in estimated_from(day.settlement))


def tables(backtest: Backtest) -> list[Table]:
    earnings = Table(
        f"Earnings. With perfect foresight, energy alone gives ${backtest.perfect_foresight_usd:,.0f}",
        ["Bids", "Profit, $", "Water gained, $", "$/kW-year", "Of perfect foresight", "Losing days", "Undelivered MWh"],
        [_earnings_row(outcome) for outcome in backtest.outcomes],
    )
    errors = Table(
        "Mean absolute error, $/MWh",
        ["Prices", "Our forecast", "Yesterday", "A week ago", "Week's mean"],
        [
            [
                f"{error.product}, {_DAYS_AHEAD[error.days_ahead]}",
                *(f"{usd:,.2f}" for usd in error.mean_absolute_error_usd_per_mwh.values()),
            ]
            for error in backtest.forecast_errors
        ],
    )
    coverage = Table(
        "Actual prices and the scenarios' 80% band",
        ["Prices", "Below", "Inside", "Above"],
        [
            [one.product, *(f"{share:.1f}%" for share in (one.below_percent, one.inside_percent, one.above_percent))]
            for one in backtest.coverage
        ],
    )
    return [table for table in (earnings, errors, coverage) if table.rows]


def notes(backtest: Backtest) -> list[str]:
    """What the reader must know before trusting the figures."""
    found = ["these figures come from synthetic prices"] if backtest.is_synthetic else []
    if days := backtest.unpriced_days:
        found.append(f"neither bid nor settled, for lack of actual energy prices: {describe_days(days)}")
    if days := backtest.days_short_of_reserve_prices:
        found.append(f"some hours have no reserve price, and award no reserve: {describe_days(days)}")
    names_by_note = defaultdict[str, list[str]](list)  # contenders often have the same thing to say
    for outcome in backtest.outcomes:
        if failed := [day for day in outcome.days if day.failure]:
            dates = describe_days(day.day for day in failed)
            names_by_note[f"made no bids, and rested, on {dates}. The first cause: {failed[0].failure}"] += [
                outcome.name
            ]
        if warned := [day for day in outcome.days if day.warnings]:
            count, first = f"{len(warned)} of {len(outcome.days)}", warned[0]
            names_by_note[f"had warnings on {count} days. The first, on {first.day}: {first.warnings[0]}"] += [
                outcome.name
            ]
    return found + [f"{', '.join(names)} {note}" for note, names in names_by_note.items()]


def _earnings_row(outcome: Outcome) -> list[str]:
    earned, share = outcome.earnings, outcome.earnings.share_of_perfect_foresight_percent
    return [
        outcome.description,
        f"{earned.profit_usd:z,.0f}",
        f"{earned.water_gained_usd:z,.0f}",
        f"{earned.usd_per_kw_year:z,.2f}",
        "none" if share is None else f"{share:z.1f}%",
        f"{earned.losing_days} of {len(outcome.days)}",
        f"{earned.undelivered_mwh:,.1f}",
    ]


def _outcome_data(outcome: Outcome) -> dict[str, Any]:
    daily = [
        {
            "day": day.day,
            "profit_usd": day.settlement.profit_usd,
            "undelivered_mwh": day.settlement.dispatch.undelivered_mwh,
            "closing_mwh": day.settlement.dispatch.closing.level_mwh,
            "warnings": day.warnings,
            "failure": day.failure,
        }
        for day in outcome.days
    ]
    return {"strategy": outcome.name, **asdict(outcome.earnings), "daily": daily}


def _rounded(value: Any) -> Any:
    match value:
        case float():
            return round(value, 2) + 0.0  # never -0.0
        case dict():
            return {key: _rounded(item) for key, item in value.items()}
        case list():
            return [_rounded(item) for item in value]
    return value
