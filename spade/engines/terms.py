"""A closed form as users see it: ordered terms, with Fractions or sympy expressions."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import Scalar, value_of
from spade.algebra.ratio import Ratio

Expr = Any  # a sympy expression; sympy is imported only where there are symbols


class Term(NamedTuple):
    """coefficient · t^power · exp(exponent · t), with Fractions or sympy expressions."""

    coefficient: Fraction | Expr
    power: int
    exponent: Fraction | Expr


def time_name(symbols: Collection[str]) -> str:
    """t, unless the user's own variables have taken it."""
    return next(name for name in ("t", "tau", *(f"t_{i}" for i in range(len(symbols)))) if name not in symbols)


def ordered_terms(function: ExpPoly) -> list[tuple[Scalar, int, Scalar]]:
    """Each (a, k, rate): slowest decay first, then by power. Rates in symbols are compared with every symbol at 1."""
    if not any(type(rate) is Ratio for rate in function.parts):
        return sorted(function.terms(), key=lambda term: term[2])
    keys = {rate: _order_of(rate) for rate in function.parts}
    return sorted(function.terms(), key=lambda term: keys[term[2]])


def _order_of(rate: Scalar) -> tuple[Scalar | float, str]:
    if not isinstance(rate, Ratio):
        return rate, ""
    return sum(map(abs, rate.numerator.coeffs())) / sum(map(abs, rate.denominator.coeffs())), str(rate)


def terms_of(function: ExpPoly) -> tuple[Term, ...]:
    return tuple(Term(public(a), power, public(-rate)) for a, power, rate in ordered_terms(function))


def public(value: Scalar) -> Expr:
    """A Fraction, or a sympy expression."""
    if type(value) is Ratio:
        from spade.algebra.symbolic import to_sympy

        return to_sympy(value)
    return Fraction(int(value_of(value).p), int(value_of(value).q))
