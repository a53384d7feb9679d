"""What a change to a plant is worth: each variant's gain over a base, on the same days and the same scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from vspsh.common.money import usd
from vspsh.common.parallel import Progress
from vspsh.common.types import Floats
from vspsh.common.words import counted
from vspsh.errors import HistoryError, InputError
from vspsh.market.calendar import describe_days, hours_of
from vspsh.market.settlement import name_of_part
from vspsh.plant import Plant
from vspsh.series.feeds import price_feeds, series_of
from vspsh.studies.findings import Findings, SummaryTable, dollars, in_cents
from vspsh.studies.side_by_side import Trades, Trading, Trial, backtest_all

PRICE_EFFECT = "price_effect_usd"
MAX_IMPACT_PERCENT_PER_GW = 20.0
MIN_DAYS_FOR_WEEKS = 14  # fewer are resampled one by one
CONFIDENCE = 0.9
RESAMPLES = 4000
FEW_WEEKS = 4  # an interval from fewer is too narrow


@dataclass(frozen=True)
class Gain:
    """One variant's cash and water, less the base's."""

    name: str  # tells the variants apart, even if their plants have one name
    plant: str
    daily_usd: pd.DataFrame  # by day: the parts of the profit, the water gained and the price effect
    foresight_usd: float  # with its own price effect

    @property
    def usd(self) -> float:
        return float(self.daily_usd.to_numpy().sum())

    @cached_property
    def interval_usd(self) -> tuple[float, float]:
        return resampled_interval(self.daily_usd.sum(axis=1))

    @cached_property
    def by_year_usd(self) -> dict[str, tuple[float, float, float]]:
        """Each year's gain, and the two ends of its interval."""
        years = self.daily_usd.sum(axis=1).groupby(lambda day: str(day.year))
        return {str(year): (float(days.sum()), *resampled_interval(days)) for year, days in years}

    @property
    def is_clear(self) -> bool:
        """Whether it can be told from zero."""
        low_usd, high_usd = self.interval_usd
        return len(self.daily_usd) > 1 and (low_usd >= 0.5 or high_usd <= -0.5)


@dataclass(frozen=True)
class Comparison:
    base: str | None
    gains: list[Gain]
    impact_percent_per_gw: float
    notes: list[str]

    def findings(self) -> Findings:
        days = self.gains[0].daily_usd.index
        subject = f"Gains over {self.base}" if self.base else "The value of a new plant"
        method = (
            "A gain is cash plus water gained. Its 90% interval comes from resampling whole weeks, and says nothing of "
            f"other years' prices. The price effect is that each GW beyond the base's lowers the price by "
            f"{self.impact_percent_per_gw:g}%. Both gains include it. No cost of building is counted."
        )
        data = in_cents([self._data(gain) for gain in self.gains])
        title = f"{subject}, {days[0]} to {days[-1]}"
        return Findings(title, [*map(self._sentence, self.gains)], self._tables(), method, self.notes, data)

    def _sentence(self, gain: Gain) -> str:
        low, high = map(usd, gain.interval_usd)
        if not gain.is_clear:
            return f"The gain of {gain.name}, {usd(gain.usd)}, can't be told from zero (90% interval {low} to {high})."
        verb = "gains" if gain.usd > 0 else "loses"
        return f"{gain.name} {verb} {usd(abs(gain.usd))} (90% interval {low} to {high})."

    def _tables(self) -> list[SummaryTable]:
        names, parts = [gain.name for gain in self.gains], [gain.daily_usd.sum() for gain in self.gains]
        rows = [
            [name_of_part(part), *dollars(*(usd[part] for usd in parts))]
            for part in parts[0].index
            if part == PRICE_EFFECT or any(round(usd[part]) for usd in parts)
        ]
        totals = zip(*((gain.usd, *gain.interval_usd, gain.foresight_usd) for gain in self.gains), strict=True)
        labels = "Gain", "Interval from", "Interval to", "With perfect foresight"
        rows += [[label, *dollars(*usd)] for label, usd in zip(labels, totals, strict=True)]
        years = [
            [f"{gain.name}, {year}", *dollars(*usd)] for gain in self.gains for year, usd in gain.by_year_usd.items()
        ]
        return [
            SummaryTable("By product, $", ["Product", *names], rows),
            SummaryTable("By year, $", ["Variant", *labels[:3]], years),
        ]

    def _data(self, gain: Gain) -> dict[str, Any]:
        keys, parts = ("gain_usd", "gain_low_usd", "gain_high_usd"), gain.daily_usd.sum()
        return {
            "plant": gain.plant,
            "variant": gain.name,
            **dict(zip(keys, (gain.usd, *gain.interval_usd), strict=True)),
            "perfect_foresight_gain_usd": gain.foresight_usd,
            PRICE_EFFECT: float(parts[PRICE_EFFECT]),
            "differs_from_zero": gain.is_clear,
            "settled_days": len(gain.daily_usd),
            "by_product": {str(part).removesuffix("_usd"): float(usd) for part, usd in parts.items()},
            "by_year": {year: dict(zip(keys, usd, strict=True)) for year, usd in gain.by_year_usd.items()},
            "notes": self.notes,
        }


def compare(
    base: Trial | None,
    variants: Sequence[Trial],
    *,
    impact_percent_per_gw: float,
    real_time: bool = False,
    progress: Progress = iter,
) -> Comparison:
    """Replay all the plants with the first one's seed. With no base, each variant is a new plant."""
    trials = [base, *variants] if base else list(variants)
    _require_comparable(trials, impact_percent_per_gw)
    seed = trials[0].plant.strategy.seed
    trials = [
        each._replace(plant=each.plant.changed(strategy=each.plant.strategy.changed(seed=seed))) for each in trials
    ]
    results = backtest_all(trials, real_time=real_time, progress=progress)

    gains = [
        _gain(trial, trading, results[0] if base else None, impact_percent_per_gw / 100 / 1000)
        for trial, trading in zip(variants, results[-len(variants) :], strict=True)
    ]
    everyones = [note for note in results[0].notes if all(note in each.notes for each in results)]
    notes = everyones + [
        f"{trial.name}: {note}"
        for trial, trading in zip(trials, results, strict=True)
        for note in trading.notes
        if note not in everyones
    ]
    if (count := len(results[0].daily_usd)) < 7 * FEW_WEEKS:
        resampled = "days are resampled in place of weeks, and " * (count < MIN_DAYS_FOR_WEEKS)
        notes.append(f"with only {counted(count, 'day')}, {resampled}the intervals are too narrow. Compare more days")
    return Comparison(base.name if base else None, gains, impact_percent_per_gw, notes)


def resampled_interval(daily_usd: pd.Series) -> tuple[float, float]:
    """Return the bootstrap's interval of the sum. It draws whole weeks, because one day's water is sold on the next.

    The percentiles are widened for a small sample, as Student's t is wider than the normal.
    """
    days = np.array([day.toordinal() for day in daily_usd.index])
    _, blocks = np.unique((days - days[0]) // (7 if len(days) >= MIN_DAYS_FOR_WEEKS else 1), return_inverse=True)
    sums_usd, sizes = np.bincount(blocks, daily_usd.to_numpy()), np.bincount(blocks)
    if (count := len(sizes)) == 1:
        return float(sums_usd[0]), float(sums_usd[0])
    drawn = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    totals_usd = sums_usd[drawn].sum(axis=1) / sizes[drawn].sum(axis=1) * len(days)
    tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, (1 - CONFIDENCE) / 2))
    low_usd, high_usd = np.quantile(totals_usd, (tail, 1 - tail)).tolist()
    return low_usd, high_usd


def _gain(trial: Trial, variant: Trading, base: Trading | None, impact_per_mw: float) -> Gain:
    def price_effect_usd(own: Trades, others: Trades | None) -> Floats:
        return -impact_per_mw * (own.delivered_mw - (others.delivered_mw if others else 0)) * own.paid_usd

    daily_usd = variant.daily_usd - (base.daily_usd if base else 0)
    midnights = np.cumsum([0, *(len(hours_of(day)) for day in daily_usd.index[:-1])])
    daily_usd[PRICE_EFFECT] = np.add.reduceat(
        price_effect_usd(variant.trades, base.trades if base else None), midnights
    )
    foresight_usd = variant.foresight_usd - (base.foresight_usd if base else 0)
    foresight_usd += float(price_effect_usd(variant.foresight_trades, base.foresight_trades if base else None).sum())
    return Gain(trial.name, trial.plant.name, daily_usd, foresight_usd)


def _require_comparable(trials: Sequence[Trial], impact_percent_per_gw: float) -> None:
    if not 0 <= impact_percent_per_gw <= MAX_IMPACT_PERCENT_PER_GW:
        raise InputError(
            f"the price impact is {impact_percent_per_gw:g}% a GW, but must be from 0 to {MAX_IMPACT_PERCENT_PER_GW:g}."
        )
    require_one_node({trial.name: trial.plant for trial in trials})
    for name, plant, data, days in trials:
        for series in series_of(plant, price_feeds()):
            if not (series.feed in data and data[series.feed].latest(days[0], days[-1])):
                raise HistoryError(
                    f"{name} needs {series} for {describe_days(days)}, and has none. Import or pull them."
                )


def require_one_node(plants: Mapping[str, Plant]) -> None:
    (first, node), *others = ((name, plant.market.pnode_id) for name, plant in plants.items())
    for name, other_node in others:
        if other_node != node:
            raise InputError(
                f"{name} is at node {other_node}, but {first} is at node {node}. A comparison needs one node's prices."
            )


def distinct_names(plants: Sequence[Plant], labels: Sequence[str]) -> list[str]:
    """Return each plant's name, with its label if another has that name too."""
    names = [plant.name for plant in plants]
    return [f"{name} ({label})" if names.count(name) > 1 else name for name, label in zip(names, labels, strict=True)]
