"""What the questions about a distribution return. Public attributes are the fields of the JSON."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from spade.algebra.expoly import ExpPoly, Scalar
from spade.algebra.ratio import Ratio
from spade.sampling.plan import Draws
from spade.solve.engine import Point

if TYPE_CHECKING:
    from spade.solve.solution import Solution

Expr = Any  # a sympy expression; sympy is imported only where there are symbols


class Term(NamedTuple):
    """coefficient · t^power · exp(exponent · t), with Fractions or sympy expressions."""

    coefficient: Fraction | Expr
    power: int
    exponent: Fraction | Expr


class Quantile(NamedTuple):
    q: float
    t: float  # infinite where F never reaches q


class FormulaValue(NamedTuple):
    t: float
    cdf: Expr


@dataclass(frozen=True)
class Formula:
    """Sympy expressions in the model's symbols. `time` names the time variable: t, unless the model has a t."""

    time: str
    cdf: Expr | None
    mean: Expr | None
    variance: Expr | None
    p_zero: Expr
    p_infinite: Expr
    assumptions: tuple[Expr, ...]
    values: tuple[FormulaValue, ...]


class Critical(NamedTuple):
    node: str
    probability: float  # of being on a critical path
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One distribution. A number is None where it is undefined, or holds symbols."""

    method: str
    notes: tuple[str, ...] = ()  # why a method is not exact, and what is missing
    p_zero: float | None = None
    p_infinite: float | None = None
    p_continuous: float | None = None
    mean: float | None = None
    variance: float | None = None
    sd: float | None = None
    mean_error: float | None = None  # a bound, or a simulation's half-width; None where the mean is exact
    terms: tuple[Term, ...] | None = None
    values: tuple[Point, ...] = ()
    quantiles: tuple[Quantile, ...] = ()
    error: float | None = None
    formula: Formula | None = None
    sampling: Draws | None = None
    _cdf: ExpPoly | None = field(default=None, repr=False, compare=False)
    _solution: Solution | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class PathSummary(Summary):
    """Conditional on the path."""

    nodes: tuple[str, ...]
    probability: float | Expr


@dataclass(frozen=True, kw_only=True)
class RunSummary(Summary):
    bindings: Mapping[str, float]
    paths: tuple[PathSummary, ...] = ()
    criticality: tuple[Critical, ...] = ()
    _varied: tuple[str, ...] = field(default=(), repr=False, compare=False)  # in a sweep


def ordered_terms(function: ExpPoly) -> list[tuple[Scalar, int, Scalar]]:
    """Each (a, k, rate): slowest decay first, then by power. Rates in symbols are compared with every symbol at 1."""
    if not any(type(rate) is Ratio for rate in function.parts):
        return sorted(function.terms(), key=lambda term: term[2])
    keys = {rate: _order_of(rate) for rate in function.parts}
    return sorted(function.terms(), key=lambda term: keys[term[2]])


def _order_of(rate: Scalar) -> tuple[Any, str]:
    if not isinstance(rate, Ratio):
        return rate, ""
    return sum(map(abs, rate.numerator.coeffs())) / sum(map(abs, rate.denominator.coeffs())), str(rate)


def terms_of(function: ExpPoly) -> tuple[Term, ...]:
    return tuple(Term(public(a), power, public(-rate)) for a, power, rate in ordered_terms(function))


def public(value: Scalar) -> Fraction | Expr:
    if type(value) is Ratio:
        from spade.algebra.symbolic import to_sympy

        return to_sympy(value)
    return Fraction(int(value.p), int(value.q))
