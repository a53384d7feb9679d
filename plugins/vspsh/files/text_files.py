"""The one place where a user's file becomes text."""

import io
from pathlib import Path

import chardet

from vspsh.errors import VspshError

MB = 10**6
MAX_TEXT_BYTES = 1 * MB

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def read_text(path: Path, error: type[VspshError]) -> str:
    """Read a small file that a person edits, such as a plant file."""
    content = read_bytes(path, error, MAX_TEXT_BYTES)
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding_of(content, str(path), error)).read()
    except UnicodeError as cause:
        raise error(f"{path}: is damaged: {cause}.") from None
    # What nobody can see: no-break spaces from pasted text, and what joining files leaves at either end.
    return text.strip("\ufeff\x1a").replace("\xa0", " ")


def read_bytes(path: Path, error: type[VspshError], max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            if path.stat().st_size <= max_bytes and len(content := file.read(max_bytes + 1)) <= max_bytes:
                return content
    except OSError as cause:
        raise error(f"{path}: can't be read: {cause.strerror}.") from None
    raise error(f"{path}: is larger than the limit of {max_bytes / MB:g} MB.")


def encoding_of(start: bytes, name: str, error: type[VspshError]) -> str:
    if encoding := chardet.detect(start, max_bytes=MB, include_encodings=_ENCODINGS)["encoding"]:
        return encoding
    raise error(f"{name}: is not text in UTF-8, UTF-16 or Windows-1252.")
