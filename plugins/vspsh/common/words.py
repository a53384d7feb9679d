"""Counts and lists in words."""

from collections.abc import Sequence

SYNTHETIC_CAVEAT = "these figures come from synthetic prices"


def counted(count: int, noun: str) -> str:
    """Return "1 hour" or "1,200 hours"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
