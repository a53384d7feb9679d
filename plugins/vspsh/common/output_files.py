"""Write a file so that a reader finds the old one or the new one, and never part of either."""

import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path

from vspsh.errors import OutputError

# Each may lead to a file that the shell holds open, which must not be swapped for another.
_DESCRIPTORS = "/dev/std*", "/dev/fd/*", "/proc/*/fd/*"


def write_file(path: Path, content: bytes | str) -> None:
    """Replace the file, or the one that it links to, once the new one is whole. A pipe or a device is written to."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if any(map(path.match, _DESCRIPTORS)) or (path.exists() and not path.is_file()):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise  # the reader has had enough, so the command ends quietly
    except OSError as cause:
        raise OutputError(f"{path}: can't be written: {cause.strerror}.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".vspsh-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            if os.path.lexists(target):
                _inherit_access(draft, target)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # some disks say only now that they are full
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _inherit_access(draft: Path, target: Path) -> None:
    os.close(os.open(target, os.O_WRONLY))  # a rename alone would replace a read-only file
    old = target.stat()
    with suppress(OSError):  # only a member may give the group, and only root the owner
        os.chown(draft, -1, old.st_gid)
        os.chown(draft, old.st_uid, -1)
    with suppress(PermissionError):  # some shared drives have no modes
        draft.chmod(stat.S_IMODE(old.st_mode))
