"""Read the plant that a run stored, which another version of vspsh may have written."""

import json
import logging
from functools import lru_cache, reduce
from operator import getitem
from typing import Any

from pydantic import ValidationError

from vspsh.errors import WarehouseError
from vspsh.plant import Plant
from vspsh.plant.faults import explain_faults

_OPTION_TABLES = ("strategy", "solver")

log = logging.getLogger(__name__)


def stored_plant(owner: str, settings: dict[str, Any]) -> Plant:
    """Leave out unknown keys, and options that are no longer valid. Neither changes what the run's bids deliver."""
    try:
        return _parse(json.dumps(settings))
    except ValidationError as cause:
        faults = " ".join(explain_faults(cause, Plant))
        raise WarehouseError(f"the plant that {owner} stored can't be read: {faults}") from None


@lru_cache(maxsize=256)  # most of a plant's runs store the same text
def _parse(text: str) -> Plant:
    settings = json.loads(text)
    while True:
        try:
            return Plant.model_validate(settings)
        except ValidationError as cause:
            faults = [(fault["type"], fault["loc"]) for fault in cause.errors() if fault["loc"]]
            unknown = [path for kind, path in faults if kind == "extra_forbidden"]
            options = [path[:2] for _, path in faults if path[0] in _OPTION_TABLES]
            if not (unknown or options):
                raise
        *tables, key = path = (unknown or options)[0]
        del reduce(getitem, tables, settings)[key]
        log.warning("an earlier run stored %s, which this version can't use and leaves out", ".".join(map(str, path)))
