"""The CDF of a sum of independent times: multiply their Laplace transforms, and expand once at each pole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from flint import fmpq, fmpq_poly

from spade import limits
from spade.algebra.budget import Budget
from spade.algebra.expoly import NOUGHT, ONE, ExpPoly, Scalar, polynomial_product, product, total
from spade.algebra.ratio import Ratio
from spade.pairs import balanced

Series = list[Scalar]  # the first coefficients of a power series


def convolve(cdfs: Sequence[ExpPoly], counts: Sequence[int], budget: Budget) -> ExpPoly:
    """Of `counts[i]` independent times with `cdfs[i]` each."""
    stages = [_Stage(cdf, count) for cdf, count in zip(cdfs, counts, strict=True)]
    # For each rate, the stages that have a pole there, with its weights.
    poles: dict[Scalar, dict[_Stage, Series]] = {}
    for stage in stages:
        for rate, weights in stage.poles:
            poles.setdefault(rate, {})[stage] = weights
    size = sum(stage.size * stage.count for stage in stages)
    rational = all(stage.is_rational for stage in stages)
    budget.hold(size)
    budget.spend(_price(stages, list(poles), size, rational))

    parts = [(NOUGHT, [product([stage.cdf.at_infinity() ** stage.count for stage in stages])])]
    monomials = 0
    for rate, owners in poles.items():
        order = sum(len(weights) * stage.count for stage, weights in owners.items())
        factors = [(stage.near(rate, owners.get(stage, []), order, size), stage.count) for stage in stages]
        # A CDF's transform is its density's, divided by s.
        factors.append(([-(rate ** -(j + 1)) for j in range(order)], 1))
        expansion = (_rational_product if rational and order > 1 else _generic_product)(factors, order)
        parts.append((rate, _times_factorials(expansion[::-1], -1)))
        monomials += sum(c.size for c in expansion if isinstance(c, Ratio))
        if monomials:
            limits.SYMBOLIC_SIZE.check(monomials)
    return ExpPoly.from_parts(parts)


class _Stage:
    """The transform E[exp(-sT)]: the mass at zero, plus weights[k] / (s + rate)^(k + 1) over the poles."""

    def __init__(self, cdf: ExpPoly, count: int) -> None:
        self.cdf = cdf
        self.count = count
        self.poles = [(rate, _times_factorials(part, 1)) for rate, part in cdf.derivative().parts.items()]
        self.size = sum(len(weights) for _, weights in self.poles)
        self.is_rational = cdf.is_rational
        self._at_zero = cdf.at_zero()
        self._taylor: list[tuple[fmpq_poly, fmpq_poly]] = []

    def near(self, rate: Scalar, own: Series, length: int, whole_size: int) -> Series:
        """The series in u = s + rate of the transform times u^len(own), where `own` are its weights at that pole."""
        if length == len(own):
            return own[::-1]
        if self.is_rational and type(rate) is fmpq and self.is_worth_combining(whole_size):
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

    def foreign_size(self, whole_size: int) -> int:
        """How many coefficients of its series are needed beyond its own weights."""
        return whole_size - self.size

    def is_worth_combining(self, whole_size: int) -> bool:
        return self.size > 3 and self.foreign_size(whole_size) > 5

    @cached_property
    def _fraction(self) -> tuple[fmpq_poly, fmpq_poly]:
        fractions = [(fmpq_poly([self._at_zero]), fmpq_poly([1]))]
        for rate, weights in self.poles:
            u = fmpq_poly([rate, 1])
            fractions.append((fmpq_poly(weights[::-1])(u), u ** len(weights)))
        return balanced(lambda a, b: (a[0] * b[1] + b[0] * a[1], a[1] * b[1]), fractions)

    def _from_fraction(self, rate: fmpq, order: int, length: int) -> Series:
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


def _times_factorials(coefficients: Sequence[Scalar], exponent: int) -> Series:
    result, factor = [], ONE
    for k, coefficient in enumerate(coefficients):
        factor *= fmpq(k or 1) ** exponent
        result.append(coefficient * factor)
    return result


def _reciprocal(series: fmpq_poly, length: int) -> fmpq_poly:
    inverse, known = fmpq_poly([1 / series[0]]), 1
    while known < length:
        known = min(2 * known, length)
        inverse = inverse.mul_low(2 - series.mul_low(inverse, known), known)
    return inverse


def _padded(series: fmpq_poly, length: int) -> Series:
    return [series[j] for j in range(length)]


def _rational_product(factors: Sequence[tuple[Series, int]], length: int) -> Series:
    powers = [fmpq_poly(series).pow_trunc(count, length) for series, count in factors]
    return _padded(balanced(lambda a, b: a.mul_low(b, length), powers), length)


def _generic_product(factors: Sequence[tuple[Series, int]], length: int) -> Series:
    if length == 1:
        return [product([series[0] ** count for series, count in factors])]
    repeated = [series for series, count in factors for _ in range(count)]
    return balanced(lambda a, b: polynomial_product(a, b, length), repeated)


def _price(stages: Sequence[_Stage], rates: Sequence[Scalar], size: int, rational: bool) -> float:
    """The work of expanding every stage at every pole and multiplying the expansions, fitted to timings."""
    numbers = [rate for rate in rates if type(rate) is fmpq]
    denominator = math.lcm(*(int(rate.q) for rate in numbers[:50]))
    bits = math.log2(2 + denominator * max((int(rate.ceil()) for rate in numbers), default=1))
    work = 0.0
    for stage in stages:
        words = stage.size * bits / 64
        combined = stage.is_rational and stage.is_worth_combining(size)
        each = 15 + 2 * words if combined else 1000 if stage.is_rational else 6000
        work += stage.foreign_size(size) * (stage.size * each + 100 * words**1.5)
    largest = max(stage.size for stage in stages)
    words = size * bits / 64
    work += (size - largest + 1) * 150 * words**1.5 + len(rates) * len(stages) * 3000
    return work if rational else work + size**2 / max(len(rates), 1) * sum(stage.count for stage in stages) * 1000
