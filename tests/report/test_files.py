import re

import pytest

from tests.support.prices import DAY_OF_BIDS
from vspsh.report.files import file_stem


@pytest.mark.parametrize("names", [("a b", "a-b", "A b"), ("../..", '"\\', "水" * 100)])
def test_each_plant_gets_a_plain_file_name_of_its_own(names):
    stems = {file_stem(name, DAY_OF_BIDS) for name in names}
    assert len(stems) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,130}", stem) for stem in stems)
