"""Dates, and files of holidays. Only year-month-day is read, since 01/02 means two days."""

from __future__ import annotations

import os
import re
from datetime import date

from spade.errors import Place, SpadeError, shortened
from spade.tables.encodings import name_of, read_bytes
from spade.tables.reader import cells_of

_ISO = re.compile(r"(\d{4})[-–−](\d\d?)[-–−](\d\d?)(?:[ T]00:00(?::00)?)?(?![\w:])")


def date_of(text: str, place: Place | None = None) -> date:
    match = _ISO.fullmatch(text.strip())
    if not match:
        raise SpadeError(f"{shortened(text)!r} is not read as a date; write year, month and day like 2027-01-04", place)
    try:
        return date(*map(int, match.groups()))
    except ValueError:
        raise SpadeError(f"there is no day {text}; write year, month and day like 2027-01-04", place) from None


def read_holidays(path: str | os.PathLike[str]) -> set[date]:
    """A date in each row, perhaps with words beside it. Rows of words above the first are titles."""
    source, rows, _ = cells_of(read_bytes(path), name_of(path))
    days: set[date] = set()
    for row in rows:
        found = [(match[0], cell.place) for cell in row for match in _ISO.finditer(cell.text)]
        if len(found) > 1:
            raise SpadeError("this row has several dates; give each holiday a row of its own", found[1][1])
        first = next(cell for cell in row if cell.text)
        if found or days or any(re.search(r"\d\D+\d|\d{5}", cell.text) for cell in row):
            days.add(date_of(*(found[0] if found else first)))
    if not days:
        raise SpadeError("this file holds no date; give each holiday a line, like 2027-01-01", source.at())
    return days
