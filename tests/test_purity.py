"""import-linter holds the layers. It can't see a call, so this looks for the clock."""

import re
from pathlib import Path

import pytest

import vspsh


@pytest.mark.parametrize("package", ["plant", "market", "series", "forecast", "bidding", "paper", "day", "studies"])
def test_the_library_never_asks_what_day_it_is(package):
    files = list((Path(vspsh.__file__).parent / package).rglob("*.py"))
    assert files
    assert not [file for file in files if re.search(r"\.(now|today)\(", file.read_text(encoding="utf-8"))]
