"""Certified values of rational exponential polynomials, by ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from flint import arb, fmpq, fmpq_poly

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, total, value_of
from spade.context import precision

_GUARD_BITS = 32
# Where a value is exactly zero after a cancellation, no precision makes its digits certain.
_MOST_BITS = 1 << 20


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


def certified(compute: Callable[[], Sequence[arb]], bits: int, most_bits: int = _MOST_BITS) -> Sequence[arb]:
    """Call `compute` at rising precision until each ball that it returns is right to `bits` bits."""
    # Up to a few words, precision costs less than a second pass of the interpreter would.
    working = max(bits + 32, min(4 * bits, 256))
    while True:
        with precision(working):
            balls = compute()
        if working >= max(most_bits, 4 * bits) or all(is_certain(ball, bits) for ball in balls):
            return balls
        working *= 2


def is_certain(ball: arb, bits: int) -> bool:
    return ball.is_zero() or ball.rel_accuracy_bits() >= bits


def rational_of_ball(ball: arb) -> fmpq:
    """Its middle."""
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


class BallFunctions:
    """Some rational exponential polynomials, ready to be evaluated together at the working precision."""

    def __init__(self, *functions: ExpPoly) -> None:
        rates = dict.fromkeys(rate for function in functions for rate in function.rational_parts)
        self._count = len(functions)
        # For each rate, each function's polynomial.
        self._rows = [(rate, [fmpq_poly(list(f.rational_parts.get(rate, ()))) for f in functions]) for rate in rates]

    def __call__(self, t: fmpq) -> list[arb]:
        if t == 0:
            return [arb(total([row[i][0] for _, row in self._rows])) for i in range(self._count)]
        # The polynomials are evaluated exactly. Exponentials of distinct rationals are linearly independent
        # (Lindemann), so a sum is zero only if each polynomial is, and then the ball is exactly zero too.
        sums = [arb(0)] * self._count
        for rate, polynomials in self._rows:
            decay = arb(-rate * t).exp()
            sums = [value + decay * polynomial(t) for value, polynomial in zip(sums, polynomials, strict=True)]
        return sums


class BallCdf(BallFunctions):
    """A CDF's value, survival and density. Each tail is summed from its own terms."""

    def __init__(self, cdf: ExpPoly) -> None:
        limit = fmpq_poly([value_of(cdf.at_infinity())])
        decaying = ((rate, fmpq_poly(list(part))) for rate, part in cdf.rational_parts.items() if rate)
        self._count = 3
        self._rows = [(NOUGHT, [limit, 1 - limit, 0 * limit])]
        self._rows += [(rate, [part, -part, part.derivative() - rate * part]) for rate, part in decaying]
