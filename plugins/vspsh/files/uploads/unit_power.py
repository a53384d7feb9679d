"""Read each unit's MW by hour, as PJM awarded it or as the meter showed it. Pumping is negative."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from vspsh.files.origin import Origin
from vspsh.files.uploads.gateway import gateway_results
from vspsh.files.uploads.upload import Upload, parse_upload
from vspsh.market.clearing import AwardKey, UnitHour
from vspsh.market.offer_check import place
from vspsh.market.products import ENERGY, SERVICES, score_of
from vspsh.plant import Plant
from vspsh.series.plausibility import MIN_HOURS

COLUMNS = ("hour_beginning_utc", "unit", "mw")
SCORE = "performance_score"
MAX_RATINGS = 2  # a power over this many times the unit's rating is in other units, or another resource's
IN_GW = 1 / 5000, 1 / 200  # the shares of its rating at which a running unit's power would show, if it were in GW

_Figure = tuple[Origin, object, AwardKey, float]  # with its row's number


def read_awards(path: Path, content: bytes, plant: Plant, day: date | None = None) -> dict[AwardKey, float]:
    """Read a table, or Markets Gateway's XML. `day` is for XML that does not name its own."""

    def parse(upload: Upload, hours: pd.Series | None = None) -> Iterator[_Figure]:
        for name, service in SERVICES.items():
            mw = upload.numbers("mw").where(upload.products() == name, 0)
            upload.refuse_any("mw", mw < 0, f"is a {name} award, which can't be negative.")
            if not service.zone_of(plant):
                upload.refuse_any(
                    "mw", mw > 0, f"is a {name} award, but the plant file has no market.{service.market_key}."
                )
        hours = upload.hours("hour_beginning_utc") if hours is None else hours
        yield from _figures(upload, hours, plant)
        yield from _scores(upload.where(upload.optional(SCORE) != ""), hours, plant)

    if results := gateway_results(path, content, plant, day):
        return _by_key(parse(results, results.hours_ending("day", "hour", "isDuplicateHour")), "awards")
    return _by_key(parse_upload(path, content, [COLUMNS], f"product|{SCORE}", parse), "awards")


def read_metered_output(path: Path, content: bytes, plant: Plant) -> dict[UnitHour, float]:
    def parse(upload: Upload) -> Iterator[_Figure]:
        upload.refuse_any("product", upload.products() != ENERGY, "is not metered. Is this a file of awards?")
        return _figures(upload, upload.hours("hour_beginning_utc"), plant)

    readings = _by_key(parse_upload(path, content, [COLUMNS], "product", parse), "readings")
    return {(hour, unit): mw for (hour, unit, _), mw in readings.items()}


def _figures(upload: Upload, hours: pd.Series, plant: Plant) -> Iterator[_Figure]:
    units, products, mw = upload.units_of(plant), upload.products(), upload.numbers("mw")
    share = mw / units.map({unit.name: unit.rating_mw for unit in plant.units})
    upload.refuse_any("mw", share.abs() > MAX_RATINGS, f"is over {MAX_RATINGS} times the unit's rating. Is it in kW?")
    is_tiny = (products == ENERGY) & share.between(*IN_GW)
    if is_tiny.sum() >= MIN_HOURS and share.abs().max() < IN_GW[1]:
        cause = "is far under the unit's minimum, as all the others are. Give MW, with what the plant draws negative."
        upload.refuse_any("mw", is_tiny, cause)
    for number, *key, value in zip(upload.cells.index, hours, units, products, mw, strict=True):
        yield upload.origin, number, AwardKey(*key), value


def _scores(upload: Upload, hours: pd.Series, plant: Plant) -> Iterator[_Figure]:
    if upload.cells.empty:
        return
    products, scores = upload.products(), upload.numbers(SCORE)
    promised = [name for name, service in SERVICES.items() if service.is_promised]
    upload.refuse_any(SCORE, ~products.isin(promised), f"is on a row that is not of {' or '.join(promised)}.")
    upload.refuse_any(SCORE, ~scores.between(0, 1), "is not a fraction from 0 to 1.")
    for number, unit, product, score in zip(scores.index, upload.units_of(plant), products, scores, strict=True):
        yield upload.origin, number, AwardKey(hours[number], unit, score_of(product)), score


def _by_key(figures: Iterable[_Figure], what: str) -> dict[AwardKey, float]:
    by_key = dict[AwardKey, float]()
    for origin, number, key, mw in figures:
        if by_key.setdefault(key, mw) != mw:
            where = place(key.hour_beginning_utc, key.unit)
            raise origin.refusal(number, f"{where}: has two {what}, {by_key[key]:g} and {mw:g} MW.")
    return by_key
