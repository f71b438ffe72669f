"""How far a computed distribution function can be from the true one, and how that passes through each step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Bound(NamedTuple):
    """Once each time has moved by at most `stretch` of itself plus `slide`, the two differ by a function e(t).

    Moving times lets the bound stay small beside an infinite density or a rounded jump, where no vertical one could.
    """

    height: float = 0.0  # the largest |e|
    area: float = 0.0  # the integral of |e|, which bounds the error of the mean
    moment: float = 0.0  # the integral of 2t·|e|, which bounds that of the mean square
    stretch: float = 0.0  # moves only the continuous part
    slide: float = 0.0

    @classmethod
    def flat(cls, height: float, end: float, slide: float = 0.0) -> Bound:
        return cls(height, height * end, height * end * end, 0.0, slide)

    def then(self, other: Bound) -> Bound:
        """One error on top of another."""
        return Bound(*(a + b for a, b in zip(self, other, strict=True)))

    def delayed(self, mass: float, partial_mean: float) -> Bound:
        """After adding an independent time that is finite with chance `mass`, and whose mean is partial_mean / mass."""
        moment = self.moment * mass + 2 * self.area * partial_mean
        return self._replace(height=self.height * mass, area=self.area * mass, moment=moment)


def side_by_side(bounds: Sequence[Bound]) -> Bound:
    """Of a sum, an order or a choice of parts with these bounds: errors add, and times move no more than in a part."""
    heights, areas, moments, stretches, slides = zip(Bound(), *bounds, strict=True)
    return Bound(sum(heights), sum(areas), sum(moments), max(stretches), max(slides))
