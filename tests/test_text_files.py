import pytest

from vspsh.errors import PlantFileError
from vspsh.files.text_files import read_text

TEXT = 'name = "Höhe"  # 280 m – 325 m\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_from_any_windows_editor_is_the_same(tmp_path, encoding):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "a", PlantFileError) == TEXT


def test_characters_that_an_editor_does_not_show_do_no_harm(tmp_path):
    (tmp_path / "a").write_text("\ufeffa\xa0= 1\n\x1a", encoding="utf-8-sig")
    assert read_text(tmp_path / "a", PlantFileError) == "a = 1\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0", "is not text"),
        ("Höhe".encode("utf-16")[:-1], "is damaged"),
        (b"#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=["picture", "cut short", "large"],
)
def test_what_is_no_small_text_file_is_refused(tmp_path, content, words):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(PlantFileError, match=words):
        read_text(tmp_path / "a", PlantFileError)
