"""The files in `cases` are of kinds that people report. Every figure in them is made up."""

from datetime import date
from pathlib import Path

import pytest

from tests.support import commands
from tests.support.prices import energy, store

CASES = Path(__file__).parent / "cases"
REFERENCE = Path(__file__).parents[2] / "examples" / "reference.toml"
JULY_15 = date(2024, 7, 15)


@pytest.fixture
def run(capsys, warehouse, monkeypatch):
    """Runs a command in the folder of cases."""
    monkeypatch.chdir(CASES)
    return lambda *arguments: commands.vspsh(capsys, *arguments)


@pytest.fixture
def history(warehouse):
    """Western Hub up to the day before the cases' day."""
    store(warehouse, energy(date(2024, 5, 20), date(2024, 7, 14)), location="51288")
