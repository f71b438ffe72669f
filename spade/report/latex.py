"""Lays a document out in LaTeX: as a fragment to include, or as a whole document with a figure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from spade.engines.terms import ordered_terms
from spade.errors import SpadeError, warn
from spade.report.document import (
    Block,
    Cell,
    Facts,
    Function,
    Heading,
    Paragraph,
    Polynomial,
    Presenter,
    Result,
    Style,
    Table,
    Variable,
    Verbatim,
)
from spade.report.formula_text import TERMS_IN_A_SUMMARY, warn_of_cancellation
from spade.report.latex_cells import Cells, atoms, flowing, is_expression, paragraph
from spade.report.latex_math import EQUALS, NEARLY, Notation, display, indexed, is_rounded, names_in, polynomial
from spade.report.latex_pieces import NOTHING, Piece, glued
from spade.report.latex_tables import facts_latex, table_latex
from spade.report.latex_text import text

# In ems. A fragment fits the standard classes at each of their sizes.
FRAGMENT_ROOM, _STANDALONE_ROOM = 32.5, 45.0
_MOST_TERMS = 200
_WIDEST_FUNCTION = 10_000.0  # about ten pages
_BOLD_SCALE = 1.45  # the width of a heading's type
_PACKAGES = "amsmath,array,booktabs,longtable"


def latex_report(results: Sequence[Result], presenter: Presenter, style: Style) -> str:
    blocks = presenter.blocks(results, style)
    if not style.standalone:
        return f"% Needs \\usepackage{{{_PACKAGES}}}\n{_body(blocks, style, FRAGMENT_ROOM)}\n"
    figures = _figures(results, presenter, style)
    lines = [r"\documentclass[a4paper]{article}", r"\usepackage[margin=25mm]{geometry}", rf"\usepackage{{{_PACKAGES}}}"]
    lines += [r"\usepackage{pgfplots}", r"\pgfplotsset{compat=1.16}"] * bool(figures)
    lines += [r"\setlength{\parskip}{\smallskipamount}", r"\begin{document}", _body(blocks, style, _STANDALONE_ROOM)]
    return "\n".join([*lines, *(f"\n{figure}" for figure in figures), r"\end{document}", ""])


def equation(block: Function, notation: Notation, digits: int | None, count: int | None = None) -> tuple[Piece, Piece]:
    """The left side with its relation, and the right side, of which only the first `count` terms are written."""
    terms = ordered_terms(block.function)
    shown = terms[:count]
    name = glued(Piece(f"{block.name}(", 1.2), notation.symbols[block.time], Piece(")", 0.4))
    left = glued(NOTHING, name, NEARLY if is_rounded(shown, digits) else EQUALS)
    return left, notation.function(shown, block.time, digits, len(shown) < len(terms))


def notation_for(blocks: Sequence[Block]) -> Notation:
    names: set[str] = set()
    cells: list[Cell] = []
    for block in blocks:
        if isinstance(block, Function):
            names |= {block.time, *names_in(block.function)}
        elif isinstance(block, Heading | Paragraph):
            cells.append(block[0])
        elif isinstance(block, Facts | Table):
            cells += [*map(list, block.rows), *([list(block.header), block.title] if isinstance(block, Table) else [])]
    for atom in atoms(cells):
        if isinstance(atom, Variable):
            names.add(atom.name)
        elif is_expression(atom):
            names |= {symbol.name for symbol in atom.free_symbols}
    return Notation(names)


def _figures(results: Sequence[Result], presenter: Presenter, style: Style) -> list[str]:
    if presenter.charts is None or any(
        getattr(result, "formula", None) and getattr(result, "p_zero", None) is None for result in results
    ):
        return []
    from spade.report.pgfplots import pgfplots_figure

    try:
        return list(map(pgfplots_figure, presenter.charts(results, style)))
    except SpadeError as refusal:
        warn(f"the document has no figure: {refusal.message}")
        return []


def _body(blocks: Sequence[Block], style: Style, room: float) -> str:
    cells = Cells(notation_for(blocks), style.reading_digits)
    return "\n\n".join(part for block in blocks for part in _parts(block, cells, style, room))


def _parts(block: Block, cells: Cells, style: Style, room: float) -> Iterator[str]:
    if isinstance(block, Heading):
        yield rf"\subsection*{{\raggedright\boldmath {flowing(cells(block.title), room / _BOLD_SCALE)}}}"
    elif isinstance(block, Paragraph):
        yield paragraph(flowing(cells(block.content), room))
    elif isinstance(block, Verbatim):
        lines = "\n".join(_typed_line(line, room) for line in block.text.splitlines())
        yield "\n".join([r"\begin{flushleft}\ttfamily\frenchspacing\parskip=0pt", lines, r"\end{flushleft}"])
    elif isinstance(block, Facts):
        yield from facts_latex(block, cells, room)
    elif isinstance(block, Table):
        yield from table_latex(block, cells, room)
    elif isinstance(block, Polynomial):
        size = len(block.terms)
        count = size if style.full or size <= _MOST_TERMS else TERMS_IN_A_SUMMARY
        right = polynomial(block.terms[:count], count < size)
        yield display(glued(NOTHING, indexed(block.left), EQUALS), right, room) + _omission(size - count)
    else:
        yield _function(block, cells.notation, style, room)


def _function(block: Function, notation: Notation, style: Style, room: float) -> str:
    size = sum(1 for _ in block.function.terms())
    count = size if style.full or size <= _MOST_TERMS else TERMS_IN_A_SUMMARY
    left, right = equation(block, notation, style.digits, count)
    if right.width > _WIDEST_FUNCTION and count > TERMS_IN_A_SUMMARY and not style.full:
        count = TERMS_IN_A_SUMMARY
        left, right = equation(block, notation, style.digits, count)
    if style.digits and count == size:
        warn_of_cancellation(block.function, style.digits)
    return display(left, right, room) + _omission(size - count)


def _typed_line(line: str, room: float) -> str:
    indent = min(len(line) - len(line.lstrip(" ")), 8)
    return r"\strut" + "~" * indent + "{}" + flowing(text(line.lstrip(" "), typewriter=True), room - 5) + r"\par"


def _omission(count: int) -> str:
    return f"\nand {count:,} more terms; \\texttt{{-{{}}-full}} prints them all." if count > 0 else ""
