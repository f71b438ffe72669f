"""The table of --format csv as plain Python values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from spade.figures import DOUBLE_DIGITS, Figure, is_finite
from spade.report.document import Cell, Presenter, Result, Style
from spade.report.json_format import number_text
from spade.report.text import cell_text

Plain = str | int | float | None


def plain(cell: Cell, digits: int = DOUBLE_DIGITS) -> Plain:
    """As in CSV, a number keeps only its certain digits. One that has none is None, unless it is a sample's."""
    if isinstance(cell, Figure) and cell.certain_digits == 0 and not cell.is_sampled:
        return None
    if isinstance(cell, float) and is_finite(cell):
        return float(number_text(cell, digits, only_certain=True))
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    return cell if cell is None or isinstance(cell, int) else cell_text(cell, digits) or None


def presenter_of(question: str) -> Presenter:
    """That of "run" is RUN in run_report.py."""
    return getattr(import_module(f"spade.report.{question}_report"), question.upper())


def rows_of(results: Sequence[Result], question: str) -> list[dict[str, Any]]:
    table = presenter_of(question).table(results, Style())
    return [dict(zip(table.header, map(plain, row), strict=True)) for row in table.rows]
