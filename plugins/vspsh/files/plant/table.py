"""One table of a plant file, read so that no fault hides another."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vspsh.files.plant.keys import HEADERS
from vspsh.plant.faults import Location, explain_faults, key_at
from vspsh.plant.hints import describe_unknown, keys_meant

Keys = dict[str, Any]
_adapter = cache(TypeAdapter)


class ReportedError(Exception):
    """A value is needed whose fault is already on the list."""


class Table:
    """Each key's type is checked at once. To ask for a faulty or a missing key ends only the reader that asks."""

    def __init__(self, written: Mapping[str, Any], header: str, location: Location, faults: dict[str, None]) -> None:
        self._location, self._faults, kinds = location, faults, HEADERS[header]
        self._values, self._faulty, self._tables = Keys(), set[str](), dict[str, Table]()
        for key, value in written.items():
            if key not in kinds:
                homes = [other or "the top of the file" for other, keys in HEADERS.items() if key in keys]
                self.fault(key, describe_unknown(key, kinds, homes))
                self._faulty.update(set(keys_meant(key, kinds)) - written.keys())
                continue
            try:
                self._values[key] = _adapter(kinds[key]).validate_python(value)
            except ValidationError as cause:
                self._faulty.add(key)
                faults |= dict.fromkeys(explain_faults(cause, kinds[key], (*location, key)))

    def __contains__(self, key: str) -> bool:
        return key in self._values or key in self._faulty

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise self.fault(key, "is missing. Add it.")
        return self.get(key)

    def get(self, key: str, default: Any = None) -> Any:
        if key in self._faulty:
            raise ReportedError
        return self._values.get(key, default)

    def fault(self, key: str, complaint: str) -> ReportedError:
        """List a fault. Raise the result where the reader can't go on."""
        self._faults[f"{key_at((*self._location, key))} {complaint}"] = None
        return ReportedError()

    def one_of(self, *keys: str) -> str | None:
        """Return which of these keys is given. They are other ways to say one thing, so two are a fault."""
        given = [key for key in keys if key in self._values]
        if len(given) > 1:
            raise self.fault(given[1], f"says the same as {given[0]}. Keep one of the two.")
        return next(iter(given + [key for key in keys if key in self]), None)

    def table(self, key: str, header: str) -> "Table":
        if key not in self._tables:
            self._tables[key] = Table(self[key], header, (*self._location, key), self._faults)
        return self._tables[key]

    def tables(self, key: str, header: str) -> list["Table"]:
        listed = enumerate(self.get(key, ()))
        return [Table(written, header, (*self._location, key, at), self._faults) for at, written in listed]

    def as_written(self, *keys: str) -> Keys:
        """Return those of the keys that are given and sound."""
        return {key: self._values[key] for key in keys if key in self._values}

    def read(self, *readers: Callable[["Table"], Keys]) -> Keys:
        """Run every reader, and merge what they return. It is incomplete only if a fault has been listed."""
        keys = Keys()
        for reader in readers:
            with suppress(ReportedError):
                keys |= reader(self)
        return keys
