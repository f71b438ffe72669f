"""Tables in booktabs that stay inside the margins: by smaller type, by wrapping cells, or by parting the columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from spade.report.document import Cell, Facts, Table, Variable
from spade.report.latex_cells import Cells, atoms, flowing, is_expression, paragraph
from spade.report.latex_math import display
from spade.report.latex_pieces import NOTHING, Piece

_GAP = 1.2  # between columns
_SMALL_SCALE = 0.87  # the width of \footnotesize
_NARROWEST_WRAPPED = 9.0
# A row cannot break across pages, so a cell that is longer than this turns its table into paragraphs.
_LONGEST_CELL = 120.0
# A plain tabular also works in two columns and in floats, but cannot break across pages.
_MOST_UNBROKEN_LINES = 16


def facts_latex(facts: Facts, cells: Cells, room: float) -> Iterator[str]:
    """A table, but for the formulas that are too long for one, which are displayed."""
    rows = [(cells(label), cells(value), value) for label, value in facts.rows]
    beside = room - _GAP - min(max((label.width for label, _, _ in rows), default=0), room / 2)

    def is_long(row: tuple[Piece, Piece, Cell]) -> bool:
        return row[1].width > (beside if is_expression(row[2]) else _LONGEST_CELL) or row[0].width > _LONGEST_CELL

    for long, group in groupby(rows, is_long):
        if not long:
            body = [(label, value) for label, value, _ in group]
            yield _tabular(None, body, "ll", _wrapped_widths(_widths(body), room), small=False)
            continue
        for label, value, cell in group:
            if is_expression(cell):
                formula = display(NOTHING, cells.formula(cell), room)
                yield rf"\noindent {flowing(label, room) or 'and'}:" + f"\n{formula}"
            else:
                yield paragraph(f"{flowing(label, room)}: {flowing(value, room)}")


def table_latex(table: Table, cells: Cells, room: float) -> Iterator[str]:
    header, body = list(map(cells, table.header)), [list(map(cells, row)) for row in table.rows]
    title = paragraph(flowing(cells(table.title), room)) + "\\nopagebreak\n" if table.title else ""
    widths = _widths([header, *body])
    if max(widths, default=0) > _LONGEST_CELL:
        yield from [title] * bool(title)
        yield from (_record(header, row, room) for row in body)
        return
    aligns = ["l" if _has_words([row[i] for row in table.rows]) else "r" for i in range(len(header))]
    small = _total(widths) > room
    room /= _SMALL_SCALE if small else 1
    keys = next((i for i, cell in enumerate(table.header) if not isinstance(cell, Variable)), 1) or 1
    for group in _column_groups([min(width, _NARROWEST_WRAPPED) for width in widths], keys, room):
        rows = [[row[i] for i in group] for row in (header, *body)]
        wrapped = _wrapped_widths([widths[i] for i in group], room)
        yield title + _tabular(rows[0], rows[1:], "".join(aligns[i] for i in group), wrapped, small)
        title = ""


def _record(header: Sequence[Piece], row: Sequence[Piece], room: float) -> str:
    fields = (f"{flowing(name, room - 3)}: {flowing(cell, room - 3)}" for name, cell in zip(header, row, strict=True))
    return paragraph(";\n".join(fields), r"\hangindent=2em\lineskiplimit=2pt\lineskip=4pt") + r"\smallskip"


def _has_words(column: Sequence[Cell]) -> bool:
    return any((isinstance(atom, str | Variable) and atom) or is_expression(atom) for atom in atoms(list(column)))


def _widths(rows: Sequence[Sequence[Piece]]) -> list[float]:
    return [max(piece.width for piece in column) for column in zip(*rows, strict=True)]


def _total(widths: Sequence[float]) -> float:
    return sum(widths) + (len(widths) - 1) * _GAP / _SMALL_SCALE


def _column_groups(widths: Sequence[float], keys: int, room: float) -> Iterator[list[int]]:
    """Each is led by the first `keys` columns, or by as many of them as leave room for others."""
    while keys > 1 and _total(widths[:keys]) > room / 2:
        keys -= 1
    group: list[int] = []
    for column in range(len(widths)):
        if len(group) > keys and _total([widths[i] for i in (*group, column)]) > room:
            yield group
            group = list(range(keys))
        group.append(column)
    if group:
        yield group


def _wrapped_widths(widths: Sequence[float], room: float) -> list[float | None]:
    """The widest columns share the room that the others leave. None for a column that need not wrap."""
    left = room - _total([0] * len(widths))
    for done, width in enumerate(sorted(widths)):
        share = left / (len(widths) - done)
        if width > share:
            return [share if each > share else None for each in widths]
        left -= width
    return [None] * len(widths)


def _tabular(
    header: Sequence[Piece] | None,
    body: Sequence[Sequence[Piece]],
    aligns: str,
    wrapped: Sequence[float | None],
    small: bool,
) -> str:
    def line(row: Sequence[Piece]) -> str:
        source = " & ".join(flowing(p, width - 0.5) if width else p.tex for p, width in zip(row, wrapped, strict=True))
        return source + r" \\" + r" \addlinespace" * (r"\frac" in source)

    def height(row: Sequence[Piece]) -> float:
        lines = max(1 + 2 * piece.width // width if width else 1 for piece, width in zip(row, wrapped, strict=True))
        return lines * (2.5 if any(r"\frac" in piece.tex for piece in row) else 1)

    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{width:.1f}em}}" if width else align
        for align, width in zip(aligns, wrapped, strict=True)
    )
    head = [r"\toprule", *([line(header), r"\midrule"] if header else [])]
    lines = list(map(line, body))
    lines = [
        r"\addlinespace " * (r"\frac" in new and r"\frac" not in old) + new
        for old, new in zip(["", *lines], lines, strict=False)
    ]
    size = r"\footnotesize" * small
    if sum(map(height, body)) <= _MOST_UNBROKEN_LINES:
        begin, end = rf"\begin{{center}}{size}", r"\end{center}"
        lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", *head, *lines, r"\bottomrule", r"\end{tabular}"]
    else:
        begin, end = rf"\begingroup{size}", r"\endgroup"
        head += [r"\endhead", r"\bottomrule", r"\endfoot"]
        lines = [rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}", *head, *lines, r"\end{longtable}"]
    return "\n".join([begin, *lines, end])
