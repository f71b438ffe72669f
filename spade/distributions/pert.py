"""PERT: a three-point estimate as a Beta distribution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from spade.distributions.bounded import Peaked, bounded_time
from spade.distributions.family import Family
from spade.distributions.law import TAIL_ERROR
from spade.times.law import Curves

if TYPE_CHECKING:
    from numpy.random import Generator

    from spade.algebra.arrays import Array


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


PERT = Family(
    "PERT", ("low", "mode", "high"), partial(bounded_time, Pert), "the Beta with weight 4 on the mode", "1, 2, 6"
)
