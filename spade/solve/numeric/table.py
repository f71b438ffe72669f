"""A distribution held in numbers: exact jumps, panels for the rest, and a bound on the error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from spade.algebra.arrays import Array
from spade.solve.numeric.atoms import Atoms
from spade.solve.numeric.bounds import Bound
from spade.solve.numeric.panels import NODES, Panels, horner
from spade.solve.numeric.values import EPSILON, Values

_U, _WEIGHTS = leggauss(NODES // 2 + 1)
_MARKOV = 2 * NODES**2  # the slope of a polynomial is at most this times its size, over the width of its panel
_SMOOTH_ENOUGH = 6.5


class Corners(NamedTuple):
    """Beside each time, the distribution function holds a term like |t - time|^order."""

    times: Array
    orders: Array

    @classmethod
    def union(cls, several: list[Corners], most: int) -> Corners:
        """The sharpest, sharpest first."""
        times, orders = (np.concatenate(side) for side in zip(NO_CORNERS, *several, strict=True))
        by_order = np.argsort(orders, kind="stable")[: np.count_nonzero(orders < _SMOOTH_ENOUGH)]
        kept = by_order[np.sort(np.unique(times[by_order], return_index=True)[1])[:most]]
        return cls(times[kept], orders[kept])


NO_CORNERS = Corners(np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Table:
    """Times count from the earliest that the node can take. Chances of an infinite time are left out."""

    atoms: Atoms
    panels: Panels | None
    corners: Corners
    bound: Bound

    @property
    def mass(self) -> float:
        return self.atoms.mass + (self.panels.mass if self.panels else 0.0)

    @property
    def end(self) -> float:
        return max(self.panels.end if self.panels else 0.0, float(self.atoms.times[-1]) if len(self.atoms) else 0.0)

    @cached_property
    def partial_mean(self) -> float:
        return self.moment(1)

    def moment(self, power: int, centre: float = 0.0) -> float:
        """The integral of (t - centre)^power over the finite times."""
        total = float(((self.atoms.times - centre) ** power * self.atoms.weights).sum())
        if panels := self.panels:
            distances = panels.edges[:-1] - centre + panels.widths * (_U[:, None] + 1) / 2
            slopes = horner(panels.slopes, np.arange(len(panels)), _U[:, None] + 0 * panels.widths)
            # The tail that was left out lies at the end or later.
            total += (_WEIGHTS @ (slopes * distances**power)).sum() + panels.above[-1] * (panels.end - centre) ** power
        return float(total)

    def tails(self, times: Array) -> tuple[Array, Array]:
        """Of the continuous part."""
        return self.panels.tails(times) if self.panels else (0.0 * times, 0.0 * times)

    def density(self, times: Array) -> tuple[Array, Array]:
        """With the factor by which an error in the distribution function can be magnified in it."""
        if not self.panels:
            return 0.0 * times, 0.0 * times
        return self.panels.density(times), _MARKOV / self.panels.widths[self.panels.panel_of(times)]

    def values(self, times: Array, jumps: np.ndarray, doubt: Array | None, never: float) -> Values:
        """At times by which `jumps` atoms have passed, and which are off by up to `doubt`.

        Without a doubt, the errors are only those of rounding: the caller accounts for `bound`.
        """
        below, above = self.tails(times)
        cdf, later = np.maximum(below + self.atoms.below[jumps], 0.0), np.maximum(above + self.atoms.above[jumps], 0.0)
        pdf, magnification = self.density(times)
        error = 8 * EPSILON * np.minimum(cdf, later + never)
        if doubt is None:
            return Values(cdf, later + never, later, pdf, error, 8 * EPSILON * later, 0.0 * times)
        reach = doubt + self.bound.stretch * times + self.bound.slide
        moved = np.abs(pdf) * reach
        pdf_error = 0.0 * times
        # Within a panel the density tells how far the function moves; near an edge it must be looked at.
        rough = np.flatnonzero(reach * magnification > 1e-3) if self.panels else []
        for side in (-1, 1) if len(rough) else ():
            beside = times[rough] + side * reach[rough]
            moved[rough] = np.maximum(moved[rough], np.abs(self.tails(beside)[0] - below[rough]))
        for side in (-1, 1) if self.panels else ():
            pdf_error = np.maximum(pdf_error, np.abs(self.density(times + side * reach)[0] - pdf))
        error += self.bound.height + moved
        pdf_error += error * magnification
        if self.bound.slide > EPSILON * self.end:
            window = [self.atoms.below[self.atoms.times.searchsorted(times + side * reach)] for side in (-1.001, 1.001)]
            error += np.maximum(window[1] - self.atoms.below[jumps], self.atoms.below[jumps] - window[0])
        return Values(cdf, later + never, later, np.maximum(pdf, 0.0), error, error, pdf_error)
