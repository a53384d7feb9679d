"""What the package allows is what its dependencies can do."""

import tomllib
from importlib.metadata import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDS = {need.name: need.specifier for need in map(Requirement, PROJECT["dependencies"])}


def test_every_dependency_installs_on_each_python_that_is_allowed_and_the_instructions_name_them():
    pythons = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{minor}" for minor in range(30)))
    for name in NEEDS:
        assert list(SpecifierSet(metadata(name).get("Requires-Python", "")).filter(pythons)) == pythons, name
    for file in ("Makefile", "README.md"):
        assert f"needs Python {pythons[0]} to {pythons[-1]}" in (ROOT / file).read_text(encoding="utf-8")


def test_no_standard_provider_is_allowed_whose_approval_would_not_reach_the_desk():
    assert "1.14.99" not in NEEDS["apache-airflow-providers-standard"]
