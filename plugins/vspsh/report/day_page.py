"""The values of one run's page: the plan, why it is so, and afterwards what came of it."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from vspsh.bidding.expectation import Expectation
from vspsh.common.types import Floats
from vspsh.forecast.scenarios.outcomes import band_of
from vspsh.market.calendar import hours_of
from vspsh.market.exposure import exposure_of
from vspsh.market.offer_check import place
from vspsh.market.offers import CAP, Mode, Offer
from vspsh.market.price_basis import PriceBasis
from vspsh.market.products import ENERGY, describe_held, services_of
from vspsh.market.settlement import Settlement, name_of_part
from vspsh.pipeline.run_report import RunReport
from vspsh.pipeline.status import DayStatus
from vspsh.report import day_charts
from vspsh.report.day_plan import Step, describe_hours, describe_plan, hour_label, plant_curve
from vspsh.report.day_story import describe_causes
from vspsh.report.hourly_chart import delivered_mw, plan_chart
from vspsh.report.study_charts import waterfall
from vspsh.warehouse.runs import Status

UNSURE = 0.1, 0.9  # between these chances of running, an hour is said to depend on the price


@dataclass(frozen=True)
class _Curve:
    hour: str
    steps: list[tuple[Step, float | None, bool]]  # each with its chance, and whether it cleared
    held: str  # the services, in words
    data: dict[str, Any]  # for the chart
    bases: dict[str, PriceBasis]  # by unit


@dataclass(frozen=True)
class _Row:
    hour: str
    offer: Offer
    expected_usd_per_mwh: float | None
    actual_usd_per_mwh: float | None
    awarded_mw: float | None
    basis: PriceBasis | None


def day_values(report: RunReport) -> dict[str, Any]:
    run, day, expected = report.run, report.day, report.expectation
    is_current = day.current == run
    others = {Status.PUBLISHED: "replaced", Status.TOO_LATE: "too_late", Status.FAILED: "failed"}
    unpublished = DayStatus.AWAITING_APPROVAL if run.awaits_approval else others.get(run.status, "draft")
    return {
        "report": report,
        "run": run,
        "is_current": is_current,
        "status": day.status if is_current else unpublished,
        "alarms": day.notes if is_current else run.fallbacks + ([run.error] if run.error else []),
        "warnings": [warning for of_step in run.warnings.values() for warning in of_step],
        "differences": [
            f"{place(hour, unit)}: PJM awarded {pjm_mw:z.1f} MW of {kind}, where we inferred {inferred_mw:z.1f}"
            for (hour, unit, kind), (pjm_mw, inferred_mw) in report.award_differences.items()
        ],
        "plan": _plan(report),
        "expected": expected and _expected(report, expected),
        "outcome": report.settled and _outcome(report, report.settled.settlement),
        "load": _load(report.load_mw),
        "exposure": exposure_of(run.plant, report.offers, run.require_initial_state().state),
        "curves": (curves := _curves(report)),
        "curve_chart": day_charts.curve_chart(
            np.array([0.0, *(step.mw for curve in curves for step, *_ in curve.steps)])
        ),
        "rows": _rows(report),
        "services": [service.name for service in services_of(run.plant)],
    }


def _plan(report: RunReport) -> dict[str, str]:
    """Say what is likely, and which hours depend on the price. With no scenarios, say what clears at any price."""
    hours = hours_of(report.run.day)
    if expected := report.expectation:
        net_mw = expected.paths.energy_mw.sum(axis=2)
        chances = np.array([expected.mean(1.0 * (sign * net_mw > 0)) for sign in (-1, 1)])
        sentence = describe_plan(hours, net_mw, expected.scenarios.probability)
        unsure = np.logical_or(*((UNSURE[0] <= chances) & (chances <= UNSURE[1])))
    else:
        by_hour = np.reshape([offer.inner.price_taking_mw for offer in report.offers], (len(hours), -1))
        sentence = describe_plan(hours, by_hour.sum(axis=1)[None])
        may_run = np.reshape([offer.mode is not Mode.OFF for offer in report.offers], by_hour.shape)
        unsure = (may_run & (by_hour == 0)).any(axis=1)
    return {"sentence": sentence, "unsure": describe_hours(hours, unsure) if unsure.any() else ""}


def _expected(report: RunReport, expected: Expectation) -> dict[str, Any]:
    plant, final_mwh = report.run.plant, float(expected.mean(expected.paths.level_mwh[:, -1]))
    water = None
    if value := expected.water:
        usd_per_mwh = float(expected.mean(value.gained_usd(final_mwh - 0.5, final_mwh + 0.5)))
        water = {"usd_per_mwh": usd_per_mwh, "chart": day_charts.water_chart(expected, value)}
    return {
        "value": report.run.expected or expected.value,
        "final_mwh": final_mwh,
        "water": water,
        "chart": plan_chart(
            report.run.day, expected, report.settled, "Delivered" if report.has_ended else "Dispatched"
        ),
        "service_charts": [day_charts.service_chart(report, expected, service.name) for service in services_of(plant)],
        "envelope_charts": [day_charts.envelope_chart(expected, at) for at in range(len(plant.units))],
    }


def _outcome(report: RunReport, actual: Settlement) -> dict[str, Any]:
    """Set what was delivered, and its money, beside what was expected."""
    hours, dispatch = hours_of(report.run.day), actual.dispatch
    outcome = {
        "sentence": describe_plan(hours, delivered_mw(actual)[None]),
        "profit_usd": actual.profit_usd,
        "dispatch": dispatch,
    }
    if not ((expected := report.expectation) and (attribution := report.attribution)):
        return outcome | {"comparison": None}

    value = report.run.expected or expected.value
    water_usd = float(expected.mean(expected.water_gained_usd(dispatch.level_mwh[0], dispatch.level_mwh[-1])))
    before, after = attribution.expected, actual.total
    parts = [(name_of_part(part), before[part], after[part]) for part in after if before[part] or after[part]]
    if (balancing_usd := actual.total_balancing_usd) is not None:
        day_ahead = "Day-ahead energy", before["energy_usd"], after["energy_usd"] - balancing_usd
        parts = [day_ahead, ("Balancing energy", 0.0, balancing_usd), *(row for row in parts if row[0] != "Energy")]

    comparison = {
        "parts": parts,
        "sums": [
            ("Profit", value.expected_profit_usd, actual.profit_usd),
            ("Water gained", value.expected_water_gained_usd, water_usd),
            ("Total", value.total_usd, actual.profit_usd + water_usd),
        ],
        "story": " ".join(describe_causes(attribution)),
        "waterfall": waterfall(attribution.expected_usd, attribution.causes_usd, report.profit_word),
        "chart": day_charts.difference_chart(report, attribution),
    }
    return outcome | {"comparison": comparison}


def _load(load_mw: Floats) -> dict[str, Any] | None:
    recent_mw, today_mw = load_mw[:-1][~np.isnan(load_mw[:-1, 0])], load_mw[-1]
    if np.isnan(today_mw[0]) or not len(recent_mw):
        return None
    return {
        "peak_gw": today_mw.max() / 1000,
        "change": today_mw.max() / recent_mw.max(axis=1).mean() - 1,
        "days": len(recent_mw),
        "chart": day_charts.load_chart(recent_mw, today_mw),
    }


def _curves(report: RunReport) -> list[_Curve]:
    """Return the plant's curve in each hour in which it may run."""
    expected, curves = report.expectation, []
    for at, hour in enumerate(hours_of(report.run.day)):
        offers = [offer for offer in report.offers if offer.hour_beginning_utc == hour]
        if all(offer.mode is Mode.OFF for offer in offers):
            continue
        actual = float(report.actual_usd_per_mwh[ENERGY][at])
        inner = [offer.inner for offer in offers]  # the steps at the cap would squeeze the others out of the chart
        steps = plant_curve(offers if actual >= CAP else inner)
        p10, p90, chances = np.nan, np.nan, list[float | None]([None] * len(steps))
        if expected:
            probability, prices = expected.scenarios.probability, expected.scenarios.energy_usd_per_mwh[:, at]
            p10, _, p90 = band_of(probability, prices)
            chances = [float(probability @ step.holds_at(prices)) for step in steps]
        listed = [(step, chance, bool(step.holds_at(actual))) for step, chance in zip(steps, chances, strict=True)]
        held = describe_held(sum((Counter(offer.held_mw) for offer in offers), Counter()))
        bases = {offer.unit: report.bases[hour, offer.unit] for offer in offers if report.bases}
        curves.append(_Curve(hour_label(hour), listed, held, day_charts.curve_data(steps, p10, p90, actual), bases))
    return curves


def _rows(report: RunReport) -> list[_Row]:
    expected, hours, plant = report.expectation, hours_of(report.run.day), report.run.plant
    expected_prices = expected.mean(expected.scenarios.energy_usd_per_mwh).tolist() if expected else None
    awarded_mw = report.settled and [
        delivery.day_ahead_mw for delivery in report.settled.settlement.dispatch.deliveries
    ]
    units, rows = [unit.name for unit in plant.units], []
    for offer in report.offers:
        at = hours.index(offer.hour_beginning_utc)
        actual = float(report.actual_usd_per_mwh[ENERGY][at]) if awarded_mw else None
        award_mw = awarded_mw[at * len(units) + units.index(offer.unit)] if awarded_mw else None
        price, basis = expected_prices[at] if expected_prices else None, report.bases.get((hours[at], offer.unit))
        rows.append(_Row(hour_label(hours[at]), offer, price, actual, award_mw, basis))
    return rows
