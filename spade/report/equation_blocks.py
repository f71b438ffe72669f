"""The system equation as blocks of a document."""

from __future__ import annotations

from spade.report.document import Block, Paragraph, Polynomial
from spade.solve.system_equation import Equation


def equation_blocks(equation: Equation) -> list[Block]:
    letter, chance = ("Q", "has failed") if equation.unreliability else ("R", "works")
    meaning = f"System equation, where {letter} is the chance that the system, or the part named, {chance}"
    if equation.modules:
        meaning += "; independent modules come first"
    polynomials = [
        Polynomial((letter, name), [(size, [(letter, each) for each in factors]) for size, factors in terms])
        for name, terms in (*equation.modules.items(), ("", equation.terms))
    ]
    return [Paragraph(meaning + ":"), *polynomials]
