"""A period as it really went: realized against expected profit and perfect foresight, and why they differ."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from vspsh.common.money import usd
from vspsh.common.words import counted
from vspsh.day.attribution import Attribution, Cause
from vspsh.market.settlement import describe_estimate, name_of_part, payment_parts
from vspsh.plant import Plant
from vspsh.studies.findings import Findings, SummaryTable, dollars, in_cents
from vspsh.studies.yardstick import Yardstick

K = TypeVar("K")

METHOD = (
    "The causes add up to the profit less the expected one, both in cash. Water is valued at the mean price of the "
    "last week, less generating losses. Perfect foresight knows every price of one market, and sells no reserve."
)


@dataclass(frozen=True)
class Review:
    plant: Plant
    first_day: date
    last_day: date
    days: Mapping[date, Attribution]  # those that were bid and are settled
    yardstick: Yardstick
    notes: list[str]

    @property
    def profit_word(self) -> str:
        return "Realized" if all(day.settled.has_real_time_prices for day in self.days.values()) else "Estimated"

    @cached_property
    def expected_usd(self) -> float:
        return sum(day.expected_usd for day in self.days.values())

    @cached_property
    def realized_usd(self) -> float:
        return sum(day.settled.profit_usd for day in self.days.values())

    @cached_property
    def causes_usd(self) -> dict[Cause, float]:
        return _totals(day.causes_usd for day in self.days.values())

    @cached_property
    def by_day(self) -> list[dict[str, Any]]:
        rows, foresight_usd = [], self.yardstick.foresight.profit_usd
        for day, each in self.days.items():
            dispatch = each.settled.settlement.dispatch
            gained_mwh = dispatch.level_mwh[-1] - dispatch.level_mwh[0]
            rows.append(
                {
                    "day": day,
                    "expected_usd": each.expected_usd,
                    "realized_usd": each.settled.profit_usd,
                    "perfect_foresight_usd": float(foresight_usd[self.yardstick.span_of(day)].sum()),
                    "water_gained_mwh": gained_mwh,
                    "water_gained_usd": gained_mwh * self.yardstick.water_usd_per_mwh,
                    "undelivered_mwh": dispatch.undelivered_mwh,
                    "by_product": _by_product(each.settled.settlement.total),
                    "causes": {cause.value: usd for cause, usd in each.causes_usd.items()},
                }
            )
        return rows

    @cached_property
    def by_part_usd(self) -> dict[str, tuple[float, float, float]]:
        """Each part of the profit: as expected, as realized, and with perfect foresight."""
        expected = _totals(day.expected for day in self.days.values())
        realized = _totals(day.settled.settlement.total for day in self.days.values())
        best = {part: float(usd.sum()) for part, usd in self.yardstick.foresight.parts_usd.items()}
        return {part: (expected[part], realized[part], best.get(part, 0.0)) for part in payment_parts()}

    @property
    def water_gained_usd(self) -> float:
        return float(sum(day["water_gained_usd"] for day in self.by_day))

    @property
    def perfect_foresight_usd(self) -> float:
        """Its cash, and the value of any water that it gains beyond ours, so that it compares with the profit."""
        return self.yardstick.foresight.total_usd - self.water_gained_usd

    def flat_days(self) -> list[dict[str, Any]]:
        """Return the days with a column for each product and each cause."""
        return [
            {key: value for key, value in row.items() if not isinstance(value, dict)}
            | {f"{name}_usd": usd for name, usd in row["by_product"].items()}
            | {f"cause_{name}_usd": usd for name, usd in row["causes"].items()}
            for row in self.by_day
        ]

    def findings(self) -> Findings:
        estimate = describe_estimate(name for day in self.days.values() for name in day.settled.estimated_from)
        title = f"{self.plant.name}: review of {self.first_day} to {self.last_day}"
        method = f"{METHOD} {estimate}".strip()
        return Findings(title, [self._sentence()], self._tables(), method, self.notes, self._data(estimate))

    def _sentence(self) -> str:
        more_usd, cause = self.realized_usd - self.expected_usd, main_cause(self.causes_usd)
        earned = f"{'an estimated ' * (self.profit_word != 'Realized')}{usd(self.realized_usd)}"
        words = f"{self.plant.name} earned {earned} in {counted(len(self.days), 'day')}"
        if abs(more_usd) < 0.5:
            return f"{words}, as expected."
        return (
            f"{words}, {usd(abs(more_usd))} {'more' if more_usd > 0 else 'less'} than expected, "
            f"chiefly because of {cause.words} ({usd(self.causes_usd[cause])})."
        )

    def _tables(self) -> list[SummaryTable]:
        best, word = self.yardstick.foresight, self.profit_word
        best_usd, water_usd = float(best.profit_usd.sum()), self.water_gained_usd
        causes = [["Expected profit", *dollars(self.expected_usd)]]
        causes += [[cause.words.capitalize(), *dollars(usd)] for cause, usd in self.causes_usd.items()]
        causes += [[f"{word} profit", *dollars(self.realized_usd)]]
        parts = [[name_of_part(part), *dollars(*usd)] for part, usd in self.by_part_usd.items() if any(map(round, usd))]
        parts += [
            ["Profit", *dollars(self.expected_usd, self.realized_usd, best_usd)],
            ["Water gained", "", *dollars(water_usd, best.total_usd - best_usd)],
            ["Total", "", *dollars(self.realized_usd + water_usd, best.total_usd)],
        ]
        figures = "expected_usd", "realized_usd", "perfect_foresight_usd", "water_gained_usd"
        days = [
            [str(row["day"]), *dollars(*map(row.__getitem__, figures)), main_cause(day.causes_usd).words]
            for row, day in zip(self.by_day, self.days.values(), strict=True)
        ]
        beside = ["Expected", word, "Perfect foresight"]
        return [
            SummaryTable("By cause, $", ["Cause", "Amount"], causes),
            SummaryTable("By product, $", ["Product", *beside], parts),
            SummaryTable("By day, $", ["Day", *beside, "Water gained", "Main cause"], days),
        ]

    def _data(self, estimate: str) -> Any:
        expected, realized, best = (
            _by_product({part: usd[at] for part, usd in self.by_part_usd.items()}) for at in range(3)
        )
        return in_cents(
            {
                "plant": self.plant.name,
                "first_day": self.first_day,
                "last_day": self.last_day,
                "expected_usd": self.expected_usd,
                "realized_usd": self.realized_usd,
                "water_gained_usd": self.water_gained_usd,
                "perfect_foresight_usd": self.perfect_foresight_usd,
                "by_product": realized,
                "expected_by_product": expected,
                "perfect_foresight_by_product": best | {"more_water": self.perfect_foresight_usd - sum(best.values())},
                "causes": {cause.value: usd for cause, usd in self.causes_usd.items()},
                "by_day": self.by_day,
                "estimate": estimate,
                "notes": self.notes,
            }
        )


def main_cause(causes_usd: Mapping[Cause, float]) -> Cause:
    """Return the cause that did most to make the difference what it is."""
    sign = 1 if sum(causes_usd.values()) >= 0 else -1
    return max(causes_usd, key=lambda cause: sign * causes_usd[cause])


def _totals(tables: Iterable[Mapping[K, float]]) -> dict[K, float]:
    rows: Sequence[Mapping[K, float]] = list(tables)
    return {key: float(sum(row[key] for row in rows)) for key in rows[0]}


def _by_product(payment: Mapping[str, float]) -> dict[str, float]:
    return {part.removesuffix("_usd"): float(usd) for part, usd in payment.items()}
