"""Which known key a mistyped one may stand for. A hint corrects a slip of the pen, and never changes the meaning."""

from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

# Each of these is a word in its own right, and so is never a misspelling of another.
_MEASURES = {"m", "ft", "mw", "mwh", "kw", "kwh", "gw", "gwh", "hour", "hours", "minute", "minutes", "day", "month"}
_WORDS = {"min", "max", "run", "rest", *_MEASURES}
MIN_LIKENESS = 0.75


def keys_meant(typed: str, known: Iterable[str]) -> list[str]:
    """Return the known keys that `typed` misspells, or that it stops short of, as when a unit is left off."""
    words = typed[:100].lower().replace("-", "_").replace(" ", "_").split("_")
    whole, longer = list[str](), list[str]()
    for key in known:
        parts = key.split("_")
        if "".join(words) == "".join(parts):
            return [key]
        if len(words) <= len(parts) and all(map(_is_slip, words, parts)):
            (whole if len(words) == len(parts) else longer).append(key)
    return whole or longer


def describe_unknown(typed: str, known: Collection[str], homes: Collection[str] = ()) -> str:
    """Say what to do about an unknown key. `homes` are the other tables that have a key of that name."""
    if meant := keys_meant(typed, known):
        return f"is not a known key. Did you mean {' or '.join(meant)}?"
    move = f", move it to {' or '.join(homes)}" if homes else ""
    return f"is not a known key. Remove it{move}, or use one of: {', '.join(known)}."


def _is_slip(typed: str, word: str) -> bool:
    if typed == word:
        return True
    if typed in _WORDS or typed[:1] != word[:1]:  # a prefix such as dis- or un- reverses a word
        return False
    is_abbreviated = min(len(typed), len(word)) >= 3 and (typed.startswith(word) or word.startswith(typed))
    return is_abbreviated or SequenceMatcher(None, typed, word).ratio() >= MIN_LIKENESS
