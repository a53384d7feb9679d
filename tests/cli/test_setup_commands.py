import re
from datetime import UTC, datetime

from tests.support.commands import vspsh
from tests.support.pjm_server import KEY
from tests.support.plants import NODE, write_plant
from tests.support.prices import DAY_OF_BIDS, energy, lmp_items, query, store_history
from vspsh.market.calendar import DAY, day_of


def check(capsys, *options):
    """The exit code, each subject's verdict, and all that was said."""
    code, out, err = vspsh(capsys, "check", *options)
    return code, {subject: verdict for verdict, subject in re.findall(r"^(\w+) +(\w+):", out, re.MULTILINE)}, out + err


def test_init_writes_a_short_plant_that_bids_and_replaces_nothing(capsys, tmp_path, monkeypatch, warehouse):
    monkeypatch.chdir(tmp_path)
    assert vspsh(capsys, "init")[0] == 0
    file = tmp_path / "plant.toml"
    file.write_text(edited := file.read_text().replace("51288", str(NODE)))
    store_history(warehouse)
    assert vspsh(capsys, "bid", "--plant", file, "--day", DAY_OF_BIDS)[0] == 0
    code, _, err = vspsh(capsys, "init")
    assert (code, "plant.toml exists" in err, file.read_text()) == (1, True, edited)


def test_check_leads_from_nothing_to_a_bid(capsys, tmp_path, warehouse):
    code, verdicts, said = check(capsys)
    assert (code, verdicts, "vspsh init" in said) == (1, {"warehouse": "ok", "plant": "fault"}, True)

    options = "--plant", write_plant(tmp_path), "--day", DAY_OF_BIDS
    code, verdicts, said = check(capsys, *options)
    assert (code, verdicts["key"], verdicts["history"]) == (1, "note", "fault")
    assert "Import or pull 2025-05-27 to 2025-06-09" in said

    store_history(warehouse)
    code, _, said = check(capsys, *options)
    assert (code, "20 days of energy prices" in said, "Next, run `vspsh bid" in said) == (0, True, True)


def test_check_tries_the_key_and_the_node_and_stores_nothing(capsys, tmp_path, warehouse, pjm, monkeypatch):
    plant, today = ("--plant", write_plant(tmp_path)), day_of(datetime.now(UTC))
    assert "has no energy prices at node 4242" in check(capsys, *plant)[2]
    pjm.feeds["da_hrl_lmps"] = lmp_items(energy(today - DAY, today))
    code, verdicts, _ = check(capsys, *plant)
    assert (code, verdicts["key"], verdicts["history"]) == (0, "ok", "note")
    assert query(warehouse, "SELECT * FROM price_batches") == []
    monkeypatch.setenv("PJM_API_KEY", f"{KEY}x")
    code, verdicts, said = check(capsys, *plant)
    assert (code, verdicts["key"], "Check PJM_API_KEY" in said, KEY in said) == (1, "fault", True, False)


def test_a_bad_warehouse_does_not_hide_a_bad_plant(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("VSPSH_WAREHOUSE_URL", "mysql://me:s3cret@127.0.0.1/db")
    (tmp_path / "bad.toml").write_text("name = 1")
    code, verdicts, said = check(capsys, "--plant", tmp_path)
    assert (code, verdicts, "s3cret" in said) == (1, {"warehouse": "fault", "plant": "fault"}, False)
