"""Tables as people save them: CSV with any common delimiter and decimal mark, or a spreadsheet."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from flint import fmpq

from spade import limits
from spade.errors import Place, Source, SpadeError, shortened, warn
from spade.tables.encodings import name_of, read_bytes, source_of
from spade.tables.numerals import decimal_mark, looks_numeric, numeral

_DELIMITERS = "\t;,|"
_ROWS_SNIFFED = 200
_UNSAVED = "#unsaved!"  # stands for a spreadsheet's formula that has no stored value
_MISSING = frozenset(
    {"na", "n/a", "nan", "null", "none", "inf", "-", "?", "#n/a", "#value!", "#div/0!", "#ref!", _UNSAVED}
)
DURATION = re.compile(r"-?(\d+ days?,? )?\d+:\d\d(:\d\d)?([.,]\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")

_SPOILT_NUMBER = re.compile(
    r"(?:[<>~≈]=?|about|approx\.?|ca\.?)?\s*[-−+]?[\d.,．]*\d\s?[^\W\d]{0,3}[*?]?", re.IGNORECASE
)


class Cell(NamedTuple):
    text: str
    place: Place


Row = list[Cell]


class Sheet:
    """`header` is empty where the file has none. Every row is as long as the longest, and none is empty."""

    def __init__(self, source: Source, header: Row, rows: list[Row], usual_mark: str | None) -> None:
        self.source, self.header, self.rows = source, header, rows
        self._usual_mark = usual_mark

    def column(self, *names: str) -> int | None:
        """The one whose header is any of these, in any letter case and spacing, with or without a unit."""
        exact = [i for i, cell in enumerate(self.header) if cell.text in names]
        keys = set(map(header_key, names))
        found = exact or [i for i, cell in enumerate(self.header) if header_key(cell.text) in keys]
        if len(found) > 1:
            raise SpadeError(f"two columns mean {names[0]}; remove or rename one", self.header[found[1]].place)
        return found[0] if found else None

    def with_numbers_in(self, columns: Collection[int]) -> Sheet:
        """One whose decimal mark is decided by these columns alone."""
        return Sheet(self.source, [], [[row[i] for i in columns] for row in self.rows], self._usual_mark)

    @property
    def may_have_decimal_commas(self) -> bool:
        return self._mark != "."

    def name_of(self, column: int) -> str:
        """For a message: its header, else its number."""
        header = self.header[column].text if column < len(self.header) else ""
        return repr(shortened(header, 30)) if header else str(column + 1)

    def require_stored_values(self, columns: Iterable[int] | None = None) -> None:
        """Refuse a formula that was never calculated, in these columns or in any."""
        chosen = None if columns is None else sorted(columns)
        for row in self.rows:
            for cell in row if chosen is None else (row[index] for index in chosen):
                if cell.text == _UNSAVED:
                    from openpyxl.utils import get_column_letter

                    address = f"{get_column_letter(cell.place.column)}{cell.place.line}"
                    cure = "open the file in a spreadsheet program and save it again, or write numbers"
                    raise SpadeError(f"the formula in cell {address} has no stored value; {cure}", cell.place)

    def number(self, cell: Cell) -> fmpq:
        if DURATION.fullmatch(cell.text):
            fault = f"{shortened(cell.text, 30)} is a duration or a time of day, and a model's times have no unit"
            cure = "write a plain number: in a spreadsheet, the cell times 24 is hours, and times 86400 seconds"
            raise SpadeError(f"{fault}; {cure}", cell.place)
        if _DATE.fullmatch(cell.text):
            cure = "write the time that has passed, as a plain number"
            raise SpadeError(f"{shortened(cell.text, 30)} is a date, and not a number; {cure}", cell.place)
        return numeral(cell.text, self._mark, cell.place)

    def keep(self, column: int, value: str) -> None:
        """Only the rows with this text, in any letter case, or with this number."""
        mark = self._mark  # which all the rows decide
        kinds = {row[column].text: row[column] for row in self.rows}
        wanted = {text for text in kinds if text.casefold() == value.strip().casefold()}
        if looks_numeric(value):
            number = numeral(value, mark if "," in value else ".", self.source.at())
            wanted |= {text for text, cell in kinds.items() if looks_numeric(text) and self.number(cell) == number}
        self.rows = [row for row in self.rows if row[column].text in wanted]

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark((cell.text for row in self.rows for cell in row), self._usual_mark)


def header_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\S)\s*[(\[].*", "", text)).casefold()


def read_sheet(
    path: str | os.PathLike[str], place: Place | None = None, headers: Collection[str] = (), title: str | None = None
) -> Sheet:
    """`place` is where a model names the file. A row with one of the `headers` is the header, whatever is above it.

    `title` picks a sheet of a spreadsheet.
    """
    return sheet_of(read_bytes(path, place), name_of(path), place, headers, title)


def cells_of(
    data: bytes, name: str, place: Place | None = None, title: str | None = None
) -> tuple[Source, list[Row], str | None]:
    """The rows that hold anything, and the decimal mark that is usual in such a file."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SpadeError("this is an old or encrypted Excel file; save it as .xlsx or CSV", Source(name, "").at())
    usual_mark: str | None = "."
    if data.startswith(b"PK\x03\x04"):
        from spade.tables.spreadsheets import spreadsheet_cells

        source, cells = spreadsheet_cells(data, name, _UNSAVED, title)
        rows = [[Cell(_cleaned(text), where) for text, where in row] for row in cells]
    elif title is not None:
        raise SpadeError(f"{name} is no spreadsheet, so it has no sheets; leave out SHEET or --sheet", place)
    else:
        source = source_of(data, name, quotable=False)
        limits.DATA_ROWS.check(source.text.count("\n"), source.at())
        delimiter = _delimiter(source)
        rows = list(_rows(source, delimiter))
        usual_mark = None if delimiter == ";" else "."
    return source, [row for row in rows if not _is_blank_or_comment(row)], usual_mark


def sheet_of(data: bytes, name: str, place: Place | None, headers: Collection[str], title: str | None = None) -> Sheet:
    source, rows, usual_mark = cells_of(data, name, place, title)
    header, rows = _split_header(rows, set(map(header_key, headers)))
    width = max(map(_filled_width, (header, *rows)))
    for row in rows:
        if width == 1 and re.fullmatch(r"[0-9.]+( +[0-9.]+)+", row[0].text):
            cure = "separate columns by commas or tabs, and write thousands without a space"
            raise SpadeError(f"this could be one number or several; {cure}", row[0].place)
        if header and _filled_width(row) > len(header):
            cure = "put quotes round a cell that holds the delimiter, or write decimals with a point"
            raise SpadeError(f"this row has more cells than the header; {cure}", row[len(header)].place)
        row[:] = row[:width] + [Cell("", row[-1].place)] * (width - len(row))
    return Sheet(source, header[:width], rows, usual_mark)


def _cleaned(text: str) -> str:
    text = text.strip()
    if not text.isascii():
        text = re.sub("[\u200b\u2060\ufeff]", "", text).strip()
        # Between digits these can only group thousands, while a plain space might separate columns.
        text = re.sub("[\u00a0\u202f\u2009]", " ", re.sub("(?<=[0-9])[\u00a0\u202f\u2009](?=[0-9]{3})", "'", text))
        text = text[1:-1] if len(text) > 1 and text[0] in "“„" and text[-1] in "”“" else text
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _rows(source: Source, delimiter: str) -> Iterator[Row]:
    text, starts = source.text, source.line_starts
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 0
    try:
        for fields in reader:
            row, offset, end = [], starts[line], starts[reader.line_num] if reader.line_num < len(starts) else len(text)
            for field in fields:
                offset = max(text.find(field, offset, end), offset) if len(fields) > 1 else offset
                row.append(Cell(_cleaned(field), Place(source, min(offset, max(end - 1, 0)))))
                offset += len(field) + 1
            if reader.line_num - line > _ROWS_SNIFFED or (
                line + 1 < reader.line_num and end == len(text) and text.count('"') % 2
            ):
                raise csv.Error
            if line or not text.lower().startswith(("sep=", '"sep=')):
                yield row
            line = reader.line_num
    except csv.Error:
        fault = "a cell that starts on this line never ends, or is far too long; close its quotation mark"
        raise SpadeError(fault, source.at(line + 1)) from None


def _delimiter(source: Source) -> str:
    """The one that splits most rows alike. One that no row holds leaves a single column."""
    declared = re.match(r'"?sep=([^\n"])', source.text, re.IGNORECASE)
    if declared:
        return declared[1]
    lines = [
        re.sub(r'"[^"]*"', "x", line)
        for line in islice(re.findall(r"(?m)^[^#\n].*", source.text[:50_000]), _ROWS_SNIFFED)
    ]
    lines = [line for line in lines if line.strip()]
    shares = {
        delimiter: sum(delimiter in line.strip() for line in lines) / max(len(lines), 1) for delimiter in _DELIMITERS
    }
    for delimiter in _DELIMITERS:
        if shares[delimiter] >= 0.5 and (delimiter != "," or not _is_one_column_of_decimal_commas(lines, source)):
            return delimiter
    best = max(_DELIMITERS, key=shares.__getitem__)
    return best if shares[best] and _ends_in_a_row(best, lines) else "\x1f"


def _ends_in_a_row(delimiter: str, lines: Sequence[str]) -> bool:
    """A short table under a long title still ends in a row of its own."""
    return delimiter in lines[-1].strip() and not looks_numeric(lines[-1].strip())


def _is_one_column_of_decimal_commas(lines: Sequence[str], source: Source) -> bool:
    numeric = [bool(re.fullmatch(r"\s*[-−+]?[0-9.]*[0-9](,[0-9]+)?([eE][-+]?[0-9]+)?\s*", line)) for line in lines]
    first = numeric.index(True) if any(numeric) else 0
    if not all(numeric[first:]):
        return False
    if first == 0 and all("," in line for line in lines):
        cure = "add a header row that names the column or columns, or write decimals with a point"
        raise SpadeError(f"these rows could be numbers with decimal commas, or two columns; {cure}", source.at())
    return first == 0 or "," not in lines[first - 1]


def _is_blank_or_comment(row: Row) -> bool:
    filled = [cell.text for cell in row if cell.text]
    if not filled or not filled[0].startswith("#") or filled[0].casefold() in _MISSING:
        return not filled
    return len(filled) == 1 or filled[0].startswith("# ")


def _filled_width(row: Row) -> int:
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell.text), 0)


def _is_data(cell: Cell) -> bool:
    """A number, or a failed attempt at one, which must not pass for a header."""
    text = cell.text
    return (
        looks_numeric(text)
        or text.casefold() in _MISSING
        or bool(_SPOILT_NUMBER.fullmatch(text) or DURATION.fullmatch(text))
    )


def _split_header(rows: list[Row], keys: set[str]) -> tuple[Row, list[Row]]:
    start = rows[:_ROWS_SNIFFED]
    matches = [sum(header_key(cell.text) in keys for cell in row) for row in start] if keys else []
    if any(matches):
        index = matches.index(max(matches))
        return rows[index], rows[index + 1 :]
    # Else the header is a row of words before the first full row that holds a number.
    widths = Counter(_filled_width(row) for row in start if any(map(_is_data, row)))
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    first = next(
        (i for i, row in enumerate(start) if any(map(_is_data, row)) and _filled_width(row) >= usual), len(start)
    )
    words = [i for i in range(first) if not any(map(_is_data, rows[i]))]
    if not words:
        if usual > 1 and rows:
            warn(
                "there is no header, so this row is read as data; if it is one, start each name with a letter",
                rows[0][0].place,
            )
        return [], rows
    # A title is narrower than the table, or set apart by an empty row.
    # A full row of words after the header is a row at fault.
    gaps = [i for i in words[1:] if rows[i][0].place.line > rows[i - 1][0].place.line + 1]
    words = words[words.index(gaps[-1]) :] if gaps else words
    index = next((i for i in words if usual > 1 and _filled_width(rows[i]) >= usual), words[-1])
    if index and usual == 1 and rows[index - 1][0].place.line + 1 == rows[index][0].place.line:
        warn(
            "this is read as the header, and what is above it as a title; if it is a value, mend it",
            rows[index][0].place,
        )
    return (rows[index] if _filled_width(rows[index]) >= min(usual, 2) else []), rows[index + 1 :]
