"""Bid prices for the paper's schedule, and the curves that PJM would accept.

In the paper's model a price only permits a segment, so 0 is always optimal and the solver's prices mean nothing.
They are recovered instead, as real LMPs: the size of δ. Each segment gets the most demanding price at which it is
still in the money in every scenario that cleared it, or a larger one.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from vspsh.common.types import Floats
from vspsh.market.offers import Mode, Offer, Segment
from vspsh.market.products import RESERVE, UNDER_CAP_USD_PER_MWH
from vspsh.paper.model.problem import Problem, Schedule
from vspsh.plant.envelope import MIN_OFFER_MW
from vspsh.plant.options import MAX_SEGMENTS

Side = Literal["charging", "discharging", "reserve"]

CENT = 0.01
MAX_SELECTED = MAX_SEGMENTS - 1  # a curve keeps one step for the cap


class BidPrice(NamedTuple):
    hour_beginning_utc: datetime
    side: Side
    segment: int
    mw: float
    price_usd_per_mwh: float  # the highest LMP at which to charge, or the lowest at which to sell
    probability: float  # that this segment is the one selected


def recover_prices(
    problem: Problem, schedule: Schedule, hours: Sequence[datetime], reserve_offer_usd_per_mwh: float
) -> list[BidPrice]:
    """Price every segment that each hour's mode allows. One that no scenario selects is out of the money."""
    scenarios, rows = problem.scenarios, []
    never_usd_per_mwh = _in_cents(np.abs(scenarios.energy_usd_per_mwh).max()) + CENT
    for at, (hour, mode) in enumerate(zip(hours, schedule.modes, strict=True)):
        lmp = np.abs(scenarios.energy_usd_per_mwh[:, at])
        for side, levels_mw, cleared_mw in _sides(problem, schedule, mode):
            for segment, mw in enumerate(levels_mw.tolist(), start=1):
                needed_at = lmp[np.abs(cleared_mw[:, at]) >= abs(mw)]
                price = {
                    "charging": -_in_cents(-needed_at.max(initial=0.0)),
                    "discharging": _in_cents(needed_at.min(initial=never_usd_per_mwh)),
                    "reserve": reserve_offer_usd_per_mwh,
                }[side]
                probability = float(scenarios.probability[cleared_mw[:, at] == mw].sum())
                rows.append(BidPrice(hour, side, segment, mw, price + 0.0, probability))
    return rows


def make_offer(unit: str, hour: datetime, mode: Mode, prices: Sequence[BidPrice]) -> tuple[Offer, int]:
    """Return the hour's offer, from the segments that some scenario selected, and how many did not fit.

    All reserve segments have one price, so only the largest could clear, and it alone is offered.
    """
    if mode is Mode.OFF:
        return Offer(unit, hour, mode, (Segment(0.0, 0.0),)), 0
    selected = [row for row in prices if row.hour_beginning_utc == hour and row.probability]
    energy = [row for row in selected if row.side != "reserve"]
    likeliest = sorted(energy, key=lambda row: -row.probability)[:MAX_SELECTED]
    reserve = [Segment(_in_tenths(row.mw), row.price_usd_per_mwh) for row in selected if row.side == "reserve"]
    services = {RESERVE.name: (reserve[-1],)} if reserve else {}
    return Offer(unit, hour, mode, _energy_curve(likeliest), services), len(energy) - len(likeliest)


def _energy_curve(rows: Sequence[BidPrice]) -> tuple[Segment, ...]:
    """Build PJM's curve, which gives the LMP from which each MW clears: a cent over a charging segment's limit."""
    curve: list[Segment] = []
    starts_at = 0.0  # segment 1 clears at any price
    for row in sorted(rows, key=lambda row: row.mw):
        if row.side == "discharging":
            starts_at = max(starts_at, row.price_usd_per_mwh)
        step = Segment(_in_tenths(row.mw), min(round(starts_at, 2), UNDER_CAP_USD_PER_MWH))
        if len(curve) > 1 and step.price_usd_per_mwh == curve[-1].price_usd_per_mwh:
            curve.pop()  # of two segments at one price, only the later can clear
        if not curve or step.mw > curve[-1].mw:
            curve.append(step)
        if row.side == "charging":
            starts_at = row.price_usd_per_mwh + CENT
    return tuple(curve)


def _sides(problem: Problem, schedule: Schedule, mode: Mode) -> Iterator[tuple[Side, Floats, Floats]]:
    if mode in (Mode.CHARGE, Mode.CONTINUOUS):
        yield "charging", problem.charging_levels_mw, schedule.charging_mw
    if mode in (Mode.DISCHARGE, Mode.CONTINUOUS):
        yield "discharging", problem.discharging_levels_mw, schedule.discharging_mw
        if problem.sells_reserve:
            yield "reserve", problem.discharging_levels_mw, schedule.reserve_mw


def _in_cents(usd: float) -> float:
    """Round down to a cent."""
    return math.floor(round(100 * usd, 6)) / 100


def _in_tenths(mw: float) -> float:
    return math.copysign(max(round(abs(mw), 1), MIN_OFFER_MW), mw)
