"""A study's answer, in the one form that the terminal, the page and `--json` all show."""

from dataclasses import dataclass
from typing import Any

PRICE_IMPACT_PERCENT_PER_GW = 2.5  # the default of `compare`. It is here, because the command must start quickly.


@dataclass(frozen=True)
class SummaryTable:
    """The first column is words, and the rest are figures."""

    title: str
    headings: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Findings:
    title: str
    sentences: list[str]  # the answer
    tables: list[SummaryTable]
    method: str  # how to read the figures
    notes: list[str]  # what the reader must know before trusting them
    data: Any  # for programs


def dollars(*amounts_usd: float) -> list[str]:
    """Return the cells of a table whose title says that they are in dollars."""
    return [f"{usd:z,.0f}" for usd in amounts_usd]


def in_cents(value: Any) -> Any:
    """Round every figure in some plain data to two places."""
    match value:
        case float():
            return round(value, 2) + 0.0  # never -0.0
        case dict():
            return {key: in_cents(item) for key, item in value.items()}
        case list():
            return [in_cents(item) for item in value]
    return value
