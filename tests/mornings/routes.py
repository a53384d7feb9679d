"""A day's status and profit, as each route shows them to a person or a program."""

import contextlib
import io
import json
import re

from tests.support.desk import Desk
from tests.support.pages import Page
from vspsh.cli.app import main
from vspsh.settings import load_settings

STATUS, MONEY = "(published|degraded|stale|failed|missing)", r"-?\$[\d,]+"


def statuses_and_profits(desk, day):
    """Return two dicts by route. Profits are in whole dollars, and None while the day is not settled."""
    # The view is read first, because `settle` would bring it up to date.
    stored = desk.query(f"SELECT realized_profit_usd FROM current_settlements WHERE operating_day = '{day}'")
    page = Desk().page("day", plant=desk.plant.name, day=day).text
    row = re.search(rf">{day}</a>.*?</tr>", Desk().client.get("").text, re.DOTALL)[0]
    _, status_cell, _, _, profit_cell, _ = (Page(cell).text for cell in row.split("</td>")[:-1])
    statuses = {
        "status": json.loads(printed("status", "--day", day, "--json"))[0]["status"],
        "list": re.match(STATUS, status_cell)[1],
        "page": re.search(rf"{day} {STATUS}", page)[1],
    }
    profits = {
        "view": round(stored[0][0]) if stored else None,
        "list": dollars(f"({MONEY})", profit_cell),
        "page": dollars(rf"(?:Realized|Estimated) profit ({MONEY})", page),
        "settle": dollars(r"total +\S+ +(\S+)", printed("settle", "--from", day, "--to", day)),
    }
    return statuses, profits


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):  # noqa: SIM117
        with contextlib.suppress(SystemExit):
            main([*map(str, words), "--plant", str(load_settings().plants_path)])
    return out.getvalue()


def dollars(pattern, text):
    found = re.search(pattern, text)
    return found and int(re.sub("[$,]", "", found[1]))
