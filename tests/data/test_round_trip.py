"""Whatever form a table is written in, it reads back as the same prices, or is refused. It is never misread."""

from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.price_forms import FEEDS, HEADERS, NUMBERS, TIMES, Form, table_of, write_form
from vspsh.errors import FileError
from vspsh.files.price_file import read_price_file
from vspsh.market.calendar import DAY, days_between, hours_of

SPRING, AUTUMN = date(2025, 3, 9), date(2025, 11, 2)
FIRST_DAYS = st.sampled_from([SPRING, AUTUMN, date(2024, 2, 28), date(2024, 12, 31)]) | st.dates(
    date(2015, 1, 1), date(2035, 1, 1)
)
FORMS = st.builds(
    Form,
    feed=st.sampled_from(list(FEEDS)),
    clocks=st.sampled_from([("utc", "ept"), ("utc",), ("ept",)]),
    times=st.sampled_from(list(TIMES)),
    numbers=st.sampled_from(list(NUMBERS)),
    headers=st.sampled_from(list(HEADERS)),
    format=st.sampled_from([",", ";", "\t", "json", "xlsx"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\r\n", "\n", "\r"]),
    decorated=st.booleans(),
    packing=st.sampled_from([None, "zip", "gzip"]),
)
RANDOMS = st.randoms(use_true_random=True)  # seeded by Hypothesis


def draw_prices(random, form, days):
    places, lowest_cents = (["1", "2156111970"], -200_000) if "lmps" in form.feed else (["RTO", "MAD"], 0)
    return {
        (place, hour): random.choice([0, random.randint(0, 9_000), random.randint(lowest_cents, 400_000)]) / 100
        for day in days
        for hour in hours_of(day)
        for place in places
    }


def read_back(path):
    (table,) = read_price_file(path, "mcp_capped")
    rows = table.rows
    assert rows[["intact", "times_agree", "one_moment", "is_current"]].all(axis=None)
    return sorted(zip(rows["location"], rows["hour_beginning_utc"], rows["value"], strict=True))


def listed(prices):
    return sorted((*key, price) for key, price in prices.items())


@settings(max_examples=50)
@given(form=FORMS, first=FIRST_DAYS, random=RANDOMS)
def test_every_form_reads_back_as_the_same_prices(tmp_path, form, first, random):
    if form.times == "day first" and "ept" not in form.clocks[1:]:
        first = first.replace(day=12)  # with one time column, only a day past the 12th proves the order
    prices = draw_prices(random, form, days_between(first, first + DAY))
    rows = table_of(prices, form)
    if form.clocks != ("ept",) or len(prices) == 2 * 48:  # else only their order tells the two 01:00s apart
        random.shuffle(rows)
    assert read_back(write_form(tmp_path / "prices", rows, form)) == listed(prices)


@settings(max_examples=40)
@given(
    form=FORMS,
    times=st.sampled_from(["pjm", "spreadsheet", "day first"]),
    days=st.lists(
        st.just(AUTUMN) | st.builds(date, st.just(2025), st.integers(1, 12), st.integers(1, 12)), min_size=1, max_size=2
    ),
    random=RANDOMS,
)
def test_scattered_days_in_any_order_are_read_rightly_or_refused(tmp_path, form, times, days, random):
    form = replace(form, times=times, format=",")
    prices = draw_prices(random, form, days)
    rows = table_of(prices, form)
    random.shuffle(rows)
    try:
        outcome = read_back(write_form(tmp_path / "prices", rows, form))
    except FileError as refusal:
        outcome = str(refusal)
    assert outcome == listed(prices) or "can't be told apart" in outcome or "repeated autumn hour" in outcome


@pytest.mark.parametrize("form", [Form(packing="zip"), Form(packing="gzip"), Form(format="xlsx"), Form(format="json")])
@settings(max_examples=20)
@given(random=RANDOMS)
def test_a_download_that_was_cut_short_is_refused(tmp_path, form, random):
    path = write_form(tmp_path / "prices", table_of(draw_prices(random, form, [AUTUMN]), form), form)
    path.write_bytes(path.read_bytes()[: random.randrange(path.stat().st_size)])
    with pytest.raises(FileError, match="prices: "):
        read_price_file(path, "mcp_capped")
