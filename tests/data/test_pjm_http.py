import logging

import pytest

from tests.support.pjm_server import KEY
from vspsh.errors import PjmError, PjmUnavailableError, SettingsError
from vspsh.pjm import data_miner as pjm_http
from vspsh.pjm.data_miner import DataMiner

NODES = {"fields": "pnode_id"}


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def fetch(pjm, pauses):
    pjm.feeds["pnode"] = [{"pnode_id": number} for number in range(7)]

    def fetch(feed="pnode", filters=NODES, *, key=KEY, url=pjm.url, book_request=lambda: 0):
        api = DataMiner(url, key, book_request=book_request, sleep=pauses.append)
        return [item["pnode_id"] for item in api.items(feed, filters)]

    return fetch


@pytest.mark.parametrize(("page_rows", "starts"), [(3, ["1", "4", "7"]), (7, ["1"])])
def test_it_pages_by_start_row_and_follows_no_link(pjm, fetch, monkeypatch, page_rows, starts):
    monkeypatch.setattr(pjm_http, "PAGE_ROWS", page_rows)
    assert sorted(fetch()) == list(range(7))
    assert [(feed, query["startRow"]) for feed, query in pjm.requests] == [("pnode", start) for start in starts]


@pytest.mark.parametrize("second_page", [{"totalRows": 7, "items": []}, {"totalRows": 8, "items": [{"pnode_id": 3}]}])
def test_a_result_that_changes_between_pages_is_a_failure(pjm, fetch, monkeypatch, second_page):
    monkeypatch.setattr(pjm_http, "PAGE_ROWS", 3)
    pjm.scripted = [None, (200, second_page, {})]
    with pytest.raises(PjmUnavailableError, match="changed or ran out after 3"):
        fetch()


@pytest.mark.parametrize("reply", [{"totalRows": 0}, {"totalRows": 0, "items": []}, {"totalRows": 0, "items": None}])
def test_no_rows_is_no_error(pjm, fetch, reply):
    pjm.scripted = [(200, reply, {})]
    assert fetch() == []


@pytest.mark.parametrize(
    ("reply", "expected_s"),
    [
        ((500, "oops", {}), [1, 2]),
        ((None, None, {}), [1, 2]),
        ((200, "<html>maintenance</html>", {}), [1, 2]),
        ((429, "slow down", {}), [5, 10]),
        ((429, "slow down", {"Retry-After": "17"}), [17, 17]),
        ((503, "later", {"Retry-After": "86400"}), [120, 120]),
    ],
)
def test_a_passing_fault_is_retried_after_a_pause(pjm, fetch, pauses, reply, expected_s):
    pjm.scripted = [reply] * 2
    assert sorted(fetch()) == list(range(7))
    assert pauses == expected_s


def test_retries_are_bounded(pjm, fetch):
    pjm.scripted = [(503, {"message": "Down for maintenance."}, {})] * 9
    with pytest.raises(PjmUnavailableError, match=r"503 for pnode: Down for maintenance\. Gave up after 5 tries"):
        fetch()
    assert len(pjm.requests) == 5


def test_every_try_takes_a_turn_under_the_rate_limit(pjm, fetch, pauses):
    pjm.scripted = [(500, "oops", {})]
    fetch(book_request=iter([30, 40]).__next__)
    assert pauses == [30, 1, 40]


@pytest.mark.parametrize("status", [400, 200])
def test_pjms_own_error_text_is_shown_and_not_retried(pjm, fetch, status):
    errors = [{"field": "rowCount", "message": "Too many rows.", "detail": ["at most 50000"]}]
    pjm.scripted = [(status, {"errors": errors, "totalRows": 0}, {})]
    with pytest.raises(PjmError, match=r"rowCount: Too many rows.*at most 50000") as refusal:
        fetch()
    assert not isinstance(refusal.value, PjmUnavailableError)
    assert len(pjm.requests) == 1


def test_a_bad_key_and_an_unknown_feed_each_name_their_setting(fetch):
    with pytest.raises(PjmError, match=r"401 .*invalid subscription key\. Check PJM_API_KEY"):
        fetch(key="wrong")
    with pytest.raises(PjmError, match=r"404 .*Check VSPSH_PJM_URL"):
        fetch("no_such_feed")


def test_a_redirect_is_not_followed(pjm, fetch):
    pjm.scripted = [(302, "", {"Location": f"{pjm.url}/elsewhere"})]
    with pytest.raises(PjmError, match="302"):
        fetch()
    assert len(pjm.requests) == 1


def test_the_key_reaches_no_error_or_log_even_when_pjm_echoes_it(pjm, fetch, caplog):
    caplog.set_level(logging.DEBUG)
    pjm.scripted = [(500, f"bad header {KEY}", {}), (400, {"errors": [{"message": f"key {KEY} is odd"}]}, {})]
    with pytest.raises(PjmError, match=r"key \*\*\* is odd") as refusal:
        fetch()
    assert "bad header" in caplog.text
    assert KEY not in caplog.text + str(refusal.value)


def test_a_key_that_would_break_a_header_is_refused_unseen(fetch):
    with pytest.raises(SettingsError) as refusal:
        fetch(key="secret\r\nX-Other: 1")
    assert "secret" not in str(refusal.value)
