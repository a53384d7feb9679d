"""The kinds of value that a plant file's keys may hold."""

import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _require_day(value: object) -> object:
    """Refuse anything but YYYY-MM-DD, because pydantic would take a number for seconds since 1970."""
    if not re.fullmatch(r"20\d\d-\d\d-\d\d", str(value)):
        raise ValueError(f"is {value}, but must be a day of this century, written as YYYY-MM-DD.")
    return value


# Strict, so that `true` or "89" is never taken for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Integer = Annotated[int, Field(strict=True)]
Day = Annotated[date, BeforeValidator(_require_day)]


class ConfigModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def changed(self, **keys: Any) -> Self:
        """Return a copy with other values, which are not validated."""
        return self.model_copy(update=keys)


class KeyFault(ValueError):  # noqa: N818 (pydantic turns it into a validation error)
    """A fault that involves several keys. `key` is the one to blame, below the table that raised it."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(complaint)
        self.key = key
