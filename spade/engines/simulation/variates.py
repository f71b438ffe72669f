"""Times that are drawn whole, without the parts of a tree."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol

import numpy as np
from flint import fmpq
from numpy.random import Generator
from numpy.typing import NDArray

from spade.algebra.arrays import Array, ArrayFunction
from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, ONE, Scalar, value_of
from spade.errors import Unanswerable
from spade.figures import to_float
from spade.sampling.inversion import Inverse

_FEW = 8  # up to here, comparing with each threshold is quicker than a search


class Variate(Protocol):
    def draw(self, generator: Generator, size: int) -> Array:
        """A new array, which the caller may change."""


@dataclass(frozen=True, slots=True)
class Erlang:
    stages: int
    scale: float

    def draw(self, generator: Generator, size: int) -> Array:
        # Scaling the whole array is quicker than numpy's scaling of each draw.
        times = (
            generator.standard_exponential(size) if self.stages == 1 else generator.standard_gamma(self.stages, size)
        )
        times *= self.scale
        return times

    def at_hazard(self, hazards: Array) -> Array:
        """As Inverse.at_hazard, for one stage."""
        return hazards * self.scale


@dataclass(frozen=True, slots=True)
class Fixed:
    time: float

    def draw(self, generator: Generator, size: int) -> Array:
        return np.full(size, self.time)


@dataclass(frozen=True)
class Lifted:
    """The same draws, but none under `least`, except the zeros of a law that has a mass there."""

    variate: Variate
    least: float
    keeps_zeros: bool

    def draw(self, generator: Generator, size: int) -> Array:
        times = self.variate.draw(generator, size)
        return np.maximum(times, self.least, out=times, where=times > 0 if self.keeps_zeros else True)


class Mixture:
    def __init__(self, branches: list[tuple[fmpq, Variate]]) -> None:
        self._thresholds = thresholds_of([weight for weight, _ in branches])
        self._variates = [variate for _, variate in branches]

    def draw(self, generator: Generator, size: int) -> Array:
        times = np.empty(size)
        for variate, places in zip(self._variates, scattered(generator, self._thresholds, size), strict=True):
            times[places] = variate.draw(generator, len(places))
        return times


@dataclass(frozen=True)
class KthOfCopies:
    """The survival at the k-th of n is Beta(n - k + 1, k). From two Gammas, its logarithm is right in both tails."""

    k: int
    n: int
    law: Erlang | Inverse

    def draw(self, generator: Generator, size: int) -> Array:
        if self.k == 1:
            return self.law.at_hazard(generator.exponential(1 / self.n, size))
        odds = generator.standard_gamma(self.k, size)
        odds /= generator.standard_gamma(self.n - self.k + 1, size)
        return self.law.at_hazard(np.log1p(odds, out=odds))


def thresholds_of(weights: list[Scalar]) -> Array:
    return np.array(list(accumulate(map(number, weights[:-1]))))


def scattered(generator: Generator, thresholds: Array, size: int) -> list[NDArray[np.intp]]:
    """For each branch, the samples that take it."""
    uniforms = generator.random(size)
    if len(thresholds) > _FEW:
        picks = np.searchsorted(thresholds, uniforms, "right")
        return np.split(
            np.argsort(picks, kind="stable"), np.bincount(picks, minlength=len(thresholds) + 1).cumsum()[:-1]
        )
    places, before = [], np.zeros(size, dtype=bool)
    for threshold in thresholds:
        below = uniforms < threshold
        places.append(np.flatnonzero(below ^ before))
        before = below
    return [*places, np.flatnonzero(~before)]


def number(value: Scalar) -> float:
    if type(value) is not fmpq:
        raise symbols_refusal()
    return to_float(value)


def symbols_refusal() -> Unanswerable:
    return Unanswerable("a time with symbols cannot be simulated; give every variable a value")


def closed_variate(cdf: ExpPoly) -> Variate:
    """Directly where the law is a mixture of Erlangs and masses, else by inversion."""
    if not cdf.is_rational:
        raise symbols_refusal()
    at_zero, finite = value_of(cdf.at_zero()), value_of(cdf.at_infinity())
    branches = _erlangs(cdf) or []
    if not branches and finite != at_zero:
        branches.append((finite - at_zero, inverse_of((cdf - at_zero) * (1 / (finite - at_zero)))))
    branches += [(weight, Fixed(time)) for weight, time in ((at_zero, 0.0), (ONE - finite, np.inf)) if weight]
    return branches[0][1] if len(branches) == 1 else Mixture(branches)


def _erlangs(cdf: ExpPoly) -> list[tuple[fmpq, Variate]] | None:
    """The weight of each Erlang in the continuous part; None if one would be negative."""
    branches: list[tuple[fmpq, Variate]] = []
    for rate, coefficients in cdf.rational_parts.items():
        if not rate:
            continue
        # In the survival, (rate·t)^j/j! is multiplied by the weight of all Erlangs with more than j stages.
        beyond, factor = [], -ONE
        for power, coefficient in enumerate(coefficients):
            beyond.append(coefficient * factor)
            factor = factor * (power + 1) / rate
        for stages, (these, longer) in enumerate(zip(beyond, [*beyond[1:], NOUGHT], strict=True), start=1):
            if these < longer:
                return None
            if these > longer:
                branches.append((these - longer, Erlang(stages, _scale(rate))))
    return branches


def inverse_of(cdf: ExpPoly) -> Inverse:
    """Of a law with no mass at zero or at infinity."""
    functions = [ArrayFunction(function) for function in (cdf, 1 - cdf, cdf.derivative())]
    return Inverse(
        lambda times: [f(times) for f in functions], _scale(min(rate for rate in cdf.rational_parts if rate))
    )


def _scale(rate: fmpq) -> float:
    scale = to_float(1 / rate)
    if not 1e-290 < scale < 1e290:
        raise Unanswerable("a rate is too large or too small to be simulated in doubles; choose another unit of time")
    return scale
