"""Times between two ends: CONST, UNIFORM, TRIANGULAR and PERT."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import fmpq

from spade.algebra.numbers import NOUGHT, ONE
from spade.distributions.law import TAIL_ERROR, Parametric
from spade.figures import to_float
from spade.times.law import Curves

if TYPE_CHECKING:
    from numpy.random import Generator

    from spade.algebra.arrays import Array


@dataclass(frozen=True, eq=False)
class Constant(Parametric):
    time: fmpq
    label = "CONST"
    relative_error = 0.0

    def support(self) -> tuple[fmpq, fmpq]:
        return self.time, self.time

    def exact_moments(self) -> tuple[fmpq, fmpq]:
        return self.time, NOUGHT

    def atoms(self) -> Sequence[tuple[fmpq, fmpq]]:
        return ((self.time, ONE),)

    def corners(self) -> Sequence[fmpq]:
        return (self.time,)

    def _curves(self, times: Array) -> Curves:
        cdf = (times >= to_float(self.time)).astype(float)
        return Curves(cdf, 1 - cdf, 0 * cdf)

    def draw(self, generator: Generator, size: int) -> Array:
        import numpy as np

        return np.full(size, to_float(self.time))


@dataclass(frozen=True, eq=False)
class Bounded(Parametric):
    """A law on [0, 1], stretched to [low, high]."""

    low: fmpq
    high: fmpq

    def support(self) -> tuple[fmpq, fmpq]:
        return self.low, self.high

    def _curves(self, times: Array) -> Curves:
        low, high, width = to_float(self.low), to_float(self.high), to_float(self.high - self.low)
        before, after = times < low, times >= high
        gone, left = ((times - low) / width).clip(0, 1), ((high - times) / width).clip(0, 1)
        gone[after], left[times <= low] = 1.0, 1.0
        cdf, survival, pdf = self._standard(gone, left)
        return Curves(cdf, survival, pdf * ~(before | after) / width)

    def _standard(self, gone: Array, left: Array) -> Curves:
        """At `gone` from the low end, which is `left` from the high end."""
        raise NotImplementedError

    def _stretched(self, draws: Array) -> Array:
        draws *= to_float(self.high - self.low)
        draws += to_float(self.low)
        return draws


@dataclass(frozen=True, eq=False)
class Uniform(Bounded):
    label = "UNIFORM"
    relative_error = 1e-15

    def exact_moments(self) -> tuple[fmpq, fmpq]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12

    def _standard(self, gone: Array, left: Array) -> Curves:
        return Curves(gone, left, 0 * gone + 1)

    def draw(self, generator: Generator, size: int) -> Array:
        return self._stretched(generator.random(size))


@dataclass(frozen=True, eq=False)
class Peaked(Bounded):
    mode: fmpq

    def _sides(self) -> tuple[float, float]:
        """The shares of the range below and above the mode."""
        peak = (self.mode - self.low) / (self.high - self.low)
        return to_float(peak), to_float(1 - peak)


@dataclass(frozen=True, eq=False)
class Triangular(Peaked):
    label = "TRIANGULAR"
    relative_error = 4e-15

    def exact_moments(self) -> tuple[fmpq, fmpq]:
        a, b, c = self.low, self.mode, self.high
        return (a + b + c) / 3, ((a - b) ** 2 + (b - c) ** 2 + (a - c) ** 2) / 36

    def corners(self) -> Sequence[fmpq]:
        return sorted({self.low, self.mode, self.high})

    def order_at(self, corner: fmpq) -> float:
        return 1.0 if corner == self.mode and corner in self.support() else 2.0

    def _standard(self, gone: Array, left: Array) -> Curves:
        import numpy as np

        below, above = self._sides()
        rising = (gone < below) | (above == 0)
        side, other = np.where(rising, below, above), np.where(rising, above, below)
        near = np.minimum(np.where(rising, gone, left), side)
        tail, rest = near * near / side, other + (side - near) * (side + near) / side
        return Curves(np.where(rising, tail, rest), np.where(rising, rest, tail), 2 * near / side)

    def draw(self, generator: Generator, size: int) -> Array:
        return self._stretched(generator.triangular(0.0, self._sides()[0], 1.0, size))


@dataclass(frozen=True, eq=False)
class Pert(Peaked):
    label = "PERT"
    tail_error = TAIL_ERROR
    relative_error = 2e-14

    def exact_moments(self) -> tuple[fmpq, fmpq]:
        mean = (self.low + 4 * self.mode + self.high) / 6
        return mean, (mean - self.low) * (self.high - mean) / 7

    def _shapes(self) -> tuple[float, float]:
        below, above = self._sides()
        return 1 + 4 * below, 1 + 4 * above

    def order_at(self, corner: fmpq) -> float:
        return self._shapes()[corner == self.high]

    def _standard(self, gone: Array, left: Array) -> Curves:
        from scipy.special import beta, betainc

        a, b = self._shapes()
        return Curves(betainc(a, b, gone), betainc(b, a, left), gone ** (a - 1) * left ** (b - 1) / beta(a, b))

    def draw(self, generator: Generator, size: int) -> Array:
        return self._stretched(generator.beta(*self._shapes(), size))
