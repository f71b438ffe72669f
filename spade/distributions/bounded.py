"""What UNIFORM, TRIANGULAR and PERT share: a time between two ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from flint import fmpq

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, ONE, Scalar
from spade.algebra.piecewise import ClosedForm, Pieces, from_pieces
from spade.distributions.constant import constant_time
from spade.distributions.family import check_spread, parameter
from spade.distributions.law import Parametric
from spade.errors import SpadeError
from spade.figures import rational_text, to_float
from spade.times.law import Curves
from spade.times.tree import Time, general

if TYPE_CHECKING:
    from spade.algebra.arrays import Array

ELAPSED = ExpPoly({NOUGHT: (NOUGHT, ONE)})  # the time since a piece began


@dataclass(frozen=True, eq=False)
class Bounded(Parametric):
    """A law on [0, 1], stretched to [low, high]."""

    low: fmpq
    high: fmpq

    def support(self) -> tuple[fmpq, fmpq]:
        return self.low, self.high

    def positive_values(self) -> Sequence[Scalar]:
        return [self.low, *(high - low for low, high in pairwise(self.parameters))]

    def require_closed_form(self) -> None:
        pass

    def closed_form(self) -> ClosedForm:
        pieces = [(NOUGHT, ExpPoly({})), *self._pieces(), (self.high, ExpPoly.constant(ONE))]
        return from_pieces(list(dict(pieces).items()))

    def _pieces(self) -> Pieces:
        """From the low end on. Of two with one start, the later counts."""
        raise NotImplementedError

    def _curves(self, times: Array) -> Curves:
        low, high, width = self._range
        before, after = times < low, times >= high
        gone, left = ((times - low) / width).clip(0, 1), ((high - times) / width).clip(0, 1)
        gone[after], left[times <= low] = 1.0, 1.0
        cdf, survival, pdf = self._standard(gone, left)
        return Curves(cdf, survival, pdf * ~(before | after) / width)

    def _standard(self, gone: Array, left: Array) -> Curves:
        """At `gone` from the low end, which is `left` from the high end."""
        raise NotImplementedError

    @cached_property
    def _range(self) -> tuple[float, float, float]:
        return to_float(self.low), to_float(self.high), to_float(self.high - self.low)

    def _stretched(self, draws: Array) -> Array:
        low, _, width = self._range
        draws *= width
        draws += low
        return draws


@dataclass(frozen=True, eq=False)
class Peaked(Bounded):
    mode: fmpq

    @property
    def parameters(self) -> Sequence[Scalar]:
        return self.low, self.mode, self.high

    @cached_property
    def _sides(self) -> tuple[float, float]:
        """The shares of the range below and above the mode."""
        peak = (self.mode - self.low) / (self.high - self.low)
        return to_float(peak), to_float(1 - peak)


def bounded_time(law: type[Bounded], *given: Scalar) -> Time:
    """From the low end, the mode if there is one, and the high end."""
    family, names = law.label, ("low", "mode", "high") if len(given) == 3 else ("low", "high")
    low, *modes, high = (parameter(family, name, value) for name, value in zip(names, given, strict=True))
    order = f"write {family} {', '.join(names)} in that order"
    if isinstance(low, fmpq) and isinstance(high, fmpq) and low > high:
        raise SpadeError(f"{family}'s low, {rational_text(low)}, is above its high, {rational_text(high)}; {order}")
    if modes and all(isinstance(each, fmpq) for each in given) and not low <= modes[0] <= high:
        ends = f"its low, {rational_text(low)}, and its high, {rational_text(high)}"
        raise SpadeError(f"{family}'s mode, {rational_text(modes[0])}, is not between {ends}; {order}")
    if low == high:
        return constant_time(low)
    check_spread(family, high - low, high)
    return general(law(low, high, *modes))
