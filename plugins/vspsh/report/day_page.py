"""One run's bids as a page."""

from dataclasses import dataclass

from vspsh.market.calendar import hour_ending, hours_of
from vspsh.market.exposure import exposure_of
from vspsh.market.offer_check import place
from vspsh.market.offers import Offer, Product
from vspsh.pipeline.review import Review
from vspsh.report.day_plots import day_plots
from vspsh.report.pages import render
from vspsh.warehouse.runs import Status


@dataclass(frozen=True)
class _Row:
    hour_ending: int
    offer: Offer
    expected_lmp_usd_per_mwh: float | None
    actual_lmp_usd_per_mwh: float | None
    awarded_mw: float | None


def day_page(review: Review) -> str:
    run, day, expectation = review.run, review.day, review.expectation
    is_current = day.current == run
    others = {Status.PUBLISHED: "replaced", Status.TOO_LATE: "too_late"}
    return render(
        "day.html",
        review=review,
        run=run,
        status=day.status.value if is_current else others.get(run.status, "draft"),
        alarms=day.notes if is_current else run.fallbacks,
        warnings=[warning for of_step in run.warnings.values() for warning in of_step],
        outages=[
            f"{unit.name} {outage}"
            for unit in run.plant.units
            for outage in unit.outages
            if outage.overlaps(run.day, run.day)
        ],
        differences=[
            f"{place(hour, unit)}: PJM awarded {pjm_mw:z.1f} MW of {kind}, where we inferred {inferred_mw:z.1f}"
            for (hour, unit, kind), (pjm_mw, inferred_mw) in review.award_differences.items()
        ],
        actual_usd=review.actual.profit_usd.sum() if review.actual else None,
        final_level_mwh=expectation and expectation.scenarios.probability @ expectation.settled.paths.level_mwh[:, -1],
        exposure=exposure_of(review.offers),
        rows=_rows(review),
        plots=day_plots(review, expectation) if expectation else [],
    )


def _rows(review: Review) -> list[_Row]:
    scenarios = review.expectation.scenarios if review.expectation else None
    hours, units = hours_of(review.run.day), [unit.name for unit in review.run.plant.units]
    rows = []
    for offer in review.offers:
        at, expected, actual, awarded_mw = hours.index(offer.hour_beginning_utc), None, None, None
        if scenarios is not None:
            expected = float(scenarios.probability @ scenarios.energy_usd_per_mwh[:, at])
        if review.actual:
            actual = float(review.actual_usd_per_mwh[Product.ENERGY][at])
            awarded_mw = float(review.actual.paths.energy_mw[0, at, units.index(offer.unit)])
        rows.append(_Row(hour_ending(offer.hour_beginning_utc), offer, expected, actual, awarded_mw))
    return rows
