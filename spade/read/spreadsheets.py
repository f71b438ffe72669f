"""The cells of an .xlsx file."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from spade import limits
from spade.errors import Place, Source, SpadeError, warn

_MOST_COLUMNS = 256


def spreadsheet_cells(data: bytes, name: str) -> tuple[Source, list[list[tuple[str, Place]]]]:
    """Of the first visible sheet that has any. In a place, the line is the row and the column is the column."""
    start = Source(name, "").at()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.FILE_BYTES.check(sum(member.file_size for member in archive.infolist()), start, "save it as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [(sheet.title, _rows(sheet, start)) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except SpadeError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise SpadeError("this is not a sound .xlsx file; save it again as .xlsx or CSV", start) from None
    filled = [rows for _, rows in sheets if any(rows)]
    if len(filled) > 1:
        warn("only the first sheet that holds anything is read; put all the data there", start)
    rows = filled[0] if filled else []
    source = Source(name, "\n".join(" " * len(row) for row in rows), quotable=False)
    return source, [[(text, source.at(i + 1, j + 1)) for j, text in enumerate(row)] for i, row in enumerate(rows)]


def _rows(sheet: Any, start: Place) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs write them wrongly
    rows, most = [], limits.DATA_ROWS.value
    for values in sheet.iter_rows(values_only=True):
        rows.append([_text(value) for value in values[:_MOST_COLUMNS]] if any(v is not None for v in values) else [])
        if len(rows) > most:
            raise limits.DATA_ROWS.refusal(None, start)
    return rows


def _text(value: Any) -> str:
    if isinstance(value, float):
        # With an exponent, so that 1.234 cannot be taken for grouped thousands.
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return f"{text}e0" if "." in text and "e" not in text else text
    return "" if value is None else str(value)
