import re

import pytest

from tests.support.pages import Page
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, store_history
from vspsh.market.calendar import DAY
from vspsh.pipeline import steps
from vspsh.pipeline.settlement import settle_plant
from vspsh.report.bids_page import bids_page
from vspsh.report.files import file_stem


def test_it_shows_each_plant_from_its_first_day_with_trouble_first(any_warehouse, tmp_path):
    store_history(any_warehouse, days_after=1)
    tomorrow = DAY_OF_BIDS + DAY
    first, second = (steps.bid(any_warehouse, hill(name="Älv"), day, None) for day in (DAY_OF_BIDS, tomorrow))
    settled_usd = settle_plant(any_warehouse, hill(name="Älv"))[0].settled.total.profit_usd
    write_plant(tmp_path, name="<zed>")
    (tmp_path / "bad.toml").write_text("not a plant")

    text = Page(bids_page(any_warehouse, tmp_path, tomorrow, tomorrow)).text
    links = "Report · xlsx · CSV"
    assert "bad.toml: is not valid TOML" in text
    assert re.sub("Operating day.*?Settled, . ", "", text).endswith(
        f"<zed> 2025-06-11 Wed missing Älv 2025-06-11 Wed published {second.expected_profit_usd:,.0f} {links} "
        f"2025-06-10 Tue published {first.expected_profit_usd:,.0f} {settled_usd:,.0f} est. {links} "
        "est.: The realized profit is an estimate, and not PJM's bill: it rests on inferred awards. Earlier days"
    )


@pytest.mark.parametrize("names", [("a b", "a-b", "A b"), ("../..", '"\\', "水" * 100)])
def test_each_plant_gets_a_plain_file_name_of_its_own(names):
    stems = {file_stem(name, DAY_OF_BIDS) for name in names}
    assert len(stems) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,130}", stem) for stem in stems)
