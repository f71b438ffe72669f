"""Expressions in symbols that are left as they are: those that are no fractions, and those too large to expand."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from flint import fmpq

from spade.algebra.assumptions import active_assumptions
from spade.algebra.numbers import NOUGHT, Extension, Operand, Scalar
from spade.algebra.ratio import Ratio

if TYPE_CHECKING:
    import sympy


_SHORT = 6  # operations


class Unexpanded(Extension):
    """A sympy expression. Two that are equal may not be seen to be, so it is never an exponent or a breakpoint."""

    __slots__ = ("expression",)

    def __init__(self, expression: sympy.Expr) -> None:
        self.expression = expression

    def to_sympy(self, convert: Callable[[Scalar], sympy.Expr]) -> sympy.Expr:
        return self.expression

    @property
    def symbols(self) -> set[str]:
        return {symbol.name for symbol in self.expression.free_symbols}

    def __repr__(self) -> str:
        return str(self.expression)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Unexpanded) and self.expression == other.expression

    def __hash__(self) -> int:
        return hash(self.expression)

    def __add__(self, other: Operand) -> Scalar:
        return unexpanded(self.expression + _expression(other))

    def __mul__(self, other: Operand) -> Scalar:
        return unexpanded(self.expression * _expression(other)) if other else NOUGHT

    def inverse(self) -> Scalar:
        return Unexpanded(1 / self.expression)


def _expression(value: Operand) -> sympy.Expr:
    from spade.algebra.symbolic import to_sympy

    if isinstance(value, Ratio) and (made := active_assumptions()):
        made.divisors[str(value.denominator)] = value.denominator
    return to_sympy(value + NOUGHT)


def applied(function: str, *arguments: Operand) -> Scalar:
    """One of sympy's functions or operations, by its name there."""
    import sympy

    return unexpanded(getattr(sympy, function)(*map(_expression, arguments)))


def unexpanded(expression: sympy.Expr) -> Scalar:
    return fmpq(expression.p, expression.q) if expression.is_Rational else Unexpanded(expression)


def named(value: Scalar) -> Scalar:
    """The same number, but never expanded again. A long one stands behind a name, which the assumptions remember."""
    import sympy

    made = active_assumptions()
    if made is None or isinstance(value, fmpq):
        return value
    expression = _expression(value)
    if sympy.count_ops(expression) <= _SHORT:
        return Unexpanded(expression)
    if expression not in made.parts:
        stem = next(stem for stem in ("c", "k", "part") if not any(n.startswith(f"{stem}_") for n in made.reference))
        made.parts[expression] = sympy.Symbol(f"{stem}_{len(made.parts) + 1}")
    return Unexpanded(made.parts[expression])
