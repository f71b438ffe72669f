"""Certified values of rational exponential polynomials, by ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from flint import arb, ctx, fmpq, fmpq_poly

from spade.algebra.expoly import ExpPoly

_GUARD_BITS = 32
# Where a value is exactly zero after a cancellation, no precision makes its digits certain.
_MOST_BITS = 1 << 20


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


def certified(compute: Callable[[], Sequence[arb]], bits: int, most_bits: int = _MOST_BITS) -> Sequence[arb]:
    """Call `compute` at rising precision until each ball that it returns is right to `bits` bits."""
    # Up to a few words, precision costs less than a second pass of the interpreter would.
    precision = max(bits + 32, min(4 * bits, 256))
    while True:
        with ctx.workprec(precision):
            balls = compute()
        if precision >= max(most_bits, 4 * bits) or all(is_certain(ball, bits) for ball in balls):
            return balls
        precision *= 2


def is_certain(ball: arb, bits: int) -> bool:
    return ball.is_zero() or ball.rel_accuracy_bits() >= bits


def rational_of_ball(ball: arb) -> fmpq:
    """Its middle."""
    mantissa, exponent = ball.mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


class BallFunctions:
    """Some rational exponential polynomials, ready to be evaluated together at the working precision."""

    def __init__(self, *functions: ExpPoly) -> None:
        self._functions = functions
        rates = dict.fromkeys(rate for function in functions for rate in function.parts)
        self._rows = [(rate, [fmpq_poly(list(f.parts.get(rate, ()))) for f in functions]) for rate in rates]

    def __call__(self, t: fmpq) -> list[arb]:
        if t == 0:
            return [arb(function.at_zero()) for function in self._functions]
        # The polynomials are evaluated exactly. Exponentials of distinct rationals are linearly independent
        # (Lindemann), so a sum is zero only if each polynomial is, and then the ball is exactly zero too.
        sums = [arb(0)] * len(self._functions)
        for rate, polynomials in self._rows:
            decay = arb(-rate * t).exp()
            for i, polynomial in enumerate(polynomials):
                if polynomial:
                    sums[i] += decay * polynomial(t)
        return sums


class BallCdf:
    """A CDF's value, survival and density. Each tail is summed from its own terms."""

    def __init__(self, cdf: ExpPoly) -> None:
        self._functions = BallFunctions(cdf, 1 - cdf, cdf.derivative())

    def __call__(self, t: fmpq) -> list[arb]:
        return self._functions(t)
