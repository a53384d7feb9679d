"""The one place where a user's file becomes text."""

import codecs
import io
from pathlib import Path

from vspsh.errors import VspshError

MB = 10**6
MAX_TEXT_BYTES = 1 * MB

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, error: type[VspshError]) -> str:
    """Read a small file that a person edits, such as a plant file."""
    content = read_bytes(path, error, MAX_TEXT_BYTES)
    text = open_text(content, str(path), error)
    if text.encoding == "cp1252" and not content.decode(errors="ignore").isascii():
        raise error(f"{path}: mixes UTF-8 with another encoding, which would garble a name. Save it as UTF-8.")
    # What nobody can see: a second mark, the end mark that `copy` adds, and no-break spaces from pasted text.
    return text.read().lstrip("\ufeff").removesuffix("\x1a").replace("\xa0", " ")


def read_bytes(path: Path, error: type[VspshError], max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            if path.stat().st_size <= max_bytes and len(content := file.read(max_bytes + 1)) <= max_bytes:
                return content
    except OSError as cause:
        raise error(f"{path}: can't be read: {cause.strerror}.") from None
    raise error(f"{path}: is larger than the limit of {max_bytes / MB:g} MB.")


def open_text(content: bytes, name: str, error: type[VspshError]) -> io.TextIOWrapper:
    """Detect the encoding, and decode the text as it is read. Every line ends in a plain newline."""
    for encoding in _possible_encodings(content):
        text = io.TextIOWrapper(io.BytesIO(content), encoding)
        try:
            if not any("\0" in block for block in iter(lambda: text.read(MB), "")):  # noqa: B023
                return io.TextIOWrapper(io.BytesIO(content), encoding)
        except UnicodeError:
            continue
    raise error(f"{name}: is damaged, or is not text in UTF-8, UTF-16 or Windows-1252.")


def _possible_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > len(content[:200]) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]
