"""The operators and built-in functions of the language, on exact numbers. An irrational value is rounded."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from spade import limits
from spade.algebra.balls import bits_for, certified, rational_of_ball
from spade.algebra.dual import Dual, dual, slope_of, without_slope
from spade.algebra.numbers import NOUGHT, Scalar, value_of
from spade.algebra.ratio import Ratio
from spade.errors import SpadeError, Unanswerable
from spade.figures import rational_of, rational_text, round_rational

IRRATIONAL_DIGITS = 60
_DIGITS_PER_BIT = 0.30103
_ALWAYS_SMALL_BITS = 256


def _bits(value: Scalar) -> int:
    if isinstance(value, Ratio):
        polynomials = value.numerator, value.denominator
        return max(max(c.height_bits() for c in p.coeffs()) + int(p.total_degree()) for p in polynomials)
    return max(value_of(value).height_bits(), slope_of(value).height_bits())


class Arithmetic:
    has_rounded = False

    def operate(self, operator: str, left: Scalar, right: Scalar) -> Scalar:
        if operator == "/":
            if not without_slope(right):
                raise SpadeError("division by zero; change the values so that the divisor is not 0")
            result = left / right
        elif operator == "^":
            result = self._power(left, right)
        else:
            result = left * right if operator == "*" else left + right if operator == "+" else left - right
        bits = _bits(result)
        if bits > _ALWAYS_SMALL_BITS:
            limits.DIGITS.check(bits * _DIGITS_PER_BIT)
        return result

    def apply(self, function: str, arguments: Sequence[Scalar]) -> Scalar:
        first, (x, *_) = arguments[0], [value_of(each, f"the argument of {function}") for each in arguments]
        if function in ("min", "max"):
            best = (min if function == "min" else max)(arguments, key=value_of)
            if any(value_of(other) == value_of(best) and other != best for other in arguments):
                raise Unanswerable(f"the arguments of {function} are equal, where it has no derivative")
            return best
        if function == "sqrt":
            return self._power(first, fmpq(1, 2))
        if function == "exp":
            limits.DIGITS.check(int(abs(x).floor()) * 10 // 23)
            # Next to 1, the digits that count are those after the run of nines or zeros: 1 - exp(-x) must keep them.
            leading = -round_rational(x, 1).exponent
            value = self._rounded(lambda: arb(x).exp(), IRRATIONAL_DIGITS + (leading if leading > 20 else 0))
            return dual(value, value * slope_of(first))
        if x <= 0:
            raise SpadeError(f"{function} of {rational_text(x)} has no value; its argument must be above 0")
        return dual(self._rounded(lambda: arb(x).log()), slope_of(first) / x)

    def _power(self, base: Scalar, exponent: Scalar) -> Scalar:
        y = value_of(exponent, "an exponent")
        if y < 0 and not without_slope(base):
            raise SpadeError("division by zero: 0 has no negative power; change the values")
        if type(base) is fmpq and (base == 1 or (base == 0 and y > 0)):
            return base
        if y.q == 1 and not isinstance(exponent, Dual):
            limits.DIGITS.check(abs(int(y.p)) * max(_bits(base) - 1, 1) * 3 // 10)
            return base ** int(y.p)
        x = value_of(base, "the base of a root")
        if x < 0:
            raise SpadeError(f"{rational_text(x)} is negative, so it has no root; change the values")
        if x == 0:
            raise Unanswerable("a root of zero has no derivative")
        value = self._root_power(x, y)
        by_exponent = slope_of(exponent) * self._rounded(lambda: arb(x).log()) if isinstance(exponent, Dual) else NOUGHT
        return dual(value, value * (y * slope_of(base) / x + by_exponent))

    def _root_power(self, x: fmpq, y: fmpq) -> fmpq:
        if y.q <= x.height_bits() and abs(y.p) * x.height_bits() <= limits.DIGITS.value:
            root = fmpq(x.p.root(int(y.q)), x.q.root(int(y.q)))
            if root ** int(y.q) == x:
                return root ** int(y.p)
        (size,) = certified(lambda: [abs(arb(x).log() * y / arb(10).log())], 20)
        limits.DIGITS.check(float(size.mid()))
        return self._rounded(lambda: (arb(x).log() * y).exp())

    def _rounded(self, compute: Callable[[], arb], digits: int = IRRATIONAL_DIGITS) -> fmpq:
        (ball,) = certified(lambda: [compute()], bits_for(digits))
        self.has_rounded = self.has_rounded or not ball.is_exact()
        return rational_of(round_rational(rational_of_ball(ball), digits))
