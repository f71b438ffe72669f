"""Availability as exact terms and as sympy expressions."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from spade.algebra.expoly import NOUGHT, ExpPoly, Scalar
from spade.algebra.ratio import Ratio
from spade.availability.results import Expr, Formula, FormulaValue, SteadyFormula, Term
from spade.availability.steady import Steady
from spade.figures import Figure


def terms_of(function: ExpPoly) -> tuple[Term, ...]:
    """Slowest decay first, then by power. Rates in symbols are compared with every symbol at 1."""

    def order(term: tuple[Scalar, int, Scalar]) -> tuple[Any, str]:
        rate = term[2]
        if not isinstance(rate, Ratio):
            return rate, ""
        return sum(map(abs, rate.numerator.coeffs())) / sum(map(abs, rate.denominator.coeffs())), str(rate)

    return tuple(Term(_public(a), power, _public(-rate)) for a, power, rate in sorted(function.terms(), key=order))


def _public(value: Scalar) -> Fraction | Expr:
    if isinstance(value, Ratio):
        from spade.algebra.symbolic import to_sympy

        return to_sympy(value)
    return Fraction(int(value.p), int(value.q))


def formula_of(form: ExpPoly | None, steady: Steady | None, times: Sequence[fmpq], symbols: Sequence[str]) -> Formula:
    import sympy

    from spade.algebra.symbolic import assumptions, function_to_sympy, to_sympy

    time = next(name for name in ("t", "tau", *(f"t_{i}" for i in range(len(symbols)))) if name not in symbols)
    numbers = [number for a, _, rate in form.terms() for number in (a, rate)] if form else []
    steady_state = None
    if steady and all(isinstance(each, Ratio | fmpq | int | None) for each in steady.system):
        down, up, frequency = steady.system
        figures = [up, down, *([up / frequency, down / frequency] if frequency else [])]
        numbers += figures
        steady_state = SteadyFormula(*[*(to_sympy(NOUGHT + each) for each in figures), None, None][:4])
    values = (
        [] if form is None else [FormulaValue(Figure.exact(t), function_to_sympy(form, to_sympy(t))) for t in times]
    )
    return Formula(
        time,
        None if form is None else function_to_sympy(form, sympy.Symbol(time)),
        steady_state,
        tuple(assumptions(numbers, form.parts if form else (), True)),
        tuple(values),
    )
