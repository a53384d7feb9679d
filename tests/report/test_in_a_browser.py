"""Saved pages, opened from a file with no network, on a telephone's screen in the dark."""

from datetime import date

import pytest
from playwright.sync_api import expect

from tests.support.browser import new_page
from tests.support.commands import vspsh
from tests.support.plants import write_plant
from tests.support.prices import store_history

pytestmark = pytest.mark.slow

AUTUMN = date(2025, 11, 2)
HOURS_SHOWN = "Bokeh.documents.map(chart => chart.get_model_by_name('hours')).find(Boolean).data"


@pytest.fixture
def show(capsys, tmp_path, warehouse):
    store_history(warehouse, date(2025, 11, 1), days_after=3)
    with new_page(viewport={"width": 390, "height": 800}, color_scheme="dark", offline=True) as page:

        def show(*commands):
            for command in commands:
                assert vspsh(capsys, *command, "--plant", write_plant(tmp_path, reserve=True))[0] == 0
            page.goto((tmp_path / "page.html").as_uri())
            expect(page.locator(".chart:visible:not([data-drawn])")).to_have_count(0)
            assert page.evaluate("document.documentElement.scrollWidth") == 390
            assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 22, 28)"
            return page

        yield show


def test_a_days_chart_is_on_the_first_screen_and_shows_values_on_hover(show, tmp_path):
    page = show(("bid", "--day", AUTUMN), ("report", "--day", AUTUMN, "--out", tmp_path / "page.html"))
    chart = page.get_by_role("img", name="Price, MW and level by hour")
    expect(chart).to_be_in_viewport(ratio=1)
    chart.hover(position={"x": 200, "y": 70})
    expect(page.get_by_role("cell", name="P10 to P90")).to_be_visible()

    page.get_by_text("Operating points and reserve prices").press("Enter")
    expect(page.get_by_role("img", name="Reserve prices")).to_have_attribute("data-drawn", "")


def test_any_day_of_a_backtest_can_be_opened(show, tmp_path):
    page = show(("backtest", "--from", "2025-11-01", "--to", "2025-11-03", "--html", tmp_path / "page.html"))
    for day, hours in (("2025-11-02", 25), ("2025-11-03", 24)):
        page.get_by_role("link", name=day).press("Enter")
        expect(page.locator("#day-name")).to_have_text(day)
        expect(page.locator("#day-story")).to_contain_text("Perfect foresight made")
        assert len(page.evaluate(HOURS_SHOWN)["price"]) == hours
    page.locator("#period .chart").click(position={"x": 90, "y": 100})
    expect(page.locator("#day-name")).to_have_text("2025-11-01")

    page.get_by_role("button", name="Profit", exact=True).click()
    profits = page.locator(".sortable td:nth-child(2)").all_inner_texts()
    assert profits == sorted(profits, key=lambda text: int(text.replace("$", "").replace(",", "")))


def test_a_seven_digit_profit_is_whole_on_a_telephone(show, tmp_path):
    page = show(("bid", "--day", AUTUMN), ("report", "--day", AUTUMN, "--out", tmp_path / "page.html"))
    figures = page.locator(".figures dd")
    figures.evaluate_all("all => all.forEach(figure => figure.querySelector(`.money`).textContent = '−$1,234,567')")
    assert figures.evaluate_all("all => all.map(figure => figure.scrollWidth > figure.clientWidth)") == [False] * 4
    assert page.evaluate("document.documentElement.scrollWidth") == 390
