"""From a file's bytes to text, however it was saved. Every reader of text comes through here."""

from __future__ import annotations

import codecs
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from spade import limits
from spade.errors import Place, Source, SpadeError, suggestion

STANDARD_INPUT = "-"
BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


class Unsaved(str):
    """The name of a text that stands in for a file: the model of an interactive session."""

    text: str
    folder: Path  # where its SAMPLES files are looked for

    def __new__(cls, name: str, text: str, folder: Path) -> Unsaved:
        unsaved = super().__new__(cls, name)
        unsaved.text, unsaved.folder = text, folder
        return unsaved


def name_of(path: str | os.PathLike[str]) -> str:
    return "<stdin>" if path == STANDARD_INPUT else os.fspath(path)


_read: ContextVar[dict[str, bytes] | None] = ContextVar("read", default=None)


@contextmanager
def files_read() -> Iterator[dict[str, bytes]]:
    """Those read within it, by name. A report hashes these, since the disk may have changed by then."""
    files: dict[str, bytes] = {}
    token = _read.set(files)
    try:
        yield files
    finally:
        _read.reset(token)


def read_bytes(path: str | os.PathLike[str], place: Place | None = None) -> bytes:
    """`place` is where a model names the file. A model may name only regular files, since a pipe could wait forever."""
    most = limits.FILE_BYTES.value
    where = place or Source(name_of(path), "").at()
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(most + 1)
        elif place and Path(path).exists() and not Path(path).is_file():
            raise SpadeError(f"{path} is not a regular file; name a file", place)
        else:
            with open(path, "rb") as file:
                data = file.read(most + 1)
    except FileNotFoundError:
        folder = Path(path).parent
        siblings = os.listdir(folder) if folder.is_dir() and os.access(folder, os.R_OK) else []
        cure = suggestion(Path(path).name, siblings, "check the path")
        raise SpadeError(f"there is no file {path}; {cure}", where) from None
    except (OSError, ValueError) as error:
        raise SpadeError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}", where) from None
    if len(data) > most:
        raise limits.FILE_BYTES.refusal(None, where)
    if (files := _read.get()) is not None:
        files[name_of(path)] = data
    return data


def decode(data: bytes, name: str) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else Windows-1252."""
    encoding = next((encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and start.count(0) * 3 > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise SpadeError("this is not a text file; save it as plain text in UTF-8", Source(name, "").at())


def normalised(text: str) -> str:
    """With one kind of line end, and one spelling for letters that look the same."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if text.isascii():
        return text
    text = text.encode(errors="replace").decode().removeprefix("\ufeff")
    return unicodedata.normalize("NFC", text).replace("\u00b5", "\u03bc").replace("\u2028", "\n").replace("\x85", "\n")


def source_of(data: bytes, name: str, quotable: bool = True) -> Source:
    return Source(name, normalised(decode(data, name)), quotable)
