import pytest

from tests.support.prices import DAY_OF_BIDS, query
from vspsh.desk.actions import ACTIONS

LEVEL = {"plant": "hill", "level_mwh": 900}


def test_a_viewer_reads_every_page_and_can_change_nothing(desk, run):
    desk.user = "viewer"
    for path in ("", "day", "records", "backfill", "runs/1/report"):
        assert desk.page(path, plant="hill", day=DAY_OF_BIDS).forms == []
    assert desk.client.get("runs/1/bids.csv").status_code == 200
    assert {desk.post(action, **LEVEL)[0] for action in ACTIONS} == {403}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://testserver.example.com"}, 403),
        ({"Origin": "http://testserver:8000"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Origin": "http://testserver"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Authorization": "Basic dXNlcg=="}, 403),
        ({"Origin": "http://testserver"}, 200),
        ({"Origin": "https://desk.example.com"}, 200),
        ({"Authorization": "Bearer token"}, 200),
    ],
)
def test_a_change_must_come_from_the_desk_itself_or_carry_a_token(desk, warehouse, headers, status):
    assert desk.post("level", headers=headers, **LEVEL)[0] == status
    assert len(query(warehouse, "SELECT * FROM plant_records")) == (status == 200)


def test_a_logged_out_person_is_sent_to_the_login_and_a_program_is_refused(desk):
    desk.user = None
    reply = desk.client.get("day?plant=hill&day=2025-06-10", headers={"Accept": "text/html"})
    assert reply.headers["location"] == "/api/v2/auth/login?next=%2Fvspsh%2Fday%3Fplant%3Dhill%26day%3D2025-06-10"
    assert (desk.client.get("").status_code, desk.post("level", **LEVEL)[0]) == (401, 401)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("runs/7/report", 404),
        ("day?plant=<b>&day=2025-06-10", 404),
        ("day?plant=hill&day=x", 422),
        ("?until=0001-01-01", 422),
    ],
)
def test_a_bad_link_gets_a_page_that_says_why(desk, path, status):
    reply = desk.client.get(path, headers={"Accept": "text/html"})
    assert (reply.status_code, "This page can't be shown" in reply.text, "<b>" in reply.text) == (status, True, False)
    assert reply.headers["Content-Security-Policy"] == "frame-ancestors 'self'"
