"""Inverts products of rational Laplace transforms by partial fractions, expanding once at each pole."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

from flint import fmpq, fmpq_poly

from spade import limits
from spade.algebra.expoly import ExpPoly, polynomial_product
from spade.algebra.numbers import NOUGHT, ONE, Scalar, product, rationals, total
from spade.algebra.piecewise import ClosedForm, from_steps, steps_of
from spade.algebra.ratio import Ratio
from spade.pairs import balanced

PowerSeries = list[Scalar]  # its first coefficients
Factors = Sequence[tuple[PowerSeries, int]]  # each with its exponent


def cdf_of_product(transforms: Sequence[Transform]) -> ExpPoly:
    """The CDF whose Laplace–Stieltjes transform is the product of these."""
    # For each rate, the transforms that have a pole there, with its weights.
    poles: dict[Scalar, dict[Transform, PowerSeries]] = {}
    for transform in transforms:
        for rate, weights in transform.poles:
            poles.setdefault(rate, {})[transform] = weights
    size = sum(each.size * each.count for each in transforms)
    parts: list[tuple[Scalar, PowerSeries]] = []
    if NOUGHT not in poles:
        parts.append((NOUGHT, [product([each.cdf.at_infinity() ** each.count for each in transforms])]))
    monomials = 0
    for rate, owners in poles.items():
        # A CDF's transform is its density's, divided by s.
        order = sum(len(weights) * owner.count for owner, weights in owners.items()) + (not rate)
        factors = [(each.near(rate, owners.get(each, []), order, size), each.count) for each in transforms]
        factors += [(_reciprocal_of_line(-rate, order), 1)] if rate else []
        parts.append((rate, _polynomial_at_pole(factors, order)))
        monomials += sum(c.size for c in parts[-1][1] if isinstance(c, Ratio))
        if monomials:
            limits.SYMBOLIC_SIZE.check(monomials)
    return ExpPoly.from_parts(parts)


def steps_in_series(first: ClosedForm, second: ClosedForm) -> ClosedForm:
    """Each step of one with each step of the other."""
    lefts, rights = ([(start, _Step(step)) for start, step in steps_of(form)] for form in (first, second))
    return from_steps((a + b, left.then(right)) for a, left in lefts for b, right in rights)


def copies_in_series(cdf: ClosedForm, count: int) -> ClosedForm:
    if len(steps_of(cdf)) == 1:
        ((start, step),) = steps_of(cdf)
        return from_steps([(start * count, cdf_of_product([Transform(step, count)]))])
    return reduce(steps_in_series, [cdf] * count)


class _Step:
    def __init__(self, function: ExpPoly) -> None:
        self.function, self.is_constant = function, function.is_constant
        # A polynomial's transform is a polynomial in 1/s.
        is_polynomial = function.is_rational and not any(function.parts)
        part = next(iter(function.parts.values()), ())
        self.in_reciprocal = fmpq_poly(rationals(times_factorials(part, 1))) if is_polynomial else None

    @cached_property
    def transform(self) -> Transform:
        return Transform(self.function, 1)

    def then(self, other: _Step) -> ExpPoly:
        if self.is_constant or other.is_constant:
            jump, rest = (self, other) if self.is_constant else (other, self)
            return rest.function if (size := jump.function.at_zero()) == 1 else rest.function * size
        if self.in_reciprocal is not None and other.in_reciprocal is not None:
            return ExpPoly({NOUGHT: tuple(times_factorials((self.in_reciprocal * other.in_reciprocal).coeffs(), -1))})
        return cdf_of_product([self.transform, other.transform])


def _polynomial_at_pole(factors: Factors, order: int) -> PowerSeries:
    """What multiplies exp(-rate·t), if the transform is the product of these series in u = s + rate, over u^order."""
    is_rational = order > 1 and all(type(c) is fmpq for series, _ in factors for c in series)
    return times_factorials((_rational_product if is_rational else _generic_product)(factors, order)[::-1], -1)


def _reciprocal_of_line(offset: Scalar, length: int) -> PowerSeries:
    """1 / (offset + u)."""
    return [-((-offset) ** -(j + 1)) for j in range(length)]


def is_worth_combining(size: int, whole_size: int) -> bool:
    """Whether a rational transform of this size is expanded faster as one fraction than pole by pole."""
    return size > 3 and whole_size - size > 5


class Transform:
    """E[exp(-sT)] to the power `count`: the mass at zero, plus weights[k] / (s + rate)^(k + 1) over the poles."""

    def __init__(self, cdf: ExpPoly, count: int) -> None:
        self.cdf = cdf
        self.count = count
        self.poles = [(rate, times_factorials(part, 1)) for rate, part in cdf.derivative().parts.items()]
        self.size = sum(len(weights) for _, weights in self.poles)
        self.is_rational = cdf.is_rational
        self._at_zero = cdf.at_zero()
        self._taylor: list[tuple[fmpq_poly, fmpq_poly]] = []

    def near(self, rate: Scalar, own: PowerSeries, length: int, whole_size: int) -> PowerSeries:
        """The series in u = s + rate of the transform times u^len(own), where `own` are its weights at that pole."""
        if length == len(own):
            return own[::-1]
        if self.is_rational and type(rate) is fmpq and is_worth_combining(self.size, whole_size):
            return self._from_fraction(rate, len(own), length)
        regular = [[self._at_zero], *([] for _ in range(length - len(own) - 1))]
        for other, weights in self.poles:
            if weights is not own:
                inverse = ONE / (other - rate)
                for k, weight in enumerate(weights):
                    term = weight * inverse ** (k + 1)
                    for j, addends in enumerate(regular):
                        term = term * inverse * fmpq(-(k + j), j) if j else term
                        addends.append(term)
        return own[::-1] + [total(addends) for addends in regular]

    @cached_property
    def _fraction(self) -> tuple[fmpq_poly, fmpq_poly]:
        fractions = [(fmpq_poly(rationals([self._at_zero])), fmpq_poly([1]))]
        for rate, weights in self.poles:
            u = fmpq_poly(rationals([rate, ONE]))
            fractions.append((fmpq_poly(rationals(weights[::-1]))(u), u ** len(weights)))
        return balanced(lambda a, b: (a[0] * b[1] + b[0] * a[1], a[1] * b[1]), fractions)

    def _from_fraction(self, rate: fmpq, order: int, length: int) -> PowerSeries:
        if length + order > 12:
            top, bottom = (polynomial(fmpq_poly([-rate, 1])) for polynomial in self._fraction)
            bottom = bottom.right_shift(order)
        else:
            taylor = self._taylor
            while len(taylor) < length + order:
                j = len(taylor)
                taylor.append((taylor[-1][0].derivative() / j, taylor[-1][1].derivative() / j) if j else self._fraction)
            if length == 1:
                return [taylor[0][0](-rate) / taylor[0][1](-rate)]
            top = fmpq_poly([above(-rate) for above, _ in taylor[:length]])
            bottom = fmpq_poly([below(-rate) for _, below in taylor[order : order + length]])
        return _padded(top.mul_low(_reciprocal(bottom, length), length), length)


def times_factorials(coefficients: Sequence[Scalar], exponent: int) -> PowerSeries:
    """The k-th times k!, or for an exponent of -1 divided by it."""
    result, factorial = [], 1
    for k, c in enumerate(coefficients):
        factorial *= k or 1
        result.append(c if factorial == 1 or not c else c * factorial if exponent > 0 else c / factorial)
    return result


def _reciprocal(series: fmpq_poly, length: int) -> fmpq_poly:
    inverse, known = fmpq_poly([1 / series[0]]), 1
    while known < length:
        known = min(2 * known, length)
        inverse = inverse.mul_low(2 - series.mul_low(inverse, known), known)
    return inverse


def _padded(series: fmpq_poly, length: int) -> PowerSeries:
    return [series[j] for j in range(length)]


def _rational_product(factors: Factors, length: int) -> PowerSeries:
    powers = [fmpq_poly(rationals(series)).pow_trunc(count, length) for series, count in factors]
    return _padded(balanced(lambda a, b: a.mul_low(b, length), powers), length)


def _generic_product(factors: Factors, length: int) -> PowerSeries:
    if length == 1:
        return [product([series[0] ** count for series, count in factors])]
    repeated = [series for series, count in factors for _ in range(count)]
    return balanced(lambda a, b: polynomial_product(a, b, length), repeated)
