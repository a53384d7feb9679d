"""What a user may say about a price file that the file does not say itself."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from vspsh.errors import InputError

BEGINNING, ENDING = "beginning", "ending"
UTC_ZONE = ZoneInfo("UTC")
_ZONES = {
    "America/New_York": ("eastern", "ept", "et", "us/eastern"),
    "America/Chicago": ("central", "cpt", "ct", "us/central"),
    "Etc/GMT+5": ("est",),  # the sign is POSIX's: five hours behind UTC, all year
    "UTC": ("gmt",),
}
_ZONE_KEYS = {name.lower(): key for key, names in _ZONES.items() for name in (key, *names)}


@dataclass(frozen=True)
class ReadOptions:
    node: int | None = None
    hours: str | None = None
    time_zone: str | None = None
    price_column: str | None = None
    time_column: str | None = None

    def __post_init__(self) -> None:
        if self.hours not in (None, BEGINNING, ENDING):
            raise InputError(f"hours is {self.hours!r}, but must be beginning or ending.")
        if self.time_zone is not None and str(self.time_zone).lower() not in _ZONE_KEYS:
            raise InputError(f"the time zone is {self.time_zone!r}, but must be Eastern, Central, EST or UTC.")

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(_ZONE_KEYS[str(self.time_zone).lower()]) if self.time_zone else None
