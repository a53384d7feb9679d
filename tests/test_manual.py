"""The manual's examples run, its links lead somewhere, and its model is the one that is solved."""

import doctest
import re
import tomllib
from pathlib import Path

import pytest

import vspsh
from tests.golden.cases import DAY_OF_BIDS, LIMITS, SECOND_UNIT, with_key
from tests.support.plants import REGULATION_TABLE, plant_text
from tests.support.prices import energy, lmp_items, reserve, reserve_items, write_csv
from vspsh.files.plant.loading import parse_plant
from vspsh.market.calendar import DAY

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python-api.md"])
def test_the_examples_give_what_the_page_shows(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8").replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert attempted
    assert not failed


def test_the_api_page_names_all_of_the_api():
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    assert [name for name in vspsh.__all__ if not (getattr(vspsh, name) and f"`{name}" in page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_source_file_on_a_page_exists(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for file in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert (ROOT / file).exists() or (ROOT / "plugins/vspsh" / file).exists(), file


def test_each_constraint_has_one_name_in_the_manual_the_code_and_the_solver(tmp_path):
    table = "efficiency_at_mw = [80, 200, 265]\nefficiency = [0.8, 0.9, 0.88]"
    text = with_key(plant_text(reserve=True), "units.generating", table) + SECOND_UNIT
    text += "max_starts_per_day = 2\ncount = 2"
    text = with_key(text, "reservoir", f"{LIMITS}\nmin_release_mwh_per_hour = 2")
    plant = parse_plant(
        tomllib.loads(
            with_key(
                text + REGULATION_TABLE,
                "strategy.market",
                "cvar_weight = 0.1\npump_price_limit_usd_per_mwh = 40\nmax_sold_at_any_price_mwh = 900",
            )
        )
    )
    past = DAY_OF_BIDS - 21 * DAY, DAY_OF_BIDS - DAY
    bill = [{"datetime_beginning_utc": hour, "rmccp": price, "rmpcp": 1} for hour, price in energy(*past).items()]
    files = {"lmps": lmp_items(energy(*past)), "reserve": reserve_items(reserve(*past)), "bill": bill}
    data = vspsh.read_data(*(write_csv(tmp_path / f"{name}.csv", items) for name, items in files.items()))
    plan = vspsh.bid(plant, DAY_OF_BIDS, data)
    plan.write_model(tmp_path / "day.lp")
    rows = re.findall(r"^ (\S+):$", (tmp_path / "day.lp").read_text(), re.MULTILINE)[1:]
    assert len(set(rows)) == len(rows)

    source = "".join(
        file.read_text(encoding="utf-8") for file in (ROOT / "plugins/vspsh/bidding/day_ahead").rglob("*.py")
    )
    in_code = {*re.findall(r"def constrain_(\w+)", source), *re.findall(r"def (\w+)_usd\(\s*model", source)}
    in_manual = set(re.findall(r"^### `(\w+)`", (ROOT / "docs/model.md").read_text(encoding="utf-8"), re.MULTILINE))
    assert {re.match(r"\w+", row)[0] for row in rows} == in_code == in_manual
