"""Formulas as expressions of the model language."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import Extension, Scalar
from spade.algebra.rounding import digits_needed, log10_rounding_error
from spade.engines.terms import Expr, ordered_terms, public
from spade.errors import warn
from spade.figures import Figure, decimal_text, figure_text, rational_of, round_rational, rounded
from spade.report.document import Style

MOST_TERMS_SHOWN = 40
TERMS_IN_A_SUMMARY = 8
_LONGEST_EXACT_BITS = 45  # of a numerator or denominator that is still easy to read


class FunctionText(NamedTuple):
    terms: list[str]  # each but the first with its sign in front
    hidden: int  # how many more there are
    digits: int | None  # to which the numbers are rounded


def expression_text(expression: Fraction | Expr) -> str:
    """Of a sympy expression or relation, or a Fraction."""
    if isinstance(expression, Fraction):
        return str(fmpq(expression.numerator, expression.denominator))
    if expression.is_Relational:
        return f"{expression_text(expression.lhs)} {expression.rel_op} {expression_text(expression.rhs)}"
    from spade.report.sympy_text import sympy_text

    return sympy_text(expression)


def scalar_text(value: Scalar) -> str:
    """Exactly: as a decimal where that is short, else as a fraction."""
    if isinstance(value, Extension):
        return expression_text(public(value))
    decimal, fraction = rounded(Figure.exact(value), 20), str(value)
    is_short = len(decimal_text(decimal)) <= len(fraction) + 3 if value.q != 1 else len(fraction) > 25
    return decimal_text(decimal) if is_short and rational_of(decimal) == value else fraction


def function_text(function: ExpPoly, time: str, style: Style) -> FunctionText:
    terms = ordered_terms(function)
    shown = terms if style.full or len(terms) <= MOST_TERMS_SHOWN else terms[:TERMS_IN_A_SUMMARY]
    digits = style.digits
    if digits is not None and len(shown) == len(terms):
        warn_of_cancellation(function, digits)
    numbers = [number for a, _, rate in shown for number in (a, rate) if type(number) is fmpq]
    if digits is None and not style.full and any(number.height_bits() > _LONGEST_EXACT_BITS for number in numbers):
        digits = digits_needed(function, style.reading_digits) if len(shown) == len(terms) else style.reading_digits
    if digits is not None and all(rational_of(round_rational(number, digits)) == number for number in numbers):
        digits = None
    texts = [_term_text(*term, time, digits) for term in shown] or ["+ 0"]
    first = texts[0][2:] if texts[0][0] == "+" else "-" + texts[0][2:]
    return FunctionText([first, *texts[1:]], len(terms) - len(shown), digits)


def warn_of_cancellation(function: ExpPoly, digits: int) -> None:
    """Where rounding costs the formula's values more than two of its digits."""
    error = log10_rounding_error(function, digits)
    if error > min(2.5 - digits, -1):
        size = figure_text(10**error, 1) if error < 300 else f"1e+{error:.0f}"
        cure = f"use --digits {digits_needed(function, digits)}, or the exact numbers"
        warn(f"terms of this formula cancel: rounded to {digits} digits, its values may be off by {size}; {cure}")


def _term_text(coefficient: Scalar, power: int, rate: Scalar, time: str, digits: int | None) -> str:
    negative, size = _signed(coefficient, digits)
    factors = [] if size == "1" and (power or rate) else [size]
    if power:
        factors.append(time if power == 1 else f"{time}^{power}")
    if rate:
        growing, speed = _signed(rate, digits)
        factors.append(f"exp({'' if growing else '-'}{'' if speed == '1' else speed + '*'}{time})")
    return f"{'-' if negative else '+'} {'*'.join(factors)}"


def _signed(value: Scalar, digits: int | None) -> tuple[bool, str]:
    """Whether it is negative, and its size as a factor of a product."""
    if not isinstance(value, Extension):
        return value < 0, scalar_text(abs(value)) if digits is None else figure_text(Figure.exact(abs(value)), digits)
    expression = public(value)
    negative = all(addend.as_coeff_Mul()[0] < 0 for addend in (expression.args if expression.is_Add else [expression]))
    text = expression_text(-expression if negative else expression)
    return negative, f"({text})" if expression.is_Add else text
