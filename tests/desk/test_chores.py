import pytest

from tests.support.plants import hill
from tests.support.prices import DAY_OF_BIDS, query, store
from vspsh.market.calendar import DAY, hours_of
from vspsh.pipeline import steps
from vspsh.pipeline.status import plant_day

HILL = {"plant": "hill"}
THE_DAY = HILL | {"day": DAY_OF_BIDS}
OUTAGE = HILL | {"unit": "U1", "begins": "2025-06-10T00:00", "ends": "2025-06-11T00:00"}


def test_an_outage_turns_the_bids_stale_until_it_is_cancelled_and_each_change_has_a_name(desk, run):
    reply = desk.do("outage", **OUTAGE, max_mw="", direction="")
    assert reply["done"] == (
        "Stored record 1: U1 is out from 2025-06-10 00:00 EDT until 2025-06-11 00:00 EDT, "
        "known since 2025-06-09 08:00 EDT."
    )
    assert "the bids for 2025-06-10 are stale" in reply["warnings"][0]
    assert "2025-06-10 Tue stale" in desk.page("").text
    desk.user = "relief"
    desk.do("cancel", **HILL, record_id=1)
    assert "2025-06-10 Tue published" in desk.page("").text
    assert "recorded by trader at 2025-06-09 08:00 EDT cancelled by relief at" in desk.page("records", **HILL).text


def test_a_historian_posts_a_level_as_json(desk, warehouse):
    def post(body):
        return desk.client.post(
            "level", content=body, headers={"Authorization": "Bearer x", "Content-Type": "application/json"}
        )

    first, again = (post('{"plant": "hill", "level_mwh": 2410, "at": "2025-06-09T11:00Z"}').json() for _ in range(2))
    assert (first["record_id"], again["record_id"], "outside the reservoir's" in first["warnings"][0]) == (1, 1, True)
    bad = ["[1]", "{", "[" * 9999, *(f'{{"plant": "hill", "level_mwh": {value}}}' for value in ("true", "NaN", "null"))]
    assert {post(body).status_code for body in bad} == {422}
    assert query(warehouse, "SELECT level_mwh FROM plant_records") == [(2410,)]


@pytest.mark.parametrize(
    ("action", "fields", "words"),
    [
        ("outage", OUTAGE | {"ends": "2025-06-09T06:00"}, "the outage is not recorded: ends is 2025-06-09 06:00 EDT"),
        ("outage", OUTAGE | {"unit": "U2"}, "hill has no unit 'U2'"),
        ("outage", OUTAGE | {"max_mw": 290}, "this would limit nothing"),
        ("outage", OUTAGE | {"max_mv": 29}, "max_mv is not a known key"),
        ("level", HILL | {"level_mwh": 9000}, "too far outside"),
        ("level", HILL | {"level_mwh": "full"}, "level_mwh is 'full', but must be a valid number"),
        ("level", {"plant": "dale", "level_mwh": 9}, "no readable plant file has the name 'dale'. They have: hill."),
        ("inflow", HILL | {"begins": "2025-06-10", "ends": "2025-06-11"}, "exactly one measure"),
        ("cancel", HILL | {"record_id": 4}, "has no record 4"),
        ("awards", HILL, "file is missing"),
        ("awards", HILL | {"file": ("C:\\me\\a.csv", b"unit,hour_beginning_utc,mw\nU9,2025-06-10T04:00Z,5")}, "a.csv"),
        ("edited-bids", HILL | {"file": ("b.xlsx", b"")}, "b.xlsx"),
        ("approval", {"run_id": 1, "approved": True}, "no longer waits for approval"),
        ("backfill", HILL | {"first_day": "2025-06-02", "last_day": "2025-06-01"}, "is after the last"),
        (
            "backfill",
            HILL | {"first_day": "2025-06-02", "last_day": "2025-06-10"},
            "offers for 2025-06-10 are still open",
        ),
        ("resume", {"dag_run_id": "../../vspsh_bids/dagRuns/x"}, "dag_run_id is"),
    ],
)
def test_a_mistake_is_refused_on_the_spot_and_changes_nothing(desk, warehouse, action, fields, words):
    if action == "approval":
        steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    status, reply = desk.post(action, **fields)
    assert (status, words in reply["detail"]) == (422, True), reply
    assert (query(warehouse, "SELECT * FROM changes"), desk.asked) == ([], [])


def test_an_outage_in_the_wrong_year_is_refused(desk):
    status, reply = desk.post("outage", **OUTAGE | {"begins": "2052-06-10T00:00", "ends": "2052-06-11T00:00"})
    assert (status, "Check the year" in reply["detail"]) == (422, True)


def test_bidding_again_triggers_the_dag_unless_it_is_paused(desk, run):
    assert desk.do("bid", **THE_DAY, pull="on")["next"] == "/vspsh/day?plant=hill&day=2025-06-10"
    ((_, path, body),) = desk.asked
    assert (path, "for_2025-06-10" in body["dag_run_id"]) == ("dags/vspsh_bids/dagRuns", True)
    assert body["conf"] == {"plant": "hill", "day": "2025-06-10", "pull": True, "replace_submitted": False}
    desk.airflow["is_paused"] = True
    assert "is paused" in desk.post("bid", **THE_DAY)[1]["detail"]


def test_submitted_bids_are_replaced_only_on_request_and_must_then_be_submitted_again(desk, run, warehouse):
    sheet = "edited.xlsx", desk.client.get("runs/1/bids.xlsx").content
    desk.do("submitted", run_id=1)
    assert "published submitted" in desk.page("").text
    for status, reply in (desk.post("bid", **THE_DAY), desk.post("edited-bids", **HILL, file=sheet)):
        assert (status, "were marked as submitted by trader" in reply["detail"]) == (422, True)
    assert steps.bid(warehouse, hill(), DAY_OF_BIDS, None).status == "too_late"

    desk.do("edited-bids", **HILL, file=sheet, replace_submitted="on")
    page = desk.page("day", **THE_DAY)
    assert "these bids are not marked as submitted, but the earlier ones of run 1 are" in page.text
    assert "edited by trader" in page.text
    assert {"/vspsh/runs/1/report", "/vspsh/runs/2/report", "/vspsh/runs/3/bids.csv"} < set(page.links)
    assert "does not hold the current bids" in desk.post("submitted", run_id=1)[1]["detail"]

    desk.do("submitted", run_id=3)
    desk.do("submitted", run_id=3, submitted=False)
    assert steps.bid(warehouse, hill(), DAY_OF_BIDS, None).status == "published"


def test_uploaded_awards_move_the_level(desk, run, warehouse):
    rows = "".join(f"U1,{hour.isoformat()},{178 * (at == 7)}\n" for at, hour in enumerate(hours_of(DAY_OF_BIDS)))
    reply = desk.do("awards", **HILL, file=("awards.csv", f"unit,hour_beginning_utc,mw\n{rows}"))
    assert reply["done"].startswith("PJM's awards are recorded. 2025-06-10")
    assert steps.bid(warehouse, hill(), DAY_OF_BIDS + DAY, None).initial.state.level_mwh == pytest.approx(1000)


def test_a_runs_own_bids_keep_their_total_when_they_are_uploaded_unchanged(desk, run, warehouse):
    sheet = "same.xlsx", desk.client.get("runs/1/bids.xlsx").content
    store(warehouse, dict.fromkeys(hours_of(DAY_OF_BIDS - DAY), 90), version=2)  # a new forecast would differ
    for _ in range(2):
        desk.do("edited-bids", **HILL, file=sheet)
        assert plant_day(warehouse, hill(), DAY_OF_BIDS).current.expected == pytest.approx(run.expected)
