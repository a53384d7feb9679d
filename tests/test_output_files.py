import gc
import os
import re
import resource
import stat
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import vspsh as package
from tests.support.commands import vspsh
from tests.support.plants import hill, write_plant
from tests.support.prices import DAY_OF_BIDS, store_history
from vspsh.common.output_files import write_file
from vspsh.errors import OutputError
from vspsh.pipeline import steps


@contextmanager
def full_disk():
    """No file can grow past 100 bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_on_a_full_disk_a_command_says_where_and_leaves_the_folder_as_it_was(capsys, warehouse, tmp_path, monkeypatch):
    store_history(warehouse)
    steps.bid(warehouse, hill(), DAY_OF_BIDS, None)
    plant = "--plant", write_plant(tmp_path)
    export = "export", *plant, "--from", DAY_OF_BIDS, "--to", DAY_OF_BIDS, "--out"
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a cut .pyc file
    (folder := tmp_path / "out").mkdir()
    monkeypatch.chdir(folder)
    old = dict.fromkeys(["bids.csv", "bids.xlsx", "day.html"], "old")
    for name, text in old.items():
        Path(name).write_text(text)

    for words, message in [
        ((*export, "bids.csv"), "bids.csv: can't be written"),
        ((*export, "bids.xlsx"), "the workbook can't be made in /.*"),
        (("report", *plant, "--day", DAY_OF_BIDS, "--out", "day.html"), "day.html: can't be written"),
        (("init",), "plant.toml: can't be written"),
    ]:
        with full_disk():
            code, _, err = vspsh(capsys, *words)
        assert code == 1
        assert re.search(f"error: {message}: File too large", err)
    assert {file.name: file.read_text() for file in folder.iterdir()} == old
    gc.collect()  # what openpyxl left open complains here, and not in a later test


def test_nothing_else_in_the_package_writes_a_file_in_place():
    in_place = re.compile(r"\.write_(text|bytes)\(|\.(savefig|to_csv)\((?!\w+ ?:?=|\))|shutil\.copy")
    sources = Path(package.__file__).parent.rglob("*.py")
    assert [file.name for file in sources if in_place.search(file.read_text(encoding="utf-8"))] == []


def test_a_link_still_leads_to_the_file_which_keeps_its_permissions(tmp_path):
    file, link, usual = tmp_path / "file", tmp_path / "link", tmp_path / "usual"
    link.symlink_to("file")
    usual.touch()
    write_file(link, "old")
    assert file.stat().st_mode == usual.stat().st_mode
    file.chmod(0o660)
    write_file(link, "né")
    assert (link.is_symlink(), file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == (True, b"n\xc3\xa9", 0o660)


def test_a_file_keeps_its_owner_under_root_and_others_are_refused_a_read_only_one(tmp_path):
    (file := tmp_path / "file").touch(0o444)
    if os.geteuid() == 0:
        os.chown(file, 1234, 5678)
        write_file(file, "new")
        assert (file.stat().st_uid, file.stat().st_gid) == (1234, 5678)
    else:
        with pytest.raises(OutputError, match="file: can't be written: Permission denied"):
            write_file(file, "new")


def test_a_pipe_gets_the_content(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_file(pipe, "bids")
        assert reader.read() == "bids"


def test_a_file_that_the_shell_holds_open_is_added_to(tmp_path):
    with (log := tmp_path / "log").open("ab", buffering=0) as redirected:
        redirected.write(b"before ")
        write_file(Path(f"/dev/fd/{redirected.fileno()}"), "bids")
        redirected.write(b" after")
    assert log.read_text() == "before bids after"
