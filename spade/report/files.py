"""Writes a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import stat
import tempfile
from collections.abc import Iterable
from pathlib import Path

from spade.errors import SpadeError

FilePath = str | os.PathLike[str]


def check_destination(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse before the work is done, so that a long run is not lost to a slip in the path."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise SpadeError(f"{path} is a folder; name a file")
    if not target.parent.is_dir():
        raise SpadeError(f"cannot write {path}: there is no folder {Path(path).parent}; make it first")
    for each in inputs:
        if target.is_file() and os.path.isfile(each) and target.samefile(each):
            raise SpadeError(f"{path} is an input of this command, and is never overwritten; name another file")


def write_whole(path: FilePath, data: bytes) -> None:
    """Into a new file beside the target, which takes its place only when it is complete."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe, such as /dev/stdout, must not be replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SpadeError(f"cannot write {path}: {error.strerror}; it is left as it was") from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(13, "the file is read-only")
    descriptor, temporary = tempfile.mkstemp(dir=target.parent, prefix=".spade-", suffix=".tmp")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.chmod(temporary, stat.S_IMODE(target.stat().st_mode) if target.exists() else _mode_of_a_new_file())
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _mode_of_a_new_file() -> int:
    mask = os.umask(0o022)  # the only way to read it
    os.umask(mask)
    return 0o666 & ~mask
