"""The steady state of a CTMC, and its mean times in each state before absorption, whose sum is the MTTF.

Both solve linear equations, by the first method that is affordable: elimination in exact numbers, elimination in balls,
or the regenerative method in doubles.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from flint import arb, fmpq

from spade import limits
from spade.algebra.numbers import Scalar, rationals, value_of
from spade.context import precision
from spade.ctmc.chain import SparseGenerator
from spade.ctmc.elimination import BALL_PRICE, Elimination, exact_elimination
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from spade.ctmc.regenerative import Regenerative

BALL_BITS = 256


def exact_steady_state(generator: SparseGenerator) -> list[Scalar]:
    """In whatever numbers the rates are. Unanswerable where that is too much work."""
    return exact_elimination(generator).steady_state(generator.start)


class BallSolver:
    """For a generator of rational rates, of any size. Call it, and use its balls, at a precision of BALL_BITS."""

    def __init__(self, generator: SparseGenerator) -> None:
        self.generator = generator

    def steady_state(self) -> list[arb]:
        return list(map(arb, self._method.steady_state(rationals(self.generator.start))))

    def occupation(self, start: Sequence[arb | fmpq]) -> list[arb]:
        """The mean time spent in each state before absorption."""
        return list(map(arb, self._method.occupation(start)))

    @cached_property
    def _method(self) -> Elimination[arb] | Regenerative:
        try:
            limits.ELIMINATION_WORK.check(len(self.generator.rates) * BALL_PRICE * 4)
            with precision(BALL_BITS):
                return Elimination(self.generator, lambda rate: arb(value_of(rate)))
        except Unanswerable:
            from spade.ctmc.regenerative import Regenerative

            return Regenerative(self.generator)
