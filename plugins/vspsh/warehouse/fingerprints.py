"""A short mark of some data, by which two rows can be told to hold the same."""

import hashlib
import json


def fingerprint(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()
