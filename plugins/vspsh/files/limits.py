"""The limits on a file's size, which hold for all its members and sheets together."""

from collections import Counter
from dataclasses import dataclass, field

from vspsh.errors import FileError

MAX_COLUMNS = 1_000
MAX_MEMBERS = 1_000
MAX_LAYERS = 3


@dataclass
class SizeLimit:
    name: str  # of the file
    limits: dict[str, int]  # of bytes, cells and rows
    advice: str = "Split it"
    used: Counter[str] = field(default_factory=Counter)

    def spend(self, what: str, count: int) -> None:
        self.used[what] += count
        if self.used[what] > (limit := self.limits[what]):
            raise FileError(f"{self.name}: holds more than the limit of {limit:,} {what}. {self.advice}.")

    @property
    def is_spent(self) -> bool:
        return any(count > self.limits[what] for what, count in self.used.items())
