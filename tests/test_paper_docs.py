"""The map from the paper's equations to the code stays true."""

import re
from pathlib import Path

import vspsh

PACKAGE = Path(vspsh.__file__).parent
MODEL = PACKAGE / "paper/model"
PAGE = (Path(__file__).parents[1] / "docs/paper.md").read_text(encoding="utf-8")
MAP = PAGE[PAGE.index("## Where each equation is") : PAGE.index("## The compact model")]


def functions_in(file):
    return set(re.findall(r"def (\w+)", file.read_text(encoding="utf-8")))


def test_every_function_on_the_map_exists_and_every_constraint_is_on_it():
    named = set()
    for cell in re.findall(r"\| (`[^|]*) \|$", MAP, re.MULTILINE):
        file = MODEL / "literal_constraints.py"
        for name in re.findall(r"`(.*?)`", cell):
            if name.endswith(".py"):
                file = (PACKAGE if "/" in name else MODEL) / name
            else:
                assert name in functions_in(file)
                named.add(name)
    assert functions_in(MODEL / "literal_constraints.py") <= named
