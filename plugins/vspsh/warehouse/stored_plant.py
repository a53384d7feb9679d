"""Read the plant that a run stored. A change to what a plant holds needs a migration of these settings."""

import json
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from vspsh.errors import WarehouseError
from vspsh.plant import Plant
from vspsh.plant.faults import explain_faults

_parse = lru_cache(maxsize=256)(Plant.model_validate_json)  # most of a plant's runs store the same text


def stored_plant(owner: str, settings: dict[str, Any]) -> Plant:
    try:
        return _parse(json.dumps(settings))
    except ValidationError as cause:
        raise WarehouseError(
            f"the plant that {owner} stored can't be read: {' '.join(explain_faults(cause, Plant))}"
        ) from None
