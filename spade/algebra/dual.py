"""Dual numbers: a rational value with its exact derivative in one variable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from flint import fmpq, fmpz

from spade.algebra.expoly import NOUGHT, Scalar
from spade.errors import Unanswerable


class Dual:
    """Never with a slope of zero: that is a plain fmpq."""

    __slots__ = ("slope", "value")

    def __init__(self, value: fmpq, slope: fmpq) -> None:
        self.value = value
        self.slope = slope

    def __repr__(self) -> str:
        return f"Dual({self.value}, {self.slope})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dual) and self.value == other.value and self.slope == other.slope

    def __hash__(self) -> int:
        return hash(repr(self))

    def __neg__(self) -> Dual:
        return Dual(-self.value, -self.slope)

    def __add__(self, other: Any) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return dual(self.value + value_of(other), self.slope + slope_of(other))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Scalar:
        return self + -other

    def __rsub__(self, other: Any) -> Scalar:
        return -self + other

    def __mul__(self, other: Any) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return dual(self.value * value_of(other), self.slope * value_of(other) + self.value * slope_of(other))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Scalar:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Any) -> Scalar:
        return dual(1 / self.value, -self.slope / self.value**2) * other

    def __pow__(self, exponent: int) -> Scalar:
        if exponent == 0:
            return fmpq(1)
        return dual(self.value**exponent, exponent * self.value ** (exponent - 1) * self.slope)


_OPERANDS = (int, fmpz, fmpq, Dual)


def dual(value: fmpq, slope: fmpq) -> Scalar:
    return Dual(value, slope) if slope else value


def value_of(number: Scalar) -> Scalar:
    return number.value if isinstance(number, Dual) else number


def slope_of(number: Scalar) -> fmpq:
    return number.slope if isinstance(number, Dual) else NOUGHT


def with_plain_rates(terms: Iterable[tuple[Scalar, int, Scalar]]) -> Iterator[tuple[Scalar, int, Scalar]]:
    """Move each rate's slope into a coefficient: exp(-(r + εs)t) is exp(-rt)·(1 - εst).

    Rates that are equal then stay equal, so a derivative never divides by their difference.
    """
    for coefficient, power, rate in terms:
        yield coefficient, power, value_of(rate)
        if isinstance(rate, Dual):
            if not rate.value:
                raise Unanswerable("a rate is zero, where its derivative has one side only")
            yield coefficient * Dual(NOUGHT, -rate.slope), power + 1, rate.value
