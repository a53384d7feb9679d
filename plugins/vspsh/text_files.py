"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from vspsh.errors import VspshError


def read_text(path: Path, error: type[VspshError]) -> str:
    """Read UTF-8, or UTF-16 with a byte-order mark. Anything else raises `error`."""
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise error(f"{path}: can't be read: {cause.strerror}.") from None
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as cause:
        line = content.count(b"\n", 0, cause.start) + 1
        raise error(f"{path}: line {line} is not UTF-8 text. Save the file as plain text in UTF-8.") from None
    if "\0" in text:
        raise error(f"{path}: is not UTF-8 text. Save the file as plain text in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
