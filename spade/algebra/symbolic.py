"""From exact scalars to sympy expressions and back, and from symbols to values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import sympy
from flint import fmpq, fmpq_mpoly

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, Scalar, product, total, value_of
from spade.algebra.ratio import Ratio, from_polynomial, names_of, sign_of, substituted, symbol


@lru_cache(maxsize=4096)
def to_sympy(value: Scalar) -> sympy.Expr:
    """Factored as a textbook would: every denominator, and a numerator where that is no longer."""
    if not isinstance(value, Ratio):
        return sympy.Rational(int(value_of(value).p), int(value_of(value).q))
    above, upper = _factors(value.numerator)
    below, lower = _factors(value.denominator)
    sums = [(factor, power) for factor, power in upper if len(factor) > 1]
    multiplied = math.prod((factor**power for factor, power in sums), start=value.numerator**0)
    if len(sums) > 1 and len(multiplied) < sum(len(factor) for factor, _ in sums):
        upper = [(factor, power) for factor, power in upper if len(factor) == 1] + [(multiplied, 1)]
    scale = above / below
    for factors in (lower, upper):
        # y/(y - x) reads better than -y/(x - y).
        for i, (factor, power) in enumerate(factors):
            if scale < 0 and power % 2 and len(factor) == 2 and not sign_of(factor) and not _has_constant(factor):
                factors[i], scale = (-factor, power), -scale
    powers = [_polynomial(f) ** p for f, p in upper] + [_polynomial(f) ** -p for f, p in lower]
    return sympy.Mul(to_sympy(scale), *powers)


def _factors(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """With any constant term positive, as in 1 - p."""
    content, factors = polynomial.factor()
    turned = []
    for factor, power in factors:
        if _has_constant(factor) and factor.coeffs()[-1] < 0:
            factor, content = -factor, content * (-1) ** int(power)
        turned.append((factor, int(power)))
    return content, turned


def _has_constant(polynomial: fmpq_mpoly) -> bool:
    return not any(polynomial.monomial(len(polynomial) - 1))


def _polynomial(polynomial: fmpq_mpoly) -> sympy.Expr:
    symbols = [sympy.Symbol(name) for name in names_of(polynomial)]
    return sympy.Add(
        *(
            sympy.Mul(to_sympy(coefficient), *(s ** int(p) for s, p in zip(symbols, powers, strict=True) if p))
            for powers, coefficient in polynomial.terms()
        )
    )


def function_to_sympy(function: ExpPoly, t: sympy.Expr) -> sympy.Expr:
    terms = (
        sympy.Mul(to_sympy(a), t**power, sympy.exp(sympy.Mul(-1, t, to_sympy(rate))))
        for a, power, rate in function.terms()
    )
    return sympy.Add(*terms)


def from_sympy(expression: sympy.Basic, number: Callable[[sympy.Basic], Scalar]) -> Scalar:
    """A rational function of its symbols. `number` converts a part without symbols. Else raises ValueError."""
    if not expression.free_symbols:
        return number(expression)
    if expression.is_Symbol:
        return symbol(expression.name)
    if expression.is_Add or expression.is_Mul:
        return (total if expression.is_Add else product)([from_sympy(part, number) for part in expression.args])
    if expression.is_Pow and expression.exp.is_Integer:
        return from_sympy(expression.base, number) ** int(expression.exp)
    raise ValueError(expression)


def assumptions(values: Iterable[Scalar], rates: Iterable[Scalar], always_positive: bool) -> list[sympy.Basic]:
    """That no denominator of the `values` is zero, and that the `rates` are positive.

    Whatever follows from the symbols being positive is left out, if they are `always_positive`.
    """
    found: dict[sympy.Basic, None] = {}
    stated = [r for r in rates if isinstance(r, Ratio) and not (always_positive and sign_of(r) == 1)]
    for rate in stated:
        found[sympy.StrictGreaterThan(to_sympy(rate), 0, evaluate=False)] = None
    nonzero = {str(factor) for rate in stated for factor, _ in rate.numerator.factor()[1]}
    denominators = {str(value.denominator): value.denominator for value in values if isinstance(value, Ratio)}
    factors = {str(factor): factor for each in denominators.values() for factor, _ in each.factor()[1]}
    for factor in factors.values():
        if str(factor) not in nonzero and not (always_positive and sign_of(factor)):
            positive = factor.context().from_dict({powers: c for powers, c in factor.terms() if c > 0})
            found[sympy.Ne(_polynomial(positive), _polynomial(positive - factor), evaluate=False)] = None
    return list(found)


def limit_of(function: ExpPoly, name: str, value: Scalar) -> ExpPoly:
    """As the symbol tends to the value, by l'Hôpital's rule. Raises ZeroDivisionError where there is no limit."""
    at = {name: value}
    denominator: Scalar = fmpq(1)
    for coefficient, _, _ in function.terms():
        cleared = coefficient * denominator
        if isinstance(cleared, Ratio) and not substituted(from_polynomial(cleared.denominator), at):
            denominator = denominator * from_polynomial(cleared.denominator)
    numerator = function * denominator
    while True:
        result = ExpPoly.from_terms((substituted(a, at), k, substituted(r, at)) for a, k, r in numerator.terms())
        divisor = substituted(denominator, at)
        if divisor:
            return result * (1 / divisor)
        if result:
            raise ZeroDivisionError
        denominator = _slope(denominator, name)
        numerator = ExpPoly.from_terms(
            term
            for a, k, r in numerator.terms()
            for term in ((_slope(a, name), k, r), (-a * _slope(r, name), k + 1, r))
        )


def _slope(value: Scalar, name: str) -> Scalar:
    return value.derivative(name) if isinstance(value, Ratio) else NOUGHT
