"""Unpack zip and gzip files in memory, within the file's allowance. Content decides the format, and not the name."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

from vspsh.common.text_files import MB
from vspsh.data.files.tables import Allowance
from vspsh.errors import PriceFileError

MAX_MEMBERS = 1_000
MAX_LAYERS = 3

ZIP_MARK, _GZIP_MARK = b"PK\x03\x04", b"\x1f\x8b"
# RuntimeError is zipfile's word for a password, or for an unknown compression.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def unpack(name: str, content: bytes, allowance: Allowance, layers: int = 0) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file inside, or of the file itself. A workbook is left packed."""
    if not content.startswith((ZIP_MARK, _GZIP_MARK)):
        yield name, content
        return
    if layers == MAX_LAYERS:
        raise PriceFileError(f"{name}: is packed more than {MAX_LAYERS} times over. Unpack it first.")
    try:
        if content.startswith(_GZIP_MARK):
            yield from unpack(name, _gunzip(content, allowance), allowance, layers + 1)
        else:
            yield from _unzip(name, content, allowance, layers)
    except _DAMAGE as cause:
        words = "it needs a password" if "password" in str(cause) else f"it is damaged or cut short ({cause})"
        raise PriceFileError(f"{name}: can't be unpacked: {words}.") from None


def _gunzip(content: bytes, allowance: Allowance) -> bytes:
    """Measure the content before keeping any of it, because a gzip's stated size wraps at 4 GB."""
    with gzip.open(io.BytesIO(content)) as file:
        while block := file.read(MB):
            allowance.take_bytes(len(block))
        file.seek(0)
        return file.read()


def _unzip(name: str, content: bytes, allowance: Allowance, layers: int) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > MAX_MEMBERS:
            raise PriceFileError(f"{name}: holds more than the limit of {MAX_MEMBERS:,} files. Split it.")
        allowance.take_bytes(sum(member.file_size for member in members))
        if "[Content_Types].xml" in archive.namelist():
            yield name, content
            return
        for member in members:
            if not member.filename.startswith("__MACOSX/") and not member.filename.endswith(".DS_Store"):
                with archive.open(member) as file:
                    inner = file.read(member.file_size + 1)  # never more than it declared
                yield from unpack(f"{name}/{member.filename}", inner, allowance, layers + 1)
