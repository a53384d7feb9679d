"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """Return "1 hour" or "1,200 hours"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
