"""A backtest's figures as plain data for programs, and as tables and notes for people."""

import re
from collections import defaultdict
from dataclasses import asdict
from datetime import date
from typing import Any, NamedTuple

from vspsh.common.words import SYNTHETIC_CAVEAT, counted
from vspsh.market.calendar import describe_days, spans_of
from vspsh.market.price_limits import describe_unstoppable_pumps
from vspsh.market.products import promised_service
from vspsh.market.settlement import describe_estimate, estimated_from
from vspsh.studies.backtest.replay import ReplayedDay
from vspsh.studies.backtest.run import Backtest, ContenderResult
from vspsh.studies.findings import SummaryTable, dollars, in_cents

_DAYS_AHEAD = {1: "operating day", 2: "day after"}

SPANS_SHOWN = 8
_FIGURES = re.compile(r"[-\d.,:]+( to )?|s\b| ")  # with any plural


class MonthGain(NamedTuple):
    month: str
    day_ahead_alone_usd: float
    with_real_time_usd: float
    gain_usd: float


def real_time_gain(backtest: Backtest) -> list[MonthGain]:
    """Set each month's profit with real-time offers beside that of the first rival, which makes none."""
    if not backtest.results[0].days[0].real_time_offers:
        return []
    ours, alone = defaultdict[str, float](float), defaultdict[str, float](float)
    for by_month, result in zip((ours, alone), backtest.results, strict=False):
        for day in result.days:
            by_month[f"{day.day:%Y-%m}"] += day.settlement.profit_usd
    return [MonthGain(month, alone[month], usd, usd - alone[month]) for month, usd in ours.items()]


def as_data(backtest: Backtest) -> dict[str, Any]:
    """Return the figures as the object that `--json` prints."""
    ours, *rivals = backtest.results
    data = {
        "plant": backtest.plant.name,
        "first_day": backtest.first_day,
        "last_day": backtest.last_day,
        "settled_days": len(ours.days),
        "unpriced_days": backtest.unpriced_days,
        "synthetic_prices": backtest.is_synthetic,
        "perfect_foresight_usd": backtest.yardstick.foresight.total_usd,
        **_result_data(ours),
        "rivals": [_result_data(result) for result in rivals],
        "forecast_errors": [asdict(error) for error in backtest.forecast_errors],
        "band_coverage": [asdict(coverage) for coverage in backtest.coverage],
        "notes": notes(backtest),
        "estimate": estimate(backtest),
    }
    if months := real_time_gain(backtest):
        data["real_time_gain"] = [month._asdict() for month in months]
    return {key: in_cents(value) for key, value in data.items()}


def title(backtest: Backtest) -> str:
    synthetic = ", synthetic prices" if backtest.is_synthetic else ""
    return f"{backtest.plant.name}, {backtest.first_day} to {backtest.last_day}{synthetic}"


def estimate(backtest: Backtest) -> str:
    """Say what the strategy's profit rests on. A backtest has no real awards, so it is always an estimate."""
    return describe_estimate(name for day in backtest.results[0].days for name in estimated_from(day.settlement))


def tables(backtest: Backtest) -> list[SummaryTable]:
    alone = "real-time energy" if backtest.has_real_time_prices else "energy"
    service = promised_service(backtest.plant)
    sold = f"{alone} with {service.name}" if service else f"{alone} alone"
    earnings = SummaryTable(
        f"Earnings. With perfect foresight, {sold} gives at most ${backtest.yardstick.foresight.total_usd:,.0f}",
        ["Bids", "Profit, $", "Water gained, $", "$/kW-year", "Of perfect foresight", "Losing days", "Undelivered MWh"],
        [_earnings_row(result) for result in backtest.results],
    )
    errors = SummaryTable(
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
    coverage = SummaryTable(
        "Actual prices and the scenarios' 80% band",
        ["Prices", "Below", "Inside", "Above"],
        [
            [
                band.product,
                *(f"{share:.1f}%" for share in (band.below_percent, band.inside_percent, band.above_percent)),
            ]
            for band in backtest.coverage
        ],
    )
    return [table for table in (earnings, _gain_table(backtest), errors, coverage) if table.rows]


def notes(backtest: Backtest) -> list[str]:
    """List what the reader must know before trusting the figures."""
    general = [SYNTHETIC_CAVEAT] if backtest.is_synthetic else []
    if days := backtest.unpriced_days:
        lacking = "energy or real-time" if backtest.has_real_time_prices else "energy"
        general.append(f"neither bid nor settled, for lack of actual {lacking} prices: {describe_days(days)}")
    general += backtest.unpriced_services + describe_unstoppable_pumps(backtest.plant)
    earned = backtest.results[0].earnings
    if backtest.results[0].days[0].real_time_offers:
        general.append(
            "real time is dispatched at each hour's mean price, where PJM uses five minutes, and the plant is taken "
            f"not to move it. {earned.undelivered_mwh / (earned.awarded_mwh or 1):.2%} of the "
            f"{earned.awarded_mwh:,.0f} MWh dispatched were undelivered"
        )
    elif bound_mwh := earned.undelivered_bound_mwh:
        general.append(
            f"the head sets some units' power, so the bound on undelivered energy is {bound_mwh:,.1f} MWh. "
            f"It came to {earned.undelivered_mwh:,.1f} MWh"
        )
    names_by_note = defaultdict[str, list[str]](list)  # contenders often have the same thing to say
    for result in backtest.results:
        if failed := [day for day in result.days if day.bids.failure]:
            dates = describe_days(day.day for day in failed)
            names_by_note[f"made no bids, and rested, on {dates}. The first cause: {failed[0].bids.failure}"] += [
                result.name
            ]
        by_kind = defaultdict[str, dict[date, str]](dict)  # warnings of one kind differ only in their figures
        for day in result.days:
            for warning in day.bids.warnings:
                by_kind[_FIGURES.sub("", warning)].setdefault(day.day, warning)
        for by_day in by_kind.values():
            (first, warning), count = next(iter(by_day.items())), f"{len(by_day)} of {counted(len(result.days), 'day')}"
            dates = describe_days(by_day) if len(spans_of(by_day)) <= SPANS_SHOWN else f"{first} to {max(by_day)}"
            names_by_note[f"had a warning on {count} ({dates}). On {first}: {warning}"] += [result.name]
    return general + [f"{', '.join(names)} {note}" for note, names in names_by_note.items()]


def _gain_table(backtest: Backtest) -> SummaryTable:
    if months := real_time_gain(backtest):
        months.append(MonthGain("total", *map(sum, list(zip(*months, strict=True))[1:])))
    return SummaryTable(
        "The gain from real-time offers, $",
        ["Month", "Day-ahead alone", "With real-time offers", "Gain"],
        [[month, *dollars(*amounts_usd)] for month, *amounts_usd in months],
    )


def _earnings_row(result: ContenderResult) -> list[str]:
    earned, share = result.earnings, result.earnings.share_of_perfect_foresight_percent
    return [
        result.description,
        f"{earned.profit_usd:z,.0f}",
        f"{earned.water_gained_usd:z,.0f}",
        f"{earned.usd_per_kw_year:z,.2f}",
        "none" if share is None else f"{share:z.1f}%",
        f"{earned.losing_days} of {len(result.days)}",
        f"{earned.undelivered_mwh:,.1f}",
    ]


def _result_data(result: ContenderResult) -> dict[str, Any]:
    earnings = {key: value for key, value in asdict(result.earnings).items() if (key, value) != ("balancing_usd", None)}
    money = {"profit_usd": earnings["profit_usd"], **earnings.pop("parts")}
    return {"strategy": result.name, **money, **earnings, "daily": [day_data(day) for day in result.days]}


def day_data(day: ReplayedDay) -> dict[str, Any]:
    return {
        "day": day.day,
        "profit_usd": day.settlement.profit_usd,
        "undelivered_mwh": day.settlement.dispatch.undelivered_mwh,
        "undelivered_bound_mwh": day.bids.head_drift_bound_mwh,
        "closing_mwh": day.settlement.dispatch.final.level_mwh,
        "warnings": day.bids.warnings,
        "failure": day.bids.failure,
    }
