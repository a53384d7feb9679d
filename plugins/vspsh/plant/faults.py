"""Turn pydantic's errors into sentences that name the key and the fix."""

import reprlib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from vspsh.plant.config_types import KeyFault
from vspsh.plant.hints import describe_unknown, keys_meant

Location = tuple[int | str, ...]

_EXPECTED = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list",
    "float_type": "must be a number, without quotes",
    "int_type": "must be a whole number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
}


def key_at(location: Location) -> str:
    """Name a key as in `units[0].efficiency`. One that would garble a line is quoted."""
    parts = (
        f"[{part}]"
        if isinstance(part, int)
        else f".{part if part.isprintable() and part[:60] == part else _shown(part)}"
        for part in location
    )
    return "".join(parts).removeprefix(".")


def explain_faults(
    error: ValidationError, kind: Any, tables: Mapping[str, type[BaseModel]] | None = None
) -> Iterator[str]:
    """Yield a sentence for each fault. `kind` was validated, and `tables` are where a misplaced key may belong."""
    faults = error.errors()
    known = {fault["loc"]: _known_keys(kind, fault["loc"]) for fault in faults if fault["type"] == "extra_forbidden"}
    misspelt = {(*at[:-1], key) for at, keys in known.items() for key in keys_meant(str(at[-1]), keys)}
    for fault in faults:
        fault_type, at, context, value = fault["type"], fault["loc"], fault.get("ctx", {}), fault["input"]
        key = key_at(at)
        if fault_type == "value_error":
            cause = context["error"]
            yield f"{key_at((*at, cause.key)) if isinstance(cause, KeyFault) else key} {cause}"
        elif fault_type == "missing":
            yield from () if at in misspelt else [f"{key} is missing. Add it."]
        elif fault_type == "extra_forbidden":
            homes = [header for header, table in (tables or {}).items() if at[-1] in table.model_fields]
            yield f"{key} {describe_unknown(str(at[-1]), known[at], homes)}"
        elif fault_type == "too_short":
            # A list whose entries are faulty also counts as too short.
            if len(value) < context["min_length"]:
                yield f"{key} has {len(value)} entries, but needs at least {context['min_length']}."
        elif fault_type == "too_long":
            yield f"{key} has {len(value)} entries, but may have at most {context['max_length']}."
        elif fault_type == "tuple_type" and isinstance(value, dict):
            header = ".".join(part for part in at if isinstance(part, str))
            yield f"{key} is a table, but must be a list. For a list of tables, write [[{header}]]."
        else:
            expected = _EXPECTED.get(fault_type, fault["msg"].replace("Input should", "must"))
            yield f"{key} is {_shown(value)}, but {expected}."


def _shown(value: object) -> str:
    return "a table" if isinstance(value, dict) else reprlib.repr(value)


def _known_keys(kind: Any, location: Location) -> list[str]:
    """Return the keys of the table that holds `location`."""
    for part in location:
        while not (isinstance(kind, type) and issubclass(kind, BaseModel)):
            kind = typing.get_args(kind)[0]  # a list of tables, or an optional one
        table = kind
        kind = table.model_fields[part].annotation if part in table.model_fields else kind
    return list(table.model_fields)
